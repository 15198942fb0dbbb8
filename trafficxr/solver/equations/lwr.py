"""The scalar conservation law on a uniform road, with Godunov's flux."""

from typing import Any, NamedTuple

import numpy as np

from trafficxr.compiling import inline
from trafficxr.solver.arithmetic import HUGE, ZERO, clip, like, value_range
from trafficxr.solver.curves import Curve, inflects
from trafficxr.solver.curves.by_lane import knee_of
from trafficxr.solver.equations import PENDING, Transport
from trafficxr.solver.equations.own_curves import of_line
from trafficxr.solver.layout import (
    DEMAND,
    DENSITY,
    EMPTY,
    FLOW,
    HIGHEST,
    LOWEST,
    WALL,
    Bundle,
)


def survey(form: Any, scheme: Any, bundle: Bundle, _: float) -> float:
    """Note every density that can occur in this sweep, and find its fastest wave."""
    curve, extremes = of_line(form, bundle, 1.0), bundle.extremes
    low, high = value_range(bundle.cells[DENSITY], bundle.first, bundle.last)
    low, high = min(low, extremes[LOWEST]), max(high, extremes[HIGHEST])
    if EMPTY in bundle.ends:
        low = min(low, 0.0)
    if not scheme.BOUNDED or WALL in bundle.ends:
        low, high = -HUGE if low < 0 else 0.0, max(high, curve.jam)
    extremes[LOWEST], extremes[HIGHEST] = low, high
    jam = curve.jam
    fastest = fastest_wave(
        form, curve, like(jam, min(low, jam)), like(jam, min(high, jam))
    )
    # Near capacity waves stand still, and a huge step would lose digits.
    return max(fastest, 0.1 * curve.steepest)


@inline
def fastest_wave(form: Any, curve: Curve, a: Any, b: Any) -> Any:
    """The largest |slope| between two densities."""
    if form.TABULATED:
        return curve.steepest
    fastest = max(abs(form.slope(curve, a)), abs(form.slope(curve, b)))
    if form.BY_LANE:  # A lane's curve may flatten beyond its knee.
        knee = clip(knee_of(curve), min(a, b), max(a, b))
        fastest = max(fastest, abs(form.slope(curve, knee)))
    return fastest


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
def _edges(
    form: Any, scheme: Any, curve: Curve, limits: _Limits, place: Any, wave: Any
) -> tuple[Any, Any]:
    """The densities that set a cell's supply and its demand."""
    u, i, stride = place
    left, right = scheme.edges(u, i, stride, wave)
    if inflects(form, curve, u[i - stride], u[i + stride]):
        left = right = u[i]
    return max(left, limits.congested_bottom), min(right, limits.free_top)


@inline
def _within(
    limits: _Limits, density: Any, demand: Any, supply: Any, has_floors: bool
) -> tuple[Any, Any]:
    if has_floors:
        demand = max(demand, limits.demand_floor + density)
        supply = max(supply, limits.supply_floor - density)
    return (
        max(min(demand, limits.demand_ceiling + density), limits.least_demand),
        max(min(supply, limits.supply_ceiling - density), limits.least_supply),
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
    wave = form.slope(curve, u[i])
    left, right = _edges(form, scheme, curve, limits, (u, i, stride), wave)
    if form.COSTLY and scheme.BOUNDED:
        # To second order, a free cell can take all that comes, and a congested one
        # sends all that can go. So each needs the flow at one edge only.
        is_free = u[i] <= curve.critical
        flow = form.flow(curve, right if is_free else left)
        demand = flow if is_free else limits.capacity
        supply = limits.capacity if is_free else flow
    else:
        demand, supply = form.flow(curve, right), form.flow(curve, left)
    # Toward its peak, a parabola's mean slope is half its steepest at most. A limited
    # edge then never reaches the floors.
    return _within(
        limits, u[i], demand, supply, not (form.SYMMETRIC and scheme.BOUNDED)
    )


def godunov_transfer(form: Any, scheme: Any, bundle: Bundle, ratio: float) -> float:
    """Godunov's flux: the smaller of the demand behind a face and the supply ahead."""
    curve, stride = of_line(form, bundle, ratio), bundle.stride
    limits = _limits(form, curve, bundle.extremes)
    u, flux, demand = bundle.cells[DENSITY], bundle.flux[DENSITY], bundle.work[DEMAND]
    if bundle.extremes[HIGHEST] <= curve.critical:  # No supply can bind.
        for i in range(bundle.first - stride, bundle.last):
            if form.SYMMETRIC and scheme.BOUNDED:  # The edge is then within range.
                _, edge = scheme.edges(u, i, stride, form.slope(curve, u[i]))
                flow = form.flow(curve, edge)
                sent, _ = _within(limits, u[i], flow, flow, False)
            else:
                sent, _ = _demand_and_supply(form, scheme, curve, limits, u, i, stride)
            flux[i + stride] = sent
        return 0.0
    for i in range(bundle.first - stride, bundle.last + stride):
        demand[i + stride], flux[i] = _demand_and_supply(
            form, scheme, curve, limits, u, i, stride
        )
    return PENDING


def table_transfer(form: Any, scheme: Any, bundle: Bundle, ratio: float) -> float:
    """The same for a table and a bounded scheme.

    A look-up keeps a loop from vectorising, so each has a short loop of its own.
    """
    curve, stride = of_line(form, bundle, ratio), bundle.stride
    limits = _limits(form, curve, bundle.extremes)
    u, flux, demand = bundle.cells[DENSITY], bundle.flux[DENSITY], bundle.work[DEMAND]
    # `found` holds the table's rise, then an edge's position, then the height there.
    found, cells = bundle.work[FLOW], range(bundle.first - stride, bundle.last + stride)
    for i in cells:
        found[i] = form.rise_at(curve, form.position(curve, u[i]))
    for i in cells:
        wave = form.as_slope(curve, found[i])
        left, right = _edges(form, scheme, curve, limits, (u, i, stride), wave)
        edge = right if u[i] <= curve.critical else left
        found[i] = form.position(curve, max(edge, ZERO))
    for i in cells:
        found[i] = form.height_at(curve, found[i])
    if bundle.extremes[HIGHEST] <= curve.critical:
        for i in cells:
            flow = form.as_flow(curve, found[i])
            flux[i + stride], _ = _within(limits, u[i], flow, flow, True)
        return 0.0
    for i in cells:
        flow, is_free = form.as_flow(curve, found[i]), u[i] <= curve.critical
        sent, taken = (flow, limits.capacity) if is_free else (limits.capacity, flow)
        demand[i + stride], flux[i] = _within(limits, u[i], sent, taken, True)
    return PENDING


TRANSPORT = Transport(survey, godunov_transfer, table_transfer=table_transfer)
