"""The scalar conservation law on a uniform road."""

from typing import Any

import numpy as np

from trafficxr.compiling import helper, inline, reduction
from trafficxr.solver.arithmetic import HALF, HUGE, ZERO, clip, like
from trafficxr.solver.curves import Curve, load
from trafficxr.solver.equations import Transport
from trafficxr.solver.layout import HIGHEST, LOWEST, WALL, Bundle


@reduction
def value_range(values: np.ndarray) -> tuple[Any, Any]:
    low = high = values[0]
    for i in range(len(values)):
        low = values[i] if values[i] < low else low
        high = values[i] if values[i] > high else high
    return low, high


@helper
def survey(form: Any, scheme: Any, bundle: Bundle, _: float) -> float:
    """Note every density that can occur in this sweep, and find its fastest wave."""
    curve, extremes = load(bundle.constants, 1.0), bundle.extremes
    low, high = value_range(bundle.cells[0, bundle.first : bundle.last])
    low, high = min(low, extremes[LOWEST]), max(high, extremes[HIGHEST])
    if not scheme.BOUNDED or bundle.ends[0] == WALL or bundle.ends[1] == WALL:
        low, high = -HUGE if low < 0 else 0.0, max(high, curve.jam)
    extremes[LOWEST], extremes[HIGHEST] = low, high
    jam = curve.jam
    fastest = _fastest(form, curve, like(jam, min(low, jam)), like(jam, min(high, jam)))
    # Near capacity waves stand still, and a huge step would lose digits.
    return max(fastest, 0.1 * curve.steepest)


@inline
def _fastest(form: Any, curve: Curve, a: Any, b: Any) -> Any:
    """The largest |slope| between two densities."""
    if form.CONCAVE:
        return max(abs(form.slope(curve, a)), abs(form.slope(curve, b)))
    return curve.steepest


@inline
def _exact_flow(form: Any, curve: Curve, density: Any) -> Any:
    """Flow that is exactly zero on an empty road."""
    density = min(density, curve.jam)
    return density * max(form.speed(curve, density), ZERO)


@helper
def godunov_transfer(form: Any, scheme: Any, bundle: Bundle, ratio: float) -> float:
    """Godunov's flux: the smaller of the demand behind a face and the supply ahead.

    Each is clipped to what keeps the cell between the lowest and the highest density.
    A limiter alone does not ensure that where the curve bends sharply.
    """
    curve, stride = load(bundle.constants, ratio), bundle.stride
    u, flux = bundle.cells[0], bundle.flux[0]
    demand, supply = bundle.work[0], bundle.work[1]
    critical = curve.critical
    low = like(critical, bundle.extremes[LOWEST])
    high = like(critical, bundle.extremes[HIGHEST])
    free_top, congested_bottom = min(high, critical), max(low, critical)
    least_demand = _exact_flow(form, curve, min(low, critical))
    most_demand = _exact_flow(form, curve, free_top)
    least_supply = _exact_flow(form, curve, max(high, critical))
    most_supply = _exact_flow(form, curve, congested_bottom)
    for i in range(bundle.first - stride, bundle.last + stride):
        left, right = scheme.edges(
            u, i, stride, form.slope(curve, min(u[i], curve.jam))
        )
        spare, room = u[i] - low, high - u[i]
        demand[i] = clip(
            form.flow(curve, min(right, free_top)),
            max(least_demand, most_demand - room),
            least_demand + spare,
        )
        supply[i] = clip(
            form.flow(curve, max(left, congested_bottom)),
            max(least_supply, most_supply - spare),
            least_supply + room,
        )
    for i in range(bundle.first, bundle.last + stride):
        flux[i] = min(demand[i - stride], supply[i])
    return 0.0


@helper
def lax_friedrichs_transfer(
    form: Any, scheme: Any, bundle: Bundle, ratio: float
) -> float:
    curve, stride = load(bundle.constants, ratio), bundle.stride
    u, flux = bundle.cells[0], bundle.flux[0]
    for i in range(bundle.first, bundle.last + stride):
        behind = scheme.edges(u, i - stride, stride, ZERO)[1]
        ahead = scheme.edges(u, i, stride, ZERO)[0]
        fastest = _fastest(form, curve, min(behind, curve.jam), min(ahead, curve.jam))
        both = _exact_flow(form, curve, behind) + _exact_flow(form, curve, ahead)
        flux[i] = HALF * (both - fastest * (ahead - behind))
    return 0.0


GODUNOV = Transport(survey, godunov_transfer)
LAX_FRIEDRICHS = Transport(survey, lax_friedrichs_transfer)
