"""Slope limiters. Each gives half the slope: the rise from centre to edge."""

from typing import Any

import numpy as np

from trafficxr.compiling import inline
from trafficxr.solver.arithmetic import HALF, QUARTER, ZERO, clip


@inline
def minmod(u: np.ndarray, i: Any, stride: Any) -> Any:
    behind, ahead = u[i] - u[i - stride], u[i + stride] - u[i]
    return HALF * clip(behind, min(ahead, ZERO), max(ahead, ZERO))


@inline
def monotonised_central(u: np.ndarray, i: Any, stride: Any) -> Any:
    behind, ahead = u[i] - u[i - stride], u[i + stride] - u[i]
    low, high = min(max(behind, ahead), ZERO), max(min(behind, ahead), ZERO)
    return clip(QUARTER * (behind + ahead), low, high)
