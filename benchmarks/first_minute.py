"""What a new user waits for, and what two private hooks into libraries are worth."""

import os
import subprocess
import sys
import tempfile
import time
from unittest import mock

import numpy as np
from problems import platoons, side_by_side
from solver_speed import forecast

from trafficxr.io.sample import sample_path
from trafficxr.simulation import assembling

IMPORTS = "import xarray, numba, dask.array, matplotlib.pyplot"
FIRST_RUN = """
import time, warnings, trafficxr as txr
warnings.simplefilter("ignore")
field = txr.load_sample().traffic.density(time=400, x=(100, 180))
began = time.perf_counter()
field.traffic.simulate(txr.A3, 2, every=0.5)
print(time.perf_counter() - began)
"""
SHORT_ROAD = """
import timeit, numpy as np, xarray as xr, trafficxr as txr
x = np.arange(10.0, 1000, 20)
field = xr.Dataset({"density": ("x", 0 * x)}, {"x": x})
model, demand = txr.LWR(txr.Triangular(100, 18, 400)), txr.Inflow(5000)
works = txr.LaneClosure(x=(600, 800), lanes=3)
def run():
    field.traffic.simulate(model, 3600, boundary=demand, road=works)
print(min(timeit.repeat(run, number=1, repeat=100)))
"""
WITHOUT_NRT_SWITCH = """
import numba
for cls in numba.core.registry.cpu_target.options.__mro__:
    if "_nrt" in vars(cls):
        del cls._nrt
"""


def in_new_process(*arguments, cache=None):
    """Its seconds, and what it printed. Without a `cache`, it gets an empty one."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache or folder}
        began = time.perf_counter()
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
            check=True,
        )
        return time.perf_counter() - began, done.stdout


def first_simulate():
    rounds = []
    for _ in range(3):
        imports, _ = in_new_process("-c", IMPORTS)
        whole, alone = in_new_process("-c", FIRST_RUN)
        _, counting = in_new_process("-c", WITHOUT_NRT_SWITCH + FIRST_RUN)
        rounds.append([imports, whole, float(alone), float(counting)])
    imports, whole, alone, counting = np.median(rounds, axis=0)
    note = f"{whole:.1f} s and {imports:.1f} s"
    yield (
        "import, density and first simulate, beside imports",
        whole / imports,
        "≤ 6",
        note,
    )
    yield (
        "first simulate alone, beside imports",
        alone / imports,
        "≤ 6",
        f"{alone:.1f} s",
    )
    yield "the same without numba's _nrt, times as long", counting / alone, "", ""


def first_analyze():
    with tempfile.TemporaryDirectory() as cache:
        command = ("-m", "trafficxr", "analyze", str(sample_path()))
        first, later = (in_new_process(*command, cache=cache)[0] for _ in range(2))
    note = f"{first:.0f} s and {later:.0f} s"
    yield "first analyze, beside a later one", first / later, "", note


def help_text():
    ours, imports = (
        min(in_new_process(*command)[0] for _ in range(3))
        for command in (("-m", "trafficxr", "--help"), ("-c", "import xarray"))
    )
    yield "--help, beside importing xarray", ours / imports, "≤ 0.25", f"{ours:.2f} s"


def reference_counting():
    with tempfile.TemporaryDirectory() as cache:
        rounds = [
            [
                float(in_new_process("-c", before + SHORT_ROAD, cache=cache)[1])
                for before in (WITHOUT_NRT_SWITCH, "")
            ]
            for _ in range(3)
        ]
    slow, fast = np.min(rounds, axis=0)
    yield "an hour on 50 cells without _nrt, times as long", slow / fast, "≥ 1.1", ""


def direct_construction():
    field = platoons(160)

    def by_constructor():
        with mock.patch.object(assembling, "_construct_direct", None):
            forecast(field)

    def directly():
        with mock.patch.object(assembling, "_construct_direct", shortcut):
            forecast(field)

    shortcut = assembling._construct_direct
    slow, fast = side_by_side(by_constructor, directly)
    yield "160 × 24 without _construct_direct, times as long", slow / fast, "≥ 1.1", ""


CASES = [
    first_simulate,
    first_analyze,
    help_text,
    reference_counting,
    direct_construction,
]
