"""One speed at every density."""

from typing import Any

from trafficxr.compiling import inline
from trafficxr.solver.curves import Curve

TABULATED, COSTLY, SYMMETRIC, BY_LANE = False, False, False, False


@inline
def speed(curve: Curve, density: Any) -> Any:
    return curve.free


@inline
def flow(curve: Curve, density: Any) -> Any:
    return curve.free * density


slope = speed
