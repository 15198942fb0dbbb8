"""Ramps are junctions at the faces between cells. The entrance is one at the first.

An on-ramp takes the supply ahead before the main road does. At an off-ramp vehicles
keep their order, so a queue on the main road holds back those who would leave.
"""

import numpy as np

from trafficxr.compiling import helper, inline
from trafficxr.solver.hooks import call_part
from trafficxr.solver.layout import CAPACITY, DENSITY, SUPPLY, Bundle
from trafficxr.solver.problem import Job
from trafficxr.solver.road.layout import JOINED, RATE, WAITING, Road


@inline
def elements_after(bundle: Bundle, road: Road, ramp: int) -> range:
    """The cross-section just downstream of a ramp."""
    rows = np.int64(bundle.stride)
    begin = np.int64(bundle.first) + road.ramp_cell[ramp] * rows
    return range(begin, begin + rows)


@helper
def claim_supply(job: Job, bundle: Bundle, share: float, ratio: float) -> float:
    """Turn the supply of the cells after ramps into that left for the main road.

    The stage lasts `share` of a step, and `ratio` is its dt/dx. Returns the supply
    that the first ramp met.
    """
    supply, capacity, met = bundle.work[SUPPLY], bundle.cells[CAPACITY], 0.0
    road, by_lane = job.road, job.program.claim_lanes
    for place in range(len(road.order) - 1, -1, -1):
        ramp = road.order[place]
        elements = elements_after(bundle, road, ramp)
        if not road.is_exit[ramp]:
            met = 0.0
            for i in elements:
                met += supply[i]
        if by_lane and call_part(by_lane, job, bundle, place, share):
            continue
        if road.is_exit[ramp]:
            staying = max(1 - road.ramps[RATE, ramp], 1e-12)
            for i in elements:
                most = ratio * max(capacity[i], capacity[i - len(elements)])
                supply[i] = max(min(supply[i] / staying, most), supply[i])
                road.joining[ramp, i - elements.start] = road.ramps[RATE, ramp]
            continue
        taken = min(share * road.ramps[WAITING, ramp] / max(met, 1e-300), 1.0)
        for i in elements:
            road.joining[ramp, i - elements.start] = taken * supply[i]
            supply[i] *= 1 - taken
    return met


@helper
def exchange(
    bundle: Bundle, road: Road, variable: int, change: np.ndarray, weight: float
) -> None:
    """Add to `change` what the ramps bring and take of one variable."""
    onward, cell = bundle.work[SUPPLY], -1
    for place in range(len(road.order)):
        ramp = road.order[place]
        elements = elements_after(bundle, road, ramp)
        for i in elements:
            if road.ramp_cell[ramp] != cell:
                onward[i] = bundle.flux[variable, i]
            gain = 0.0  # Those who join have the closure's speed, and carry nothing.
            if road.is_exit[ramp]:
                gain = -road.joining[ramp, i - elements.start] * onward[i]
            elif variable == DENSITY:
                gain = road.joining[ramp, i - elements.start]
            onward[i] += gain
            change[i] += gain
            if variable == DENSITY:
                road.ramps[JOINED, ramp] += weight * abs(gain)
        cell = road.ramp_cell[ramp]
