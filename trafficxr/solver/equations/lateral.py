"""Lateral speed: it relaxes to the closure's, and leans toward that ahead."""

from typing import Any

import numpy as np

from trafficxr.solver.curves import load, speed_at
from trafficxr.solver.equations.looking_ahead import (
    cross_section,
    weigh_ahead,
    weight_in_view,
)
from trafficxr.solver.equations.options import (
    LATERAL_COUPLING,
    LATERAL_RATE,
    LATERAL_SIGN,
    LOOK_AHEAD,
)
from trafficxr.solver.layout import DENSITY, PERIODIC, UPSTREAM, Sheet

_AHEAD, _MOVING, _SEEN, _KEPT, _GAINED = range(5)  # work lines


def drift(form: Any, scheme: Any, sheet: Sheet, dt: float) -> float:
    curve, options = load(sheet.across, 1.0), sheet.options
    density, momentum = sheet.state[DENSITY], sheet.state[sheet.variables - 1]
    ahead, moving, seen = sheet.lines[_AHEAD], sheet.lines[_MOVING], sheet.lines[_SEEN]
    kept, gained = sheet.lines[_KEPT], sheet.lines[_GAINED]
    decay, periodic = (
        np.exp(-sheet.dx / options[LOOK_AHEAD]),
        sheet.ends[UPSTREAM] == PERIODIC,
    )
    cross_section(density, ahead)
    cross_section(momentum, moving)
    weigh_ahead(ahead, decay, periodic)
    weigh_ahead(moving, decay, periodic)
    weight_in_view(seen, decay, periodic)
    relaxing, coupling = options[LATERAL_RATE], options[LATERAL_COUPLING]
    for i in range(len(ahead)):
        wanted = options[LATERAL_SIGN] * speed_at(form, curve, ahead[i] / seen[i])
        rate = max(relaxing + coupling * ahead[i], 1e-12)
        lost = -np.expm1(-rate * dt)
        kept[i] = 1 - lost
        gained[i] = lost * (relaxing * wanted + coupling * moving[i]) / rate
    for row in range(len(density)):
        for i in range(len(ahead)):
            momentum[row, i] = kept[i] * momentum[row, i] + gained[i] * density[row, i]
    return 0.0
