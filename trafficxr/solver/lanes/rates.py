"""How often a vehicle moves to the next row: up to the left, and down to the right.

Each pair of rates belongs to the face between a row and the next one up.
"""

from typing import Any

import numpy as np

from trafficxr.compiling import helper, inline
from trafficxr.solver.arithmetic import ONE, TWO, ZERO, like
from trafficxr.solver.curves import speed_at
from trafficxr.solver.equations.carrying import per_vehicle
from trafficxr.solver.equations.options import (
    CARRIES_EXCESS,
    INCENTIVE,
    MIXING_RATE,
    ROWS_IN_LANE,
)
from trafficxr.solver.lanes.balance import (
    Strip,
    changes_along_road,
    fill,
    normalise,
    road_curve,
)
from trafficxr.solver.lanes.layout import (
    AHEAD,
    BEHIND,
    CARRIED,
    DISTANCE,
    DOWN,
    MEAN,
    MOVED,
    NOBODY,
    OWN_SPEED,
    OWN_WEIGHT,
    PART,
    PER_TAPER,
    SPARE,
    SPEED,
    TOTAL,
    UP,
    WEIGHT,
)
from trafficxr.solver.layout import DENSITY
from trafficxr.solver.problem import Job

#: Lanes a second at which drivers who are caught in a closure leave it.
_ESCAPE = 0.5
#: One over the mixing time along a taper, in 1/s.
_MERGING = 1.0


@inline
def mixing_rates(rate: Any, below: Any, above: Any) -> tuple[Any, Any]:
    """Those of −D s ∂y(ρ / s), with the harmonic mean of the two weights for s."""
    both = TWO * rate / (below + above)
    return both * above, both * below


@helper
def find_rates(form: Any, job: Job, strip: Strip) -> None:
    """From the balance, and from the plane of what vehicles carry."""
    planes, options = job.worker.strip, job.problem.options[job.run]
    rate = like(planes[WEIGHT, 0, 0], options[MIXING_RATE])
    for row in range(planes.shape[1] - 1):
        up, down = planes[UP, row], planes[DOWN, row]
        below, above = planes[WEIGHT, row], planes[WEIGHT, row + 1]
        for i in range(strip.size):
            up[i], down[i] = mixing_rates(rate, below[i], above[i])
    if options[INCENTIVE] > 0:
        _seek_speed(form, job, strip)
    if changes_along_road(job):
        _follow_weights(form, job, strip)
    if len(job.problem.lanes.closures):
        _escape(job, strip)
        _take_any_gap(job, strip)


@helper
def _seek_speed(form: Any, job: Job, strip: Strip) -> None:
    """The incentive of Laval and Daganzo (2006), on speed beyond a lane's usual.

    That speed falls with density over weight, so the incentive is more mixing. As such
    it goes into the implicit step, and is stable on any grid.
    """
    planes, options, curve = (
        job.worker.strip,
        job.problem.options[job.run],
        road_curve(job),
    )
    density, rows = job.shared.state[DENSITY], planes.shape[1]
    rate, nearly = (
        like(curve.jam, options[INCENTIVE] / curve.free),
        like(curve.jam, 1e-5),
    )
    for row in range(rows):
        u, weight = density[row, strip.begin :], planes[WEIGHT, row]
        crowd, speed = planes[SPARE, row], planes[MOVED, row]
        for i in range(strip.size):
            crowd[i] = u[i] / weight[i]
            speed[i] = speed_at(form, curve, crowd[i])
    for row in range(rows - 1):
        up, down = planes[UP, row], planes[DOWN, row]
        below, above = planes[WEIGHT, row], planes[WEIGHT, row + 1]
        crowd, next_crowd = planes[SPARE, row], planes[SPARE, row + 1]
        speed, next_speed = planes[MOVED, row], planes[MOVED, row + 1]
        for i in range(strip.size):
            slower = max(crowd[i], next_crowd[i])
            gap = abs(crowd[i] - next_crowd[i]) + nearly * (slower + nearly)
            urge = rate * slower * abs(speed[i] - next_speed[i]) / gap
            more_up, more_down = mixing_rates(urge, below[i], above[i])
            up[i] += more_up
            down[i] += more_down
        u, next_u = density[row, strip.begin :], density[row + 1, strip.begin :]
        excess, next_excess = planes[CARRIED, row], planes[CARRIED, row + 1]
        for i in range(strip.size if options[CARRIES_EXCESS] else 0):
            gain = per_vehicle(next_excess[i], next_u[i]) - per_vehicle(excess[i], u[i])
            to_left, to_right = mixing_rates(rate * abs(gain), below[i], above[i])
            up[i] += to_left if gain > 0 else ZERO
            down[i] += ZERO if gain > 0 else to_right


