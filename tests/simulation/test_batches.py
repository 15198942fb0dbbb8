import dataclasses
import os
import signal
import time

import dask
import numpy as np
import pytest
import xarray as xr
from dask.callbacks import Callback

import trafficxr as txr
from trafficxr.solver.hooks import compile_hook

STARTS = [300.0, 400.0, 500.0]
ALPHAS = xr.DataArray([-0.6, 0.3, -2.0], {"alpha": [-0.6, 0.3, -2.0]})
POWERS = xr.DataArray([0.3, 1.1], dims="power")
GRID = {"x": (100, 180), "bandwidth": (12, 2), "dx": 1, "dy": 1}


def drifting(alpha, power):
    return dataclasses.replace(txr.A3, flux_y=txr.LateralPower(alpha, power))


@pytest.fixture(scope="module")
def traj():
    return txr.load_sample()


@pytest.fixture(scope="module")
def one_by_one(traj):
    def run(start, alpha, power):
        field = traj.traffic.density(time=start, **GRID)
        return field.traffic.simulate(
            drifting(alpha, power), 1, every=0.5, boundary=traj
        )

    return np.array(
        [
            [[run(s, a, p).density for s in STARTS] for p in POWERS.values]
            for a in ALPHAS.values
        ]
    )


@pytest.fixture
def study(traj):
    field = traj.traffic.density(time=STARTS, chunks=2, **GRID)
    model = drifting(ALPHAS, POWERS)
    return field.traffic.simulate(
        model, 1, every=0.5, boundary=traj, chunks={"alpha": 2}
    )


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        yield cluster


@pytest.mark.parametrize("scheduler", ["synchronous", "threads"])
def test_a_batch_equals_its_runs(study, one_by_one, scheduler):
    assert study.density.dims == ("alpha", "power", "start", "lead", "x", "y")
    assert study.time.sel(start=400).values.tolist() == [400, 400.5, 401]
    assert np.array_equal(study.density.compute(scheduler=scheduler), one_by_one)


@pytest.mark.xdist_group("cluster")
def test_on_a_cluster_of_processes(study, one_by_one, cluster):
    with cluster.get_client():
        assert np.array_equal(txr.compute(study.density), one_by_one)


@pytest.mark.xdist_group("cluster")
def test_a_killed_worker_costs_nothing(traj, cluster):
    field = traj.traffic.density(time=300, **GRID)
    alphas = xr.DataArray(np.linspace(-1, 1, 120), dims="alpha")
    run = field.traffic.simulate(
        drifting(alphas, 0.4), 200, boundary="periodic", chunks=2
    )
    expected = run.density.compute(scheduler="threads")
    with cluster.get_client() as client:
        victim = next(iter(client.run(os.getpid).values()))
        parts = client.compute(list(run.density.data.to_delayed().ravel()))
        while not any(part.done() for part in parts):
            time.sleep(0.005)
        os.kill(victim, signal.SIGTERM if os.name == "nt" else signal.SIGKILL)
        assert not all(part.done() for part in parts)
        assert np.array_equal(np.concatenate(client.gather(parts)), expected)


def test_nothing_is_computed_until_asked(traj):
    def refuse(*_, **__):
        raise AssertionError("computed too early")

    with dask.config.set(scheduler=refuse):
        field = traj.traffic.density(time=STARTS, chunks="auto", **GRID)
        errors = field.traffic.simulate(drifting(ALPHAS, 0.4), 1).traffic.error(traj)
    eager = field.compute().traffic.simulate(drifting(ALPHAS, 0.4), 1)
    assert errors.chunks
    xr.testing.assert_allclose(errors.compute(), eager.traffic.error(traj), rtol=1e-13)


def test_many_runs_share_a_task_and_nothing_recompiles(make_field):
    field = make_field(np.full((160, 24), 3.0), 0.5, 0.5)
    field.traffic.simulate(txr.A3, 0.5)
    compiled, tasks = compile_hook.cache_info().misses, []
    values = np.linspace(0.3, 0.4, 20)
    model = drifting(xr.DataArray(-values, dims="a"), xr.DataArray(values, dims="p"))
    lazy = field.traffic.simulate(model, 0.5, chunks="auto").vehicles_on_road
    with Callback(pretask=lambda key, *_: tasks.append(key)):
        assert lazy.compute().shape == (20, 20, 2)
    assert len(tasks) < 40
    assert compile_hook.cache_info().misses == compiled


def test_second_order_batches_fill_in_each_closure(make_field):
    speeds = xr.DataArray([80.0, 120.0], dims="case")
    fields = xr.concat([make_field([d, 50, 9, 0]) for d in (10, 200, 300)], "day")
    run = fields.traffic.simulate(
        txr.ARZ(txr.Greenshields(speeds, 400)), 1, boundary=fields.isel(day=0)
    )
    single = fields.isel(day=2).traffic.simulate(
        txr.ARZ(txr.Greenshields(120, 400)), 1, boundary=fields.isel(day=0)
    )
    picked = run.isel(day=2, case=1)
    xr.testing.assert_equal(picked.drop_vars("flux_x_free_speed"), single)
    assert picked.traffic.model == single.traffic.model


@pytest.mark.filterwarnings("ignore::UserWarning:zarr")
@pytest.mark.parametrize("name", ["study.nc", "study.zarr"])
def test_a_study_streams_to_disk(study, one_by_one, tmp_path, name):
    if name.endswith("zarr"):
        pytest.importorskip("zarr")
        study.to_zarr(tmp_path / name)
    else:
        study.to_netcdf(tmp_path / name)
    opened = txr.open_dataset(tmp_path / name)
    assert np.array_equal(opened.density, one_by_one)
    assert opened.traffic.model == drifting(ALPHAS, POWERS)


def test_dimensions_that_disagree_are_refused(make_field):
    field = make_field([1, 2]).expand_dims(alpha=[1, 2, 3])
    with pytest.raises(txr.InputError, match="same labels"):
        field.traffic.simulate(drifting(ALPHAS, 1), 1)
    with pytest.raises(txr.InputError, match="chunks"):
        field.traffic.simulate(txr.A3, 1, chunks={"x": 1})
