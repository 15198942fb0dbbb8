"""A forked worker has its parent's memory, but none of its threads."""

import multiprocessing
import os
import subprocess
import sys
import threading

import numba
import numpy as np
import pandas as pd
import pytest

import trafficxr as txr
from trafficxr.compiling import build

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork"),
    pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning"),
]


def in_forked_pool(work, cases):
    """Run `work` on each case. A worker that hangs fails the test."""
    answers = multiprocessing.get_context("fork").SimpleQueue()

    def start():  # An initializer is inherited, so `work` need not pickle.
        try:
            answers.put([work(case) for case in cases])
        except Exception as error:
            answers.put(repr(error))

    with multiprocessing.get_context("fork").Pool(1, start) as pool:
        pool.apply_async(int).get(timeout=120)
    return answers.get()


@pytest.fixture
def table():
    """A vehicle every 50 m at 20 m/s, which is 20 veh/km, in shuffled rows."""
    vehicle, time = (a.ravel() for a in np.meshgrid(range(-8, 9), np.arange(41) / 2))
    rows = {"id": vehicle, "t": time, "x": 50 * vehicle + 20 * time + 1, "y": -1.75}
    return pd.DataFrame(rows).sample(frac=1, random_state=0)


def test_files_are_read_and_measured_after_the_parent_did_so(table, tmp_path):
    table.to_csv(tmp_path / "a.csv", index=False)
    table.to_csv(tmp_path / "b.csv", index=False, sep=";", decimal=",", quoting=1)
    table.to_parquet(tmp_path / "a.parquet")
    table.to_excel(tmp_path / "a.xlsx", index=False)

    def density(file):
        traj = txr.read_trajectories(file).traffic.section(x=(100, 300))
        return traj.traffic.diagram(window=10).density.mean().item()

    files = sorted(tmp_path.iterdir())
    assert list(map(density, files)) == pytest.approx([20] * 4)
    assert in_forked_pool(density, files) == pytest.approx([20] * 4)


def test_lazy_results_are_computed_after_the_parent_did_so(table):
    traj = txr.from_dataframe(table)

    def density(_):
        field = traj.traffic.density(
            time=[9, 10, 11], x=(100, 300), y=(-8, 4), dx=1, bandwidth=(10, 1), chunks=1
        )
        return txr.compute(field.density.integrate("y").mean()).item()

    assert density(None) == pytest.approx(20, rel=0.02)
    assert in_forked_pool(density, [None]) == pytest.approx([20], rel=0.02)


def double(number):
    return 2 * number


def test_a_fork_while_another_thread_compiles(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    begun = threading.Event()

    def jit(**options):
        begun.set()
        return numba.njit("int64(int64)", **options)

    compiler = threading.Thread(target=build, args=(jit, double, "first"))
    compiler.start()
    begun.wait()
    assert in_forked_pool(lambda n: build(jit, double, "second")(n), [21]) == [42]
    compiler.join()


def test_reading_needs_no_polars(table, tmp_path):
    table.to_csv(tmp_path / "a.csv")
    code = (
        "import sys; sys.modules['polars'] = None; import trafficxr as txr\n"
        "assert txr.read_trajectories(sys.argv[1]).sizes['vehicle'] == 17"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "a.csv"], check=True)
