"""Greenshields' parabola."""

from typing import Any

from trafficxr.compiling import inline
from trafficxr.solver.arithmetic import TWO
from trafficxr.solver.curves import Curve

TABULATED, COSTLY, SYMMETRIC, BY_LANE = False, False, True, False


@inline
def speed(curve: Curve, density: Any) -> Any:
    return curve.free - curve.free / curve.jam * density


@inline
def flow(curve: Curve, density: Any) -> Any:
    return density * speed(curve, density)


@inline
def slope(curve: Curve, density: Any) -> Any:
    return curve.free - TWO * curve.free / curve.jam * density
