"""WENO-Z (Borges et al. 2008) with SSP Runge–Kutta (10, 4) (Ketcheson 2008)."""

from typing import Any

import numpy as np

from trafficxr.compiling import inline
from trafficxr.solver.arithmetic import like
from trafficxr.solver.schemes.limiters import monotonised_central

CFL, MAX_CFL = 1.5, 2.4
STAGES = np.array([[1 / 6, 0.4 if stage == 4 else 1, 0.1] for stage in range(10)])
# Holding a smooth peak to its present height would cost three orders of accuracy.
PREDICTS, BOUNDED, LAX_FRIEDRICHS = False, False, False
SUBSTEPS = 4

rise = monotonised_central


@inline
def _roughness(curvature: float, slope: float) -> float:
    return 13 / 12 * curvature * curvature + 0.25 * slope * slope + 1e-40


@inline
def _towards(a: float, b: float, c: float, d: float, weights: Any) -> float:
    """Rise from a cell's mean to one edge, from four differences that run toward it."""
    far, middle, near = weights[0], 6 * weights[1], 3 * weights[2]
    blend = far * (5 * b - 2 * a) + middle * (b + 2 * c) + near * (4 * c - d)
    return blend / (6 * (far + middle + near))


@inline
def edges(u: np.ndarray, i: Any, stride: Any, courant: Any) -> tuple[Any, Any]:
    # In double precision always: the weights span more than float32 can hold.
    a = np.float64(u[i - stride] - u[i - stride - stride])
    b = np.float64(u[i] - u[i - stride])
    c = np.float64(u[i + stride] - u[i])
    d = np.float64(u[i + stride + stride] - u[i + stride])
    behind = _roughness(b - a, 3 * b - a)
    centre = _roughness(c - b, b + c)
    ahead = _roughness(d - c, 3 * c - d)
    # 1 + spread / roughness, over a common denominator.
    spread = abs(behind - ahead)
    w0 = (behind + spread) * centre * ahead
    w1 = (centre + spread) * behind * ahead
    w2 = (ahead + spread) * behind * centre
    left, right = _towards(d, c, b, a, (w2, w1, w0)), _towards(a, b, c, d, (w0, w1, w2))
    return u[i] - like(u[i], left), u[i] + like(u[i], right)
