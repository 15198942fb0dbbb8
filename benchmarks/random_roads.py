"""How far the grid, the time step and the scheme move the measures of a road."""

import runpy
from pathlib import Path

import numpy as np
import xarray as xr

import trafficxr as txr

TESTS = Path(__file__).parents[1] / "tests" / "simulation" / "test_random_roads.py"
#: Cell size and options. The first-order scheme needs finer cells.
VARIANTS = [
    (10, {}),
    (30, {}),
    (20, {"cfl": 0.5}),
    (20, {"scheme": "paper"}),
    (20, {"scheme": "weno5"}),
    (6, {"scheme": "godunov"}),
]
#: A measure below its floor is compared with the floor: 10 vehicle hours, and 1 km.
FLOORS = {"throughput": 0, "delay": 10, "mean queue": 1000, "longest queue": 1000}


def measures(model, setting, dx, options):
    x = np.arange(dx / 2, 6000, dx)
    empty = xr.Dataset({"density": ("x", 0 * x)}, {"x": x})
    run = empty.traffic.simulate(model, 1800, every=30, **setting, **options)
    result = run.traffic.congestion()
    queue = result.queue_length
    return np.array(
        [result.throughput.mean(), result.delay[-1], queue.mean(), queue.max()]
    )


def random_roads():
    tests = runpy.run_path(str(TESTS))
    for kind in (txr.LWR, txr.NonlocalLWR, txr.ARZ):
        model, gaps = kind(tests["TRIANGLE"]), []
        for seed in range(1000, 1040):
            setting = tests["random_road"](seed)
            usual = measures(model, setting, 20, {})
            scale = np.maximum(usual, list(FLOORS.values()))
            others = [measures(model, setting, *variant) for variant in VARIANTS]
            gaps.append(100 * abs(others - usual).max(axis=0) / scale)
        for name, gap in zip(FLOORS, np.transpose(gaps), strict=True):
            note = f"median {np.median(gap):.2f}; {(gap > 2).sum()} of 40 above 2"
            yield f"{kind.__name__}, {name}, worst % off", gap.max(), "≤ 2", note


CASES = [random_roads]
