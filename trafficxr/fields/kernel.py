"""Sums of Gaussian kernels. They are separable and local, so each vehicle is cheap."""

import math

import numpy as np

from trafficxr.compiling import entry_point, helper
from trafficxr.fields.grid import Grid
from trafficxr.units import KM

#: Kernels end this many widths from their centre, at 1.5e-8 of their peak.
REACH = 6.0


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
        np.ascontiguousarray(np.vstack([*positions, carried])[:, order].T, float),
        (np.array(grid.x, float), np.array(() if grid.y is None else grid.y, float)),
        (float(bandwidth[0]), float(bandwidth[1])),
        (np.empty(grid.shape[1]), np.ones(grid.shape[0])),
    )
    return planes


@helper
def _count_below(centres: np.ndarray, value: float) -> int:
    low, high = 0, len(centres)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if centres[middle] < value else (low, middle)
    return low


@helper
def _profile(
    centres: np.ndarray, position: float, width: float, values: np.ndarray
) -> tuple[int, int]:
    """Put one kernel into values[first:last], and return those bounds."""
    first = _count_below(centres, position - REACH * width)
    last = _count_below(centres, position + REACH * width)
    for i in range(first, last):
        distance = (centres[i] - position) / width
        values[i] = math.exp(-0.5 * distance**2) / (width * math.sqrt(2 * math.pi))
    return first, last


@entry_point
def _accumulate(
    planes: np.ndarray,
    offsets: np.ndarray,
    vehicles: np.ndarray,
    centres: tuple[np.ndarray, np.ndarray],
    widths: tuple[float, float],
    profiles: tuple[np.ndarray, np.ndarray],
) -> None:
    count, frames, rows, columns = planes.shape
    for frame in range(frames):
        for plane, row in np.ndindex(count, rows):
            line = planes[plane, frame, row]
            for i in range(columns):
                line[i] = 0.0
        for k in range(offsets[frame], offsets[frame + 1]):
            first, last = _profile(centres[0], vehicles[k, 0], widths[0], profiles[0])
            low, high, along = 0, 1, profiles[0][first:last]
            if len(centres[1]):
                low, high = _profile(centres[1], vehicles[k, 1], widths[1], profiles[1])
            for plane in range(count):
                weight = KM * vehicles[k, plane + 1] if plane else KM
                for row in range(low, high):
                    line = planes[plane, frame, row, first:last]
                    height = weight * profiles[1][row]
                    for i in range(len(along)):
                        line[i] += height * along[i]
        for plane, row in np.ndindex(count - 1, rows):
            density, line = planes[0, frame, row], planes[plane + 1, frame, row]
            for i in range(columns):
                line[i] /= max(density[i], 1e-300)
