"""The cells beyond the ends of a bundle's lines."""

import numpy as np

from trafficxr.compiling import helper
from trafficxr.solver.arithmetic import ONE, ZERO
from trafficxr.solver.hooks import call_part
from trafficxr.solver.layout import (
    DOWNSTREAM,
    EMPTY,
    GHOSTS,
    MEASURED,
    PERIODIC,
    UPSTREAM,
    Bundle,
)
from trafficxr.solver.problem import Job
from trafficxr.solver.references import Ref


def fill_ghosts(
    job: Ref[Job], bundle: Bundle, planes: int, line: int, time: float
) -> float:
    """In the first `planes`, repeat the last cell, wrap around, or leave it empty.

    Boundary data then overrules that. The bundle begins at `line` of the grid.
    """
    first, last, (upstream, downstream) = bundle.first, bundle.last, bundle.ends
    reach = last - first if upstream == PERIODIC else bundle.stride
    for plane in range(planes):
        u, conserved = bundle.cells[plane], plane < bundle.variables
        behind = ZERO if conserved and upstream == EMPTY else ONE
        ahead = ZERO if conserved and downstream == EMPTY else ONE
        for depth in range(np.uint64(GHOSTS) * bundle.stride):
            before, after = first - np.uint64(1) - depth, last + depth
            u[before], u[after] = behind * u[before + reach], ahead * u[after - reach]
    if upstream == MEASURED or downstream == MEASURED:
        call_part(job.program.impose, job, bundle, line, time)
    return 0.0


def impose(job: Ref[Job], bundle: Bundle, line: int, time: float) -> float:
    """Put boundary data at the measured ends."""
    boundary, stride = job.problem.boundary, np.int64(bundle.stride)
    table = boundary.table[job.run]
    ghosts, (early, way) = boundary.ghosts[table], locate(boundary.times[table], time)
    for side in range(UPSTREAM, DOWNSTREAM + 1):
        if bundle.ends[side] != MEASURED:
            continue
        for variable in range(bundle.variables):
            for depth in range(GHOSTS):
                begin = np.int64(bundle.first) - (depth + 1) * stride
                if side == DOWNSTREAM:
                    begin = np.int64(bundle.last) + depth * stride
                for k in range(stride):
                    a = ghosts[early, side, variable, depth, line + k]
                    b = ghosts[early + 1, side, variable, depth, line + k]
                    bundle.cells[variable, begin + k] = a + way * (b - a)
    return 0.0


@helper
def locate(times: np.ndarray, time: float) -> tuple[int, float]:
    """The interval of `times` that holds `time`, and the way through it."""
    low, high = 0, len(times) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if times[middle] <= time else (low, middle)
    return low, min(max((time - times[low]) / (times[high] - times[low]), 0.0), 1.0)
