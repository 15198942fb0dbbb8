"""Sums over the road ahead, with weights that fall exponentially with distance."""

import numpy as np

from trafficxr.compiling import helper
from trafficxr.solver.arithmetic import ZERO, like


@helper
def weigh_ahead(values: np.ndarray, decay: float, periodic: bool) -> None:
    """Replace each value by (1 − decay) Σ decayᵏ values[i + k]."""
    size = len(values)
    total = 0.0
    if periodic:
        for i in range(size - 1, -1, -1):
            total = decay * total + (1 - decay) * values[i]
        total /= 1 - decay ** np.float64(size)
    for i in range(size - 1, -1, -1):
        total = decay * total + (1 - decay) * values[i]
        values[i] = total


@helper
def weight_in_view(weights: np.ndarray, decay: float, periodic: bool) -> None:
    """The share of each cell's weights that falls before the road's end."""
    beyond = 0.0 if periodic else 1.0
    for i in range(len(weights) - 1, -1, -1):
        beyond = beyond * decay if beyond > 1e-20 else 0.0
        weights[i] = 1 - beyond


@helper
def cross_section(plane: np.ndarray, mean: np.ndarray) -> None:
    """The mean of a (y, x) plane over y."""
    share = like(mean[0], 1 / len(plane))
    for i in range(len(mean)):
        mean[i] = ZERO
    for row in range(len(plane)):
        for i in range(len(mean)):
            mean[i] += share * plane[row, i]
