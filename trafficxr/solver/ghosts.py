"""The cells beyond the ends of a bundle's lines."""

import numpy as np

from trafficxr.compiling import helper
from trafficxr.solver.arithmetic import ONE, ZERO
from trafficxr.solver.layout import EMPTY, GHOSTS, MEASURED, PERIODIC, Bundle


@helper
def locate(times: np.ndarray, time: float) -> tuple[int, float]:
    """The interval of `times` that holds `time`, and the way through it."""
    low, high = 0, len(times) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if times[middle] <= time else (low, middle)
    return low, min(max((time - times[low]) / (times[high] - times[low]), 0.0), 1.0)


@helper
def extend(bundle: Bundle, planes: int) -> None:
    """In the first `planes`, repeat the last cell, wrap around, or leave it empty."""
    stride, first, last = bundle.stride, bundle.first, bundle.last
    reach = last - first if bundle.ends[0] == PERIODIC else stride
    for plane in range(planes):
        u = bundle.cells[plane]
        carried = plane < bundle.variables
        upstream = ZERO if carried and bundle.ends[0] == EMPTY else ONE
        downstream = ZERO if carried and bundle.ends[1] == EMPTY else ONE
        for depth in range(GHOSTS):
            after = last + np.uint64(depth) * stride
            before = first - np.uint64(depth + 1) * stride
            for line in range(stride):
                u[before + line] = upstream * u[before + line + reach]
                u[after + line] = downstream * u[after + line - reach]


@helper
def impose(
    bundle: Bundle, times: np.ndarray, ghosts: np.ndarray, time: float, line: int
) -> None:
    """Put boundary data at the measured ends of the bundle that begins at `line`."""
    stride = np.int64(bundle.stride)
    early, way = locate(times, time)
    for side in range(2):
        if bundle.ends[side] != MEASURED:
            continue
        for variable in range(bundle.variables):
            for depth in range(GHOSTS):
                begin = np.int64(bundle.first) - (depth + 1) * stride
                if side:
                    begin = np.int64(bundle.last) + depth * stride
                for k in range(stride):
                    a = ghosts[early, side, variable, depth, line + k]
                    b = ghosts[early + 1, side, variable, depth, line + k]
                    bundle.cells[variable, begin + k] = a + way * (b - a)
