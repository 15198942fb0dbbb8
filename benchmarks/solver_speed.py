"""The solver beside PyClaw and beside itself. Each case yields lines of the table."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import peers
import xarray as xr
from problems import (
    GREENSHIELDS,
    best_time,
    kernel_time,
    platoons,
    relative_l1,
    side_by_side,
    usual_time,
)

import trafficxr as txr

DURATION = 2.0
GRIDS = (160, 4000)
#: The same curve along the road, as a table.
CUSTOM = txr.LWR(txr.CustomClosure(GREENSHIELDS.flux_x.flow, 400), GREENSHIELDS.flux_y)


def forecast(field, model=GREENSHIELDS, duration=DURATION, threads=1, **options):
    return field.traffic.simulate(
        model, duration, boundary="periodic", threads=threads, **options
    )


def cell_steps(field, model):
    """Cells times steps at a Courant number of 0.9."""
    return field.density.size * DURATION * model.flux_x.free_speed / 3.6 / (0.9 * 0.5)


def beside_pyclaw(field, duration=DURATION, **options):
    """How many times faster we are, and both answers."""
    ratios = []
    for _ in range(9):
        # In pairs, so that a busy spell of the host hits both or neither.
        answer, theirs = peers.pyclaw(field, GREENSHIELDS, duration)
        ours = usual_time(lambda: forecast(field, duration=duration, **options))
        ratios.append(theirs / ours)
    run = forecast(field, duration=duration, **options)
    return np.median(ratios), run.density[-1].values, answer


def greenshields():
    for columns in GRIDS:
        ratio, ours, theirs = beside_pyclaw(platoons(columns))
        fine = forecast(platoons(columns, refine=4), threads=None).density[-1]
        fine = fine.coarsen(x=4, y=4).mean().values
        errors = relative_l1(ours, fine), relative_l1(theirs, fine)
        apart = relative_l1(ours, theirs)
        assert apart < 0.005, f"the answers are {apart:.2%} apart"
        note = f"aim 100; {apart:.2%} apart; errors {errors[0]:.4f} and {errors[1]:.4f}"
        yield (
            f"Greenshields {columns} × 24, times faster than PyClaw",
            ratio,
            "≥ 60",
            note,
        )


def paper_scheme():
    for columns in GRIDS:
        ratio, ours, theirs = beside_pyclaw(platoons(columns), scheme="paper")
        apart = relative_l1(ours, theirs)
        assert apart < 0.1, f"the answers are {apart:.2%} apart"
        yield (
            f"paper scheme {columns} × 24, times faster",
            ratio,
            "≥ 6",
            f"{apart:.1%} apart",
        )


def one_dimension():
    x = np.arange(10_000) + 0.5
    field = xr.Dataset(
        {"density": ("x", 200 + 180 * np.sin(x * np.pi / 500))}, {"x": x}
    )
    ratio, ours, theirs = beside_pyclaw(field, 30.0)
    apart = relative_l1(ours, theirs)
    assert apart < 0.005, f"the answers are {apart:.2%} apart"
    yield (
        "1D, 10,000 cells, times faster than PyClaw",
        ratio,
        "≥ 20",
        f"{apart:.3%} apart",
    )


def other_models():
    closures = txr.A3.flux_x, txr.A3.flux_y
    lane_arz, local_arz = txr.ARZ(*closures), txr.ARZ(*closures, form="local")
    for columns in GRIDS:
        field = platoons(columns)
        field = field.assign(
            speed_x=0 * field.density + 80 + 10 * np.sin(field.x * np.pi / 40),
            speed_y=0 * field.density + 0.5,
        )
        plain, single, table, a3, lane, local, settled = side_by_side(
            lambda f=field: forecast(f),
            lambda f=field: forecast(f, dtype="float32"),
            lambda f=field: forecast(f, CUSTOM),
            lambda f=field: forecast(f, txr.A3),
            lambda f=field: forecast(f, lane_arz),
            lambda f=field: forecast(f, local_arz),
            lambda f=field[["density"]]: forecast(f, local_arz),
        )
        each = [
            t * 1e9 / cell_steps(field, m)
            for t, m in ((plain, GREENSHIELDS), (a3, txr.A3))
        ]
        note = f"{each[1]:.2f} and {each[0]:.2f} ns"
        yield (
            f"A3 {columns} × 24, cost of a cell step",
            each[1] / each[0],
            "≤ 2.5",
            note,
        )
        size = f"{columns} × 24"
        yield f"ARZ {size}, cost beside LWR", lane / a3, "≤ 5", ""
        yield f"local ARZ {size}, cost beside LWR", local / a3, "≤ 4", ""
        yield "the same from the closure's speeds", settled / a3, "≤ 4", ""
        yield f"CustomClosure {size}, beside Greenshields", table / plain, "≤ 2", ""
        yield f"float32 {columns} × 24, times faster", plain / single, "", ""


def threads():
    field = platoons(40_000)
    one, two = side_by_side(*(lambda n=n: forecast(field, threads=n) for n in (1, 2)))
    assert forecast(field).equals(forecast(field, threads=2))
    yield (
        "40,000 × 24 on two cores, times faster",
        one / two,
        "≥ 1.7",
        f"{one:.3f} s on one",
    )


def scaling():
    def peak_memory(work):
        tracemalloc.start()
        work()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    grids = [platoons(columns) for columns in (4000, 40_000)]
    batches = [
        platoons(160).expand_dims(run=runs).copy(deep=True) for runs in (40, 400)
    ]
    for name, fields in (("cells", grids), ("runs", batches)):
        works = [lambda field=field: forecast(field) for field in fields]
        small, large = side_by_side(*works)
        memory = peak_memory(works[1]) / peak_memory(works[0])
        yield (
            f"ten times the {name}, time",
            large / small,
            "≤ 12",
            f"memory × {memory:.1f}",
        )


def kernel_estimate():
    random, time = np.random.default_rng(0), np.arange(1010) * 0.1
    x, y = random.uniform(0, 400, (100, 1)), random.uniform(2, 22, (100, 1))
    table = {
        "vehicle": np.arange(100)[:, None],
        "time": time,
        "x": x + 2 * time,
        "y": y,
    }
    columns = (column.ravel() for column in np.broadcast_arrays(*table.values()))
    traj = txr.from_dataframe(pd.DataFrame(dict(zip(table, columns, strict=True))))

    def estimate(frames):
        return traj.traffic.density(time=time[frames], x=(0, 640), y=(0, 24))

    frame = estimate(500)

    def peer():
        return peers.sklearn_density(x[:, 0] + 2 * time[500], y[:, 0], frame, (4, 0.6))

    assert abs(frame.density - peer()).max() < 1e-6 * frame.density.max()
    theirs, ours = (
        best_time(peer, 3),
        best_time(lambda: estimate(slice(10, None)), 3) / 1000,
    )
    note = f"{ours * 1e3:.2f} ms a frame, speeds included"
    yield (
        "kernel estimate, times faster than scikit-learn",
        theirs / ours,
        "≥ 200",
        note,
    )


def overhead():
    field = platoons(160)

    def work():
        return field.traffic.simulate(txr.A3, 0.5)

    extra = best_time(work) - kernel_time(work, 100)
    yield "one 0.5 s forecast, ms beyond its kernel", extra * 1e3, "≤ 2", ""


def start_up():
    first_result = (
        "import numpy as np, xarray as xr, trafficxr as txr;"
        "grid = {'x': np.arange(160) / 2, 'y': np.arange(24) / 2};"
        "field = xr.Dataset({'density': (('x', 'y'), np.ones((160, 24)))}, grid);"
        "field.traffic.simulate(txr.A3, 0.5)"
    )
    ours, theirs = side_by_side(
        *(
            lambda code=code: subprocess.run([sys.executable, "-c", code], check=True)
            for code in (first_result, "import xarray, dask.array, numba")
        )
    )
    yield (
        "import to first result, beside imports alone",
        ours / theirs,
        "≤ 2",
        f"{ours:.2f} s",
    )


CASES = [
    greenshields,
    paper_scheme,
    one_dimension,
    other_models,
    threads,
    scaling,
    kernel_estimate,
    overhead,
    start_up,
]
