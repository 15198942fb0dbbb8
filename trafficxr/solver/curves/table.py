"""Any curve, as flows at even steps of density in units of free speed × jam density."""

from typing import Any

import numpy as np

from trafficxr.compiling import inline
from trafficxr.solver.arithmetic import ZERO, clip, like
from trafficxr.solver.curves import Curve

TABULATED, COSTLY = True, True


@inline
def _segment(curve: Curve, density: Any) -> tuple[Any, Any, Any]:
    """The value at the node below, the rise to the next, and the way between them."""
    segments = like(density, len(curve.table) - 1)
    position = density * (segments / curve.jam)
    node = np.floor(clip(position, ZERO, segments - like(density, 1)))
    index = np.uint32(np.int32(node))
    below = curve.table[index]
    return below, curve.table[index + np.uint32(1)] - below, position - node


@inline
def flow(curve: Curve, density: Any) -> Any:
    below, rise, way = _segment(curve, density)
    return curve.free * curve.jam * (below + rise * way)


@inline
def speed(curve: Curve, density: Any) -> Any:
    density = max(density, like(density, 1e-12) * curve.jam)
    return flow(curve, density) / density


@inline
def slope(curve: Curve, density: Any) -> Any:
    return (
        curve.free * like(density, len(curve.table) - 1) * _segment(curve, density)[1]
    )
