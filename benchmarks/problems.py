"""Synthetic problems, and the clock that times them."""

import contextlib
import time
from unittest import mock

import numpy as np
import xarray as xr

import trafficxr as txr
from trafficxr.solver import solving

#: Lateral waves are 150 times slower than those along the road, as on the A3.
GREENSHIELDS = txr.LWR(txr.Greenshields(108, 400), txr.Greenshields(0.72, 400))


def platoons(columns, rows=24, refine=1):
    """Cell means of bumps up to 90 % of jam density, one every 20 m, on 0.5 m cells."""
    points = 3 * refine
    x = (np.arange(columns * points) + 0.5) * 0.5 / points
    y = (np.arange(rows * points) + 0.5) * 0.5 / points
    density = np.zeros((x.size, y.size))
    random = np.random.default_rng(0)
    for centre in np.arange(10, columns * 0.5, 20):
        near = np.abs(x - centre) < 24
        along = np.exp(-0.5 * ((x[near] - centre) / 4) ** 2)
        across = np.exp(-0.5 * ((y - random.uniform(4, 8)) / 1.5) ** 2)
        density[near] += random.uniform(10, 30) * np.outer(along, across)
    field = xr.Dataset({"density": (("x", "y"), density)}, {"x": x, "y": y})
    return field.coarsen(x=3, y=3).mean()


def best_time(work, repeats=7, at_least=0.5):
    """The shortest of several runs in s, after one to warm up."""
    return min(_times(work, repeats, at_least))


def _times(work, repeats, at_least):
    work()
    times = []
    while len(times) < repeats or sum(times) < at_least:
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return times


def usual_time(work, at_least=0.05):
    """The median of as many runs as fill `at_least` seconds, after one to warm up."""
    return np.median(_times(work, 1, at_least))


def side_by_side(*works):
    """The best time of each, taken in turns so that a busy spell hits all alike."""
    rounds = [[best_time(work, 1, 0.05) for work in works] for _ in range(5)]
    return np.min(rounds, axis=0)


@contextlib.contextmanager
def kernel_clock():
    """Collect the seconds of each call of the compiled time loop."""
    seconds, march = [], solving.march

    def timed(*arguments):
        began = time.perf_counter()
        march(*arguments)
        seconds.append(time.perf_counter() - began)

    with mock.patch.object(solving, "march", timed):
        yield seconds


def kernel_time(work, repeats=7):
    """The shortest time in s that `work` spends in the compiled time loop."""
    totals = []
    for _ in range(repeats):
        with kernel_clock() as seconds:
            work()
        totals.append(sum(seconds))
    return min(totals)


def relative_l1(values, reference):
    return float(np.abs(values - reference).sum() / np.abs(reference).sum())
