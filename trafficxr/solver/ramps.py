"""Vehicles that join or leave at one cell. An entrance is a ramp at the first."""

import numpy as np

from trafficxr.compiling import helper
from trafficxr.solver.hooks import call
from trafficxr.solver.layout import Bundle
from trafficxr.solver.problem import Road

# Rows of `Shared.ramps`.
SERVED, WAITING, RATE = range(3)


@helper
def exchange(bundle: Bundle, road: Road, ramps: np.ndarray, dt: float) -> None:
    """Serve every ramp after a step. The bundle holds the whole road."""
    lines, ratio = np.int64(bundle.stride), dt / bundle.spacing
    cells, scratch = bundle.cells, bundle.work[0]
    for ramp in range(len(road.ramps)):
        begin = np.int64(bundle.first) + road.ramps[ramp, 0] * lines
        if road.ramps[ramp, 1]:
            for i in range(begin, begin + lines):
                before = cells[0, i]
                leaving = min(ramps[RATE, ramp] * bundle.flux[0, i], before)
                if leaving > 0:
                    for variable in range(bundle.variables):
                        cells[variable, i] *= 1 - leaving / before
                    ramps[SERVED, ramp] += before - cells[0, i]
            continue
        ramps[WAITING, ramp] += ramps[RATE, ramp] * ratio
        room = 0.0
        for i in range(begin, begin + lines):
            # Judge the supply on the cell as it was before traffic left it.
            held = cells[0, i]
            cells[0, i] += max(bundle.flux[0, i + lines] - bundle.flux[0, i], 0)
            supply = ratio * call(road.intake, bundle, i)
            cells[0, i] = held
            scratch[i] = max(min(supply, cells[-2, i] * bundle.constants[1] - held), 0)
            room += scratch[i]
        admitted = min(ramps[WAITING, ramp], room)
        if admitted > 0:
            for i in range(begin, begin + lines):
                cells[0, i] += scratch[i] * (admitted / room)
            ramps[WAITING, ramp] -= admitted
            ramps[SERVED, ramp] += admitted
