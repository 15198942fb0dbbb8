"""The scalar conservation law on a uniform road."""

from typing import Any, NamedTuple

import numpy as np

from trafficxr.compiling import inline, reduction
from trafficxr.solver.arithmetic import HUGE, ZERO, clip, like
from trafficxr.solver.curves import Curve, inflects, load, stack_space, with_table_in
from trafficxr.solver.equations import PENDING, Transport
from trafficxr.solver.layout import (
    DEMAND,
    DENSITY,
    EMPTY,
    HIGHEST,
    LOWEST,
    WALL,
    Bundle,
)


@reduction
def _density_range(u: np.ndarray, first: Any, last: Any) -> tuple[Any, Any]:
    low = high = u[first]
    for i in range(first, last):
        # Written out, since a running `min` does not vectorise.
        low, high = u[i] if u[i] < low else low, u[i] if u[i] > high else high
    return low, high


def survey(form: Any, scheme: Any, bundle: Bundle, _: float) -> float:
    """Note every density that can occur in this sweep, and find its fastest wave."""
    curve, extremes = load(bundle.constants, 1.0), bundle.extremes
    low, high = _density_range(bundle.cells[DENSITY], bundle.first, bundle.last)
    low, high = min(low, extremes[LOWEST]), max(high, extremes[HIGHEST])
    if EMPTY in bundle.ends:
        low = min(low, 0.0)
    if not scheme.BOUNDED or WALL in bundle.ends:
        low, high = -HUGE if low < 0 else 0.0, max(high, curve.jam)
    extremes[LOWEST], extremes[HIGHEST] = low, high
    jam = curve.jam
    fastest = _fastest(form, curve, like(jam, min(low, jam)), like(jam, min(high, jam)))
    # Near capacity waves stand still, and a huge step would lose digits.
    return max(fastest, 0.1 * curve.steepest)


@inline
def _fastest(form: Any, curve: Curve, a: Any, b: Any) -> Any:
    """The largest |slope| between two densities."""
    if not form.TABULATED:
        return max(abs(form.slope(curve, a)), abs(form.slope(curve, b)))
    return curve.steepest


@inline
def _exact_flow(form: Any, curve: Curve, density: Any) -> Any:
    """Flow that is exactly zero on an empty road."""
    density = min(density, curve.jam)
    return density * max(form.speed(curve, density), ZERO)


class _Limits(NamedTuple):
    """What keeps every cell between the lowest and the highest density.

    A limiter alone does not ensure that where the curve bends sharply. A cell can
    spare u − low and has room for high − u, which bounds demand − u and supply + u.
    """

    capacity: Any
    free_top: Any
    congested_bottom: Any
    least_demand: Any
    least_supply: Any
    demand_floor: Any
    demand_ceiling: Any
    supply_floor: Any
    supply_ceiling: Any


@inline
def _limits(form: Any, curve: Curve, extremes: np.ndarray) -> _Limits:
    critical = curve.critical
    low, high = like(critical, extremes[LOWEST]), like(critical, extremes[HIGHEST])
    free_top, congested_bottom = min(high, critical), max(low, critical)
    least_demand = _exact_flow(form, curve, min(low, critical))
    least_supply = _exact_flow(form, curve, max(high, critical))
    return _Limits(
        _exact_flow(form, curve, critical),
        free_top,
        congested_bottom,
        least_demand,
        least_supply,
        _exact_flow(form, curve, free_top) - high,
        least_demand - low,
        _exact_flow(form, curve, congested_bottom) + low,
        least_supply + high,
    )


@inline
def _demand_and_supply(
    form: Any,
    scheme: Any,
    curve: Curve,
    limits: _Limits,
    u: np.ndarray,
    i: Any,
    stride: Any,
) -> tuple[Any, Any]:
    left, right = scheme.edges(u, i, stride, form.slope(curve, u[i]))
    if inflects(form, curve, u[i - stride], u[i + stride]):
        left = right = u[i]
    left, right = max(left, limits.congested_bottom), min(right, limits.free_top)
    if form.COSTLY and scheme.BOUNDED:
        # To second order, a free cell can take all that comes, and a congested one
        # sends all that can go. So each needs the flow at one edge only.
        is_free = u[i] <= curve.critical
        flow = form.flow(curve, right if is_free else left)
        demand = flow if is_free else limits.capacity
        supply = limits.capacity if is_free else flow
    else:
        demand, supply = form.flow(curve, right), form.flow(curve, left)
    demand = clip(demand - u[i], limits.demand_floor, limits.demand_ceiling) + u[i]
    supply = clip(supply + u[i], limits.supply_floor, limits.supply_ceiling) - u[i]
    return max(demand, limits.least_demand), max(supply, limits.least_supply)


def godunov_transfer(form: Any, scheme: Any, bundle: Bundle, ratio: float) -> float:
    """Godunov's flux: the smaller of the demand behind a face and the supply ahead."""
    curve, stride = load(bundle.constants, ratio), bundle.stride
    if form.TABULATED:
        curve = with_table_in(stack_space(curve.table), curve)
    limits = _limits(form, curve, bundle.extremes)
    u, flux = bundle.cells[DENSITY], bundle.flux[DENSITY]
    if bundle.extremes[HIGHEST] <= curve.critical:  # No supply can bind.
        for i in range(bundle.first - stride, bundle.last):
            sent, _ = _demand_and_supply(form, scheme, curve, limits, u, i, stride)
            flux[i + stride] = sent
        return 0.0
    demand = bundle.work[DEMAND]
    for i in range(bundle.first - stride, bundle.last + stride):
        demand[i + stride], flux[i] = _demand_and_supply(
            form, scheme, curve, limits, u, i, stride
        )
    return PENDING


def survey_every_density(form: Any, scheme: Any, bundle: Bundle, _: float) -> float:
    """The paper's time step is fixed, so it must hold for every density."""
    curve = load(bundle.constants, 1.0)
    bundle.extremes[LOWEST] = -HUGE if curve.jam == HUGE else 0.0
    return curve.steepest


@inline
def _lax_friedrichs(form: Any, curve: Curve, behind: Any, ahead: Any) -> Any:
    a, b = min(behind, curve.jam), min(ahead, curve.jam)
    both = a * form.speed(curve, a) + b * form.speed(curve, b)
    return both - _fastest(form, curve, a, b) * (ahead - behind)


def lax_friedrichs_transfer(
    form: Any, scheme: Any, bundle: Bundle, ratio: float
) -> float:
    # The flux is half a sum of flows: halve the curve instead.
    curve, stride = load(bundle.constants, ratio / 2), bundle.stride
    u, flux = bundle.cells[DENSITY], bundle.flux[DENSITY]
    if stride == 1:
        one, behind = np.uint64(1), like(u[0], 0)
        for i in range(bundle.first - one, bundle.last + one):
            left, right = scheme.edges(u, i, one, ZERO)
            flux[i], behind = _lax_friedrichs(form, curve, behind, left), right
    else:
        for i in range(bundle.first, bundle.last + stride):
            behind = scheme.edges(u, i - stride, stride, ZERO)[1]
            ahead = scheme.edges(u, i, stride, ZERO)[0]
            flux[i] = _lax_friedrichs(form, curve, behind, ahead)
    return 0.0


GODUNOV = Transport(survey, godunov_transfer)
LAX_FRIEDRICHS = Transport(survey_every_density, lax_friedrichs_transfer)
