"""Any curve, as flows at even steps of density in units of free speed × jam density."""

from typing import Any

import numpy as np

from trafficxr.compiling import inline
from trafficxr.solver.arithmetic import ZERO, like
from trafficxr.solver.curves import TABLE_SIZE, Curve

TABULATED, COSTLY, SYMMETRIC, BY_LANE = True, True, False, False


_SEGMENTS = TABLE_SIZE - 1


@inline
def position(curve: Curve, density: Any) -> Any:
    """A density in units of the table's step."""
    return density * (like(density, _SEGMENTS) / curve.jam)


@inline
def _node_below(position: Any) -> Any:
    # Unsigned, so one comparison keeps any position within the table.
    return min(np.uint64(np.int64(position)), np.uint64(_SEGMENTS - 1))


@inline
def rise_at(curve: Curve, position: Any) -> Any:
    node = _node_below(position)
    return curve.table[node + np.uint64(1)] - curve.table[node]


@inline
def height_at(curve: Curve, position: Any) -> Any:
    node = _node_below(position)
    way = position - like(position, np.int64(node))
    return curve.table[node] + rise_at(curve, position) * way


@inline
def as_flow(curve: Curve, height: Any) -> Any:
    return curve.free * curve.jam * height


@inline
def as_slope(curve: Curve, rise: Any) -> Any:
    return curve.free * like(rise, _SEGMENTS) * rise


@inline
def flow(curve: Curve, density: Any) -> Any:
    return as_flow(curve, height_at(curve, position(curve, max(density, ZERO))))


@inline
def speed(curve: Curve, density: Any) -> Any:
    density = max(density, like(density, 1e-12) * curve.jam)
    return flow(curve, density) / density


@inline
def slope(curve: Curve, density: Any) -> Any:
    return as_slope(curve, rise_at(curve, position(curve, max(density, ZERO))))
