"""Keeping speed level across a contact of ARZ.

Platoons of one speed and different densities drive side by side unchanged. But a cell
that holds some of each has, by the mean of the conserved variables, a speed that
neither has. So after each stage, speed is brought back within the range that was
nearby, as far as the excesses that were nearby allow. Across a shock or a fan the
excess is constant, so those are left alone. Vehicles are conserved throughout.
"""

from typing import Any

import numpy as np

from trafficxr.compiling import inline
from trafficxr.solver.arithmetic import HUGE, ONE, ZERO, clip, like, vacuum
from trafficxr.solver.curves import Curve, load, speed_at
from trafficxr.solver.equations.carrying import per_vehicle, with_ghosts
from trafficxr.solver.equations.lwr_on_road import in_open_part
from trafficxr.solver.layout import (
    DENSITY,
    EXCESS,
    MOMENTUM,
    OLD_EXCESS,
    OLD_SPEED,
    SEAM,
    SHARE,
    SPEED,
    Bundle,
)


@inline
def equilibrium(form: Any, curve: Curve, density: Any) -> Any:
    """The closure's speed, continued below zero so that fast vehicles stop too."""
    overfull = max(density / curve.jam - ONE, ZERO)
    return speed_at(form, curve, density) + overfull * form.slope(curve, curve.jam)


@inline
def open_share(cells: np.ndarray, variables: int, where: Any) -> Any:
    """The open share, which is 1 if `cells` has no planes of the road."""
    return (
        cells[SHARE][where]
        if len(cells) > variables
        else like(cells[DENSITY][where], 1)
    )


def note(form: Any, scheme: Any, bundle: Bundle, _: float) -> float:
    u, excess, speed = bundle.cells[DENSITY], bundle.work[EXCESS], bundle.work[SPEED]
    old_excess, old_speed = bundle.work[OLD_EXCESS], bundle.work[OLD_SPEED]
    for i in with_ghosts(bundle):
        old_excess[i] = excess[i]
        # Next to an empty road, anyone may speed up.
        old_speed[i] = speed[i] if u[i] > vacuum(u[i]) else like(u[i], HUGE)
    return 0.0


@inline
def _range_near(values: np.ndarray, i: Any, stride: Any) -> tuple[Any, Any]:
    """Within two cells, which is as far as any scheme's waves go in a step."""
    a, b, c = values[i - stride - stride], values[i - stride], values[i]
    d, e = values[i + stride], values[i + stride + stride]
    return min(min(min(a, b), min(d, e)), c), max(max(max(a, b), max(d, e)), c)


def settle(form: Any, scheme: Any, bundle: Bundle, _: float) -> float:
    curve, stride = load(bundle.constants, 1.0), bundle.stride
    u, total = bundle.cells[DENSITY], bundle.cells[MOMENTUM]
    old_excess, old_speed = bundle.work[OLD_EXCESS], bundle.work[OLD_SPEED]
    on_road = len(bundle.cells) > bundle.variables
    seam = bundle.cells[SEAM if on_road else DENSITY]
    for i in range(bundle.first, bundle.last):
        share = open_share(bundle.cells, bundle.variables, i)
        closure = equilibrium(form, curve, in_open_part(u[i], share))
        excess = per_vehicle(total[i], u[i])
        slowest, fastest = _range_near(old_speed, i, stride)
        least, most = _range_near(old_excess, i, stride)
        level = clip(excess, slowest - closure, fastest - closure)
        level = clip(level, min(least, excess), max(most, excess))
        # At a seam, new speeds do arise.
        if not (on_road & (seam[i] + seam[i + stride] > 0)):
            total[i] += u[i] * (level - excess)
    return 0.0
