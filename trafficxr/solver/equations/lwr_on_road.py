"""The scalar conservation law where lanes close and speed limits apply.

A cell that is open by the share φ has the flow min(φ q(ρ/φ), limit × ρ).
"""

from typing import Any

import numpy as np

from trafficxr.compiling import helper, inline
from trafficxr.solver.arithmetic import ZERO, clip, like
from trafficxr.solver.curves import Curve, load
from trafficxr.solver.equations import Transport
from trafficxr.solver.layout import Bundle

_CAPACITY = 2  # the row of scratch space that keeps each cell's capacity


@inline
def squeeze(share: Any) -> Any:
    """The factor from a cell's density to that in its open part."""
    return like(share, 1) / max(share, like(share, 1e-9))


@helper
def _capacity_under(form: Any, curve: Curve, limit: Any) -> Any:
    """The flow where the limit's line meets the congested branch."""
    low, high = curve.critical, curve.jam
    if form.speed(curve, low) > limit:
        for _ in range(60):
            middle = like(low, 0.5) * (low + high)
            if form.speed(curve, middle) > limit:
                low = middle
            else:
                high = middle
    return form.flow(curve, low)


@helper
def survey(form: Any, scheme: Any, bundle: Bundle, _: float) -> float:
    curve, stride = load(bundle.constants, 1.0), bundle.stride
    share, limit = bundle.cells[-2], bundle.cells[-1]
    known, capacity = like(curve.jam, -1), like(curve.jam, 0)
    for i in range(bundle.first - stride, bundle.last + stride):
        if limit[i] != known:
            known, capacity = limit[i], _capacity_under(form, curve, limit[i])
        bundle.work[_CAPACITY, i] = share[i] * capacity
    return curve.steepest


@helper
def transfer(form: Any, scheme: Any, bundle: Bundle, ratio: float) -> float:
    curve, stride = load(bundle.constants, ratio), bundle.stride
    u, share, limit = bundle.cells[0], bundle.cells[-2], bundle.cells[-1]
    demand, supply, capacity = bundle.work[0], bundle.work[1], bundle.work[_CAPACITY]
    scale, flux = like(curve.jam, ratio), bundle.flux[0]
    for i in range(bundle.first - stride, bundle.last + stride):
        factor, allowed, most = squeeze(share[i]), scale * limit[i], scale * capacity[i]
        wave = min(form.slope(curve, min(u[i] * factor, curve.jam)), allowed)
        left, right = scheme.edges(u, i, stride, wave)
        # A step in the road is a step in density, not a slope.
        if (share[i - stride] != share[i + stride]) | (
            limit[i - stride] != limit[i + stride]
        ):
            left = right = u[i]
        sent = share[i] * form.flow(curve, clip(right * factor, ZERO, curve.critical))
        taken = form.flow(curve, clip(left * factor, curve.critical, curve.jam))
        room = share[i] * curve.jam - u[i]
        demand[i] = max(min(min(sent, allowed * right), min(most, u[i])), ZERO)
        supply[i] = max(min(share[i] * taken, min(most, room)), ZERO)
    for i in range(bundle.first, bundle.last + stride):
        flux[i] = min(demand[i - stride], supply[i])
    return 0.0


@helper
def intake(form: Any, scheme: Any, bundle: Bundle, element: float) -> float:
    """The flow that one element can take from an entrance or a ramp, in any model."""
    curve, i = load(bundle.constants, 1.0), np.int64(element)
    share = bundle.cells[-2, i]
    density = clip(bundle.cells[0, i] * squeeze(share), curve.critical, curve.jam)
    most = _capacity_under(form, curve, bundle.cells[-1, i])
    return share * max(min(form.flow(curve, density), most), 0.0)


TRANSPORT = Transport(survey, transfer)
