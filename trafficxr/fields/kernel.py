"""Sums of Gaussian kernels. They are separable and local, so each vehicle is cheap."""

import math
from typing import Any, NamedTuple

import numpy as np

from trafficxr.compiling import entry_point, helper
from trafficxr.fields.grid import Grid
from trafficxr.units import KM

#: Kernels end this many widths from their centre, at 1.5e-8 of their peak.
REACH = 6.0
_DENSITY = 0  # the first plane


def sum_kernels(
    grid: Grid,
    bandwidth: tuple[float, float],
    frames: int,
    frame: np.ndarray,
    positions: tuple[np.ndarray, np.ndarray],
    carried: np.ndarray | None = None,
) -> np.ndarray:
    """Density in veh/km (per m), over (1 + carried, frame, row, column).

    Each row of `carried` gives a plane of its kernel-weighted mean, which is zero where
    there is no vehicle. The grid's centres need only be sorted.
    """
    carried = np.empty((0, frame.size)) if carried is None else carried
    order = np.argsort(frame, kind="stable")
    planes = np.empty((1 + len(carried), frames, *grid.shape))
    _accumulate(
        planes,
        np.searchsorted(frame[order], np.arange(frames + 1)),
        np.ascontiguousarray(np.vstack([np.ones(frame.size), carried])[:, order].T),
        _Axis.of(positions[0][order], grid.x, bandwidth[0]),
        _Axis.of(positions[1][order], () if grid.y is None else grid.y, bandwidth[1]),
    )
    return planes


class _Axis(NamedTuple):
    positions: np.ndarray  # of the vehicles
    first: np.ndarray  # the cells first:last are within each one's reach
    last: np.ndarray
    centres: np.ndarray
    width: float
    profile: np.ndarray  # room for one kernel

    @classmethod
    def of(cls, positions: np.ndarray, centres: Any, width: float) -> "_Axis":
        """Without centres there is one cell, which every kernel fills with a 1."""
        positions, centres = np.array(positions, float), np.array(centres, float)
        first = centres.searchsorted(positions - REACH * width)
        last = centres.searchsorted(positions + REACH * width) + (not centres.size)
        profile = np.ones(max(centres.size, 1))
        return cls(positions, first, last, centres, float(width), profile)


@helper
def _fill_profile(axis: _Axis, vehicle: int) -> None:
    for i in range(axis.first[vehicle], min(axis.last[vehicle], len(axis.centres))):
        distance = (axis.centres[i] - axis.positions[vehicle]) / axis.width
        height = math.exp(-0.5 * distance * distance)
        axis.profile[i] = height / (axis.width * math.sqrt(2 * math.pi))


@entry_point
def _accumulate(
    planes: np.ndarray, offsets: np.ndarray, weights: np.ndarray, x: _Axis, y: _Axis
) -> None:
    """`weights` are over (vehicle, plane), and frame f has those from offsets[f] on."""
    count, frames, rows, columns = planes.shape
    for frame in range(frames):
        for plane in range(count):
            for row in range(rows):
                for i in range(columns):
                    planes[plane, frame, row, i] = 0.0
        for k in range(offsets[frame], offsets[frame + 1]):
            _fill_profile(x, k)
            _fill_profile(y, k)
            for plane in range(count):
                for row in range(y.first[k], y.last[k]):
                    height = KM * weights[k, plane] * y.profile[row]
                    line = planes[plane, frame, row]
                    for cell in range(np.uint64(x.first[k]), np.uint64(x.last[k])):
                        line[cell] += height * x.profile[cell]
        for plane in range(_DENSITY + 1, count):
            for row in range(rows):
                for i in range(columns):
                    density = planes[_DENSITY, frame, row, i]
                    planes[plane, frame, row, i] /= max(density, 1e-300)
