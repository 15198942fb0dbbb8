"""A lane's curve is the road's, scaled so that lanes in balance add up to the road.

A lane with the weight φ has the flow φ q(ρ / φ). Beyond the *knee*, its density axis is
stretched instead, so that every lane jams at the road's jam density.
"""

import functools
import sys
from types import ModuleType
from typing import Any

import numpy as np

from trafficxr.compiling import helper, inline
from trafficxr.solver.arithmetic import ONE, ZERO
from trafficxr.solver.curves import Curve

# The planes of an array of lanes' curves.
LANE_PLANES = 5
_WEIGHT, _INVERSE, _KNEE, _STRETCH, LANE_SPEED = range(LANE_PLANES)


@helper
def write_lane(
    lanes: np.ndarray, k: int, traits: tuple[float, float], knee: float, jam: float
) -> None:
    """`traits` are its weight and its speed, and `knee` is a density of the road."""
    weight, lanes[LANE_SPEED, k] = traits
    lanes[_WEIGHT, k], lanes[_INVERSE, k] = weight, 1 / weight
    lanes[_KNEE, k] = weight * knee
    lanes[_STRETCH, k] = weight * (jam - knee) / (jam - weight * knee)


@inline
def in_lane(form: Any, curve: Curve, lanes: np.ndarray, k: Any) -> Curve:
    """The curve of element `k`, from the road's."""
    if not form.BY_LANE:
        return curve
    weight, (first, last) = lanes[_WEIGHT, k], curve.inflections
    return Curve(
        curve.free * lanes[LANE_SPEED, k],
        curve.jam,
        curve.critical * weight,
        curve.steepest,
        (first * weight, last * weight),
        curve.shape,
        curve.table,
        (weight, lanes[_INVERSE, k], lanes[_KNEE, k], lanes[_STRETCH, k]),
    )


@inline
def knee_of(curve: Curve) -> Any:
    return curve.lane[_KNEE]


@inline
def _on_road(curve: Curve, density: Any) -> tuple[Curve, Any, Any]:
    """The road's curve, its density, and what stretching added to the lane's."""
    _, inverse, knee, stretch = curve.lane
    added = (stretch - ONE) * max(density - knee, ZERO)
    road = Curve(
        curve.free,
        curve.jam,
        curve.critical * inverse,
        curve.steepest,
        curve.inflections,
        curve.shape,
        curve.table,
        curve.lane,
    )
    return road, min((density + added) * inverse, curve.jam), added


@functools.cache
def by_lane(form: Any) -> ModuleType:
    """The module of the same curve, for lanes that differ."""

    @inline
    def flow(curve: Curve, density: Any) -> Any:
        road, seen, _ = _on_road(curve, density)
        return curve.lane[_WEIGHT] * form.flow(road, seen)

    @inline
    def speed(curve: Curve, density: Any) -> Any:
        road, seen, added = _on_road(curve, density)
        return form.speed(road, seen) * (ONE + added / max(density, knee_of(curve)))

    @inline
    def slope(curve: Curve, density: Any) -> Any:
        road, seen, _ = _on_road(curve, density)
        stretch = curve.lane[_STRETCH] if density > knee_of(curve) else ONE
        return stretch * form.slope(road, seen)

    # numba's cache finds a module by its name, and ours reads its file for changes.
    module = ModuleType(f"{form.__name__}_by_lane")
    vars(module).update(flow=flow, speed=speed, slope=slope, __file__=form.__file__)
    vars(module).update(TABULATED=form.TABULATED, COSTLY=form.COSTLY)
    vars(module).update(SYMMETRIC=False, BY_LANE=True)
    return sys.modules.setdefault(module.__name__, module)
