"""Lanes near a closure, in a model without lane choice: drivers take any gap.

There the whole cross-section moves as one, so a closure passes what it does in 1D. The
state holds that traffic evenly over the rows; a saved field shows it in the open lanes.
"""

import numpy as np

from trafficxr.compiling import helper
from trafficxr.solver.arithmetic import clip
from trafficxr.solver.road.layout import AVOID_LEFT, AVOID_RIGHT, MIXING


@helper
def mix(state: np.ndarray, variables: int, lanes: np.ndarray) -> None:
    """Spread each cross-section near a closure evenly over the rows."""
    rows, size = state.shape[1:]
    for i in range(size if rows > 1 else 0):
        for variable in range(variables if lanes[MIXING, i] else 0):
            total = 0.0
            for row in range(rows):
                total += state[variable, row, i]
            for row in range(rows):
                state[variable, row, i] = total / rows


@helper
def open_part(right: float, left: float, row: int, rows: int) -> float:
    """The part of a row that lies between two avoided strips."""
    part = clip(min((1 - left) * rows, row + 1) - max(right * rows, row), 0.0, 1.0)
    return part if part > 1e-9 else 0.0


@helper
def move_to_open_lanes(density: np.ndarray, lanes: np.ndarray, jam: float) -> None:
    """Shape a mixed plane. Those who do not fit into the open lanes stay beside."""
    rows, size = density.shape
    for i in range(size if rows > 1 else 0):
        right, left, mean = lanes[AVOID_RIGHT, i], lanes[AVOID_LEFT, i], density[0, i]
        share = 1 - right - left
        if not 1e-6 < share < 1 or mean >= jam:
            continue
        inside = min(mean / share, jam)
        beside = max(mean - share * jam, 0.0) / (1 - share)
        for row in range(rows):
            part = open_part(right, left, row, rows)
            density[row, i] = part * inside + (1 - part) * beside