@helper
def _follow_weights(form: Any, job: Job, strip: Strip) -> None:
    """The drift by which traffic in balance stays in balance as it drives on.

    Each row hands on what its share of the flow loses across the cell.
    """
    planes, lines = job.worker.strip, job.worker.strip_lines
    rows, surplus, speed = planes.shape[1], lines[TOTAL], lines[SPEED]
    for plane in (BEHIND, AHEAD):
        _as_flows(form, job, strip, planes[plane])
        normalise(planes[plane], strip, speed)
    per_cell = like(speed[0], 1 / job.problem.along.spacing)
    most = like(per_cell, 4 * rows)  # It only binds where nobody drives.
    for i in range(strip.size):
        surplus[i], speed[i] = ZERO, ONE / speed[i]
    for row in range(rows - 1):
        up, down = planes[UP, row], planes[DOWN, row]
        behind, ahead = planes[BEHIND, row], planes[AHEAD, row]
        below, above = planes[WEIGHT, row], planes[WEIGHT, row + 1]
        for i in range(strip.size):
            surplus[i] += behind[i] - ahead[i]
            source = below[i] if surplus[i] > 0 else above[i]
            rate = per_cell * speed[i] * min(abs(surplus[i]) / source, most)
            up[i] += rate if surplus[i] > 0 else ZERO
            down[i] += ZERO if surplus[i] > 0 else rate


@helper
def _as_flows(form: Any, job: Job, strip: Strip, weights: np.ndarray) -> None:
    """Multiply weights by the speeds that go with them."""
    lanes, curve, mean = (
        job.problem.lanes,
        road_curve(job),
        job.worker.strip_lines[MEAN],
    )
    evenness, least = lanes.evenness[strip.begin :], like(curve.jam, NOBODY)
    for row in range(len(weights)):
        weight = weights[row]
        wider = lanes.traits[job.run, OWN_WEIGHT, row] - ONE
        faster = lanes.traits[job.run, OWN_SPEED, row] - ONE
        for i in range(strip.size):
            kept = ONE - evenness[i]
            speed = speed_at(form, curve, weight[i] * mean[i] / (ONE + wider * kept))
            weight[i] *= (ONE + faster * kept) * speed + least


@helper
def _escape(job: Job, strip: Strip) -> None:
    planes, closures = job.worker.strip, job.problem.lanes.closures
    rows_in_lane = job.problem.options[job.run, ROWS_IN_LANE]
    rate = like(planes[UP, 0, 0], _ESCAPE * rows_in_lane)
    for row in range(planes.shape[1] - 1):
        _leave_closed(planes[UP, row], closures, row, strip, rate)
        _leave_closed(planes[DOWN, row], closures, row + 1, strip, -rate)


@helper
def _take_any_gap(job: Job, strip: Strip) -> None:
    """Along a taper all lanes mix at once, or the far ones would be left with room."""
    planes, closures = job.worker.strip, job.problem.lanes.closures
    rows, urge = planes.shape[1], job.worker.strip_lines[TOTAL]
    rate = like(urge[0], _MERGING * job.problem.options[job.run, ROWS_IN_LANE] ** 2)
    fill(urge, strip, ZERO)
    for row in (0, rows - 1):  # Every closure takes one of these.
        distance = closures[DISTANCE, row, strip.begin :]
        by_taper = closures[PER_TAPER, row, strip.begin :]
        for i in range(strip.size):
            is_tapering = (distance[i] * by_taper[i] > ZERO) & (
                distance[i] * by_taper[i] < ONE
            )
            urge[i] = rate if is_tapering else urge[i]
    for row in range(rows - 1):
        up, down = planes[UP, row], planes[DOWN, row]
        below, above = planes[WEIGHT, row], planes[WEIGHT, row + 1]
        for i in range(strip.size):
            more_up, more_down = mixing_rates(urge[i], below[i], above[i])
            up[i] += more_up
            down[i] += more_down


@inline
def _leave_closed(
    rates: np.ndarray, closures: np.ndarray, row: int, strip: Strip, rate: Any
) -> None:
    """A negative `rate` is for closures from the left."""
    part, distance = (
        closures[PART, row, strip.begin :],
        closures[DISTANCE, row, strip.begin :],
    )
    for i in range(strip.size):
        is_caught = (distance[i] < 0) & (part[i] * rate >= abs(rate))
        rates[i] += abs(rate) if is_caught else ZERO
