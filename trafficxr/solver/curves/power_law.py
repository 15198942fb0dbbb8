"""The lateral power law. Its shape is the exponent."""

from typing import Any

from trafficxr.compiling import inline
from trafficxr.solver.arithmetic import ONE, power
from trafficxr.solver.curves import Curve

TABULATED, COSTLY, SYMMETRIC, BY_LANE = False, True, False, False
_EXPONENT = 0


@inline
def _fullness(curve: Curve, density: Any) -> Any:
    return power(density * (ONE / curve.jam), curve.shape[_EXPONENT])


@inline
def speed(curve: Curve, density: Any) -> Any:
    return curve.free * (ONE - _fullness(curve, density))


@inline
def flow(curve: Curve, density: Any) -> Any:
    return density * speed(curve, density)


@inline
def slope(curve: Curve, density: Any) -> Any:
    return curve.free * (
        ONE - (ONE + curve.shape[_EXPONENT]) * _fullness(curve, density)
    )
