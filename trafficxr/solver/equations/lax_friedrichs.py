"""The scalar conservation law with the paper's flux, the local Lax–Friedrichs one."""

from typing import Any

import numpy as np

from trafficxr.compiling import inline
from trafficxr.solver.arithmetic import HUGE, ZERO, like
from trafficxr.solver.curves import Curve
from trafficxr.solver.equations import Transport
from trafficxr.solver.equations.lwr import fastest_wave
from trafficxr.solver.equations.own_curves import of_line
from trafficxr.solver.layout import DENSITY, LOWEST, Bundle


def survey(form: Any, scheme: Any, bundle: Bundle, _: float) -> float:
    """The paper's time step is fixed, so it must hold for every density."""
    curve = of_line(form, bundle, 1.0)
    bundle.extremes[LOWEST] = -HUGE if curve.jam == HUGE else 0.0
    return curve.steepest


@inline
def _flux(form: Any, curve: Curve, behind: Any, ahead: Any) -> Any:
    a, b = min(behind, curve.jam), min(ahead, curve.jam)
    both = a * form.speed(curve, a) + b * form.speed(curve, b)
    return both - fastest_wave(form, curve, a, b) * (ahead - behind)


def transfer(form: Any, scheme: Any, bundle: Bundle, ratio: float) -> float:
    # The flux is half a sum of flows: halve the curve instead.
    curve, stride = of_line(form, bundle, ratio / 2), bundle.stride
    u, flux = bundle.cells[DENSITY], bundle.flux[DENSITY]
    if stride == 1:
        one, behind = np.uint64(1), like(u[0], 0)
        for i in range(bundle.first - one, bundle.last + one):
            left, right = scheme.edges(u, i, one, ZERO)
            flux[i], behind = _flux(form, curve, behind, left), right
    else:
        for i in range(bundle.first, bundle.last + stride):
            _, behind = scheme.edges(u, i - stride, stride, ZERO)
            ahead, _ = scheme.edges(u, i, stride, ZERO)
            flux[i] = _flux(form, curve, behind, ahead)
    return 0.0


TRANSPORT = Transport(survey, transfer)
