"""The triangle. Its shape is the ratio of wave speed to free speed."""

from typing import Any

from trafficxr.compiling import inline
from trafficxr.solver.curves import Curve

TABULATED, COSTLY, SYMMETRIC, BY_LANE = False, False, False, False
_WAVE_RATIO = 0


@inline
def _congested(curve: Curve, density: Any) -> Any:
    return curve.free * curve.shape[_WAVE_RATIO] * (curve.jam - density)


@inline
def flow(curve: Curve, density: Any) -> Any:
    return min(curve.free * density, _congested(curve, density))


@inline
def speed(curve: Curve, density: Any) -> Any:
    congested = max(density, curve.critical)
    return min(curve.free, _congested(curve, density) / congested)


@inline
def slope(curve: Curve, density: Any) -> Any:
    return (
        curve.free
        if density <= curve.critical
        else -curve.free * curve.shape[_WAVE_RATIO]
    )
