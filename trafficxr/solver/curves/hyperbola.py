"""The smooth triangle. Its shape is (scale, d₁, d₂ − d₁, λ, p)."""

from typing import Any

import numpy as np

from trafficxr.compiling import inline
from trafficxr.solver.arithmetic import ONE, TWO, is_single
from trafficxr.solver.curves import Curve

TABULATED, COSTLY, SYMMETRIC, BY_LANE = False, True, False, False


@inline
def _offset(curve: Curve, density: Any) -> Any:
    _, _, _, lam, p = curve.shape
    return lam / curve.jam * density - lam * p


@inline
def speed(curve: Curve, density: Any) -> Any:
    scale, d1, tilt, lam, p = curve.shape
    d3 = _offset(curve, density)
    bend = TWO * lam * lam * p - lam * lam / curve.jam * density
    return curve.free * scale * (tilt + bend / (d1 + np.sqrt(ONE + d3 * d3)))


@inline
def flow(curve: Curve, density: Any) -> Any:
    if is_single(density):  # The form below saves a division, but it cancels.
        return density * speed(curve, density)
    scale, d1, tilt, _, _ = curve.shape
    d3 = _offset(curve, density)
    chord = d1 + tilt / curve.jam * density
    return curve.free * scale * curve.jam * (chord - np.sqrt(ONE + d3 * d3))


@inline
def slope(curve: Curve, density: Any) -> Any:
    # Slopes only steer the predictor and the dissipation: single precision will do,
    # and it halves the work of the divider, which bounds this curve's speed.
    scale, _, tilt, lam, _ = curve.shape
    d3 = np.float32(_offset(curve, density))
    sine = d3 / np.sqrt(ONE + d3 * d3)
    return curve.free * scale * tilt - curve.free * scale * lam * sine
