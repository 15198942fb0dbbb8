"""The reaction of ARZ where the field resolves single vehicles.

Follow-the-leader dynamics, from which ARZ is derived, without the limit of a short
headway: dv/dt = coupling × Σ weight × (speed ahead − v) + (V − v) / τ. The sum runs
over the traffic ahead in the lane. A vehicle's own bump has its speed and adds nothing.
"""

from typing import Any

import numpy as np

from trafficxr.compiling import helper
from trafficxr.solver.arithmetic import ONE, ZERO, like
from trafficxr.solver.curves import load, speed_at
from trafficxr.solver.equations.looking_ahead import weigh_ahead, weight_in_view
from trafficxr.solver.equations.options import (
    COUPLING,
    LANE_REACH,
    LOOK_AHEAD,
    RELAXATION_RATE,
)
from trafficxr.solver.equations.own_curves import of_open_row
from trafficxr.solver.layout import DENSITY, MOMENTUM, PERIODIC, UPSTREAM, Sheet
from trafficxr.units import JAM_SPACING

_SEEN, _CROWD, _TRUST = range(3)  # work lines


@helper
def _in_lane(plane: np.ndarray, row: int, reach: float, mean: np.ndarray) -> None:
    """Average a plane around one row, with weights that end `reach` rows away."""
    rows = range(max(row - int(reach), 0), min(row + int(reach) + 1, len(plane)))
    total = 0.0
    for other in rows:
        total += 1 - ((other - row) / reach) ** 2
    for i in range(len(mean)):
        mean[i] = ZERO
    for other in rows:
        weight = like(mean[0], (1 - ((other - row) / reach) ** 2) / total)
        for i in range(len(mean)):
            mean[i] += weight * plane[other, i]


def react(form: Any, scheme: Any, sheet: Sheet, dt: float) -> float:
    curve, options = load(sheet.along, 1.0), sheet.options
    density, momentum = sheet.state[DENSITY], sheet.state[MOMENTUM]
    rows, size = density.shape
    decay, periodic = (
        np.exp(-sheet.dx / options[LOOK_AHEAD]),
        sheet.ends[UPSTREAM] == PERIODIC,
    )
    for row in range(rows):
        for plane in (DENSITY, MOMENTUM):  # Its mean ahead goes to that work plane.
            ahead = sheet.work[plane, row]
            _in_lane(sheet.state[plane], row, options[LANE_REACH] / sheet.dy, ahead)
            weigh_ahead(ahead, decay, periodic)
    seen, crowd, trust = sheet.lines[_SEEN], sheet.lines[_CROWD], sheet.lines[_TRUST]
    weight_in_view(seen, decay, periodic)
    # The closure looks past the vehicle's own bump.
    gap = round(JAM_SPACING / sheet.dx)
    coupling = like(curve.jam, options[COUPLING] * dt)
    relaxing = like(curve.jam, options[RELAXATION_RATE] * dt)
    for row in range(rows):
        ahead, moving = sheet.work[DENSITY, row], sheet.work[MOMENTUM, row]
        curve = of_open_row(form, sheet, row)
        for i in range(size):
            there = i + gap if i + gap < size else (i + gap) % size
            crowd[i] = ahead[there] / seen[there]
            trust[i] = seen[there] if periodic or i + gap < size else ZERO
        for i in range(size):
            # An implicit step: speeds stay between those that they are drawn to.
            pull = relaxing * trust[i]
            drawn = coupling * moving[i] + pull * speed_at(form, curve, crowd[i])
            weight = ONE + coupling * ahead[i] + pull
            momentum[row, i] = (momentum[row, i] + density[row, i] * drawn) / weight
    return 0.0
