"""The weights toward which a strip of cross-sections moves."""

from typing import Any, NamedTuple

import numpy as np

from trafficxr.compiling import helper, inline
from trafficxr.solver.arithmetic import HALF, ONE, ZERO, clip, like, value_range
from trafficxr.solver.curves import Curve, load
from trafficxr.solver.equations.options import INCENTIVE, KNEE
from trafficxr.solver.lanes.layout import (
    AHEAD,
    BEHIND,
    CROWD,
    DISTANCE,
    FULL,
    MEAN,
    NOBODY,
    OWN_WEIGHT,
    PART,
    PER_NOTICE,
    PER_TAPER,
    SCALE,
    SPARE,
    TOTAL,
    UNEVEN,
    WEIGHT,
    YIELD,
)
from trafficxr.solver.layout import DENSITY
from trafficxr.solver.problem import Job


class Strip(NamedTuple):
    """Neighbouring cross-sections, few enough for their scratch to stay cached."""

    begin: int
    size: int


@inline
def road_curve(job: Job) -> Curve:
    return load(job.problem.along.constants[job.run], 1.0)


@inline
def changes_along_road(job: Job) -> bool:
    lanes = job.problem.lanes
    return len(lanes.closures) > 0 or lanes.weights.shape[3] > 1


@helper
def find_means(job: Job, strip: Strip) -> bool:
    """Fill the line of mean densities. Returns whether the rates depend on none."""
    density, mean = job.shared.state[DENSITY], job.worker.strip_lines[MEAN]
    each, options = like(mean[0], 1 / len(density)), job.problem.options[job.run]
    fill(mean, strip, ZERO)
    for row in range(len(density)):
        u = density[row, strip.begin :]
        for i in range(strip.size):
            mean[i] += each * u[i]
    _, highest = value_range(mean, 0, strip.size)
    is_simple = job.problem.lanes.is_simple and options[INCENTIVE] == 0
    return is_simple and highest <= options[KNEE]


@helper
def find_balance(job: Job, strip: Strip) -> None:
    """Fill the plane of weights and, if they change along the road, those at faces."""
    planes = job.worker.strip
    if job.problem.lanes.is_simple:
        _of_curves(job, strip, planes[WEIGHT])
        return
    varies = changes_along_road(job)
    for side in range(1 + varies):
        _at_face(job, strip, side, planes[BEHIND + side if varies else WEIGHT])
    for row in range(planes.shape[1] if varies else 0):
        weight, behind, ahead = (
            planes[WEIGHT, row],
            planes[BEHIND, row],
            planes[AHEAD, row],
        )
        for i in range(strip.size):
            weight[i] = HALF * (behind[i] + ahead[i])


@inline
def fill(line: np.ndarray, strip: Strip, value: Any) -> None:
    for i in range(strip.size):
        line[i] = value


@inline
def _unevenness(density: Any, knee: Any, jam: Any) -> Any:
    """The part of their differences that the lanes' curves keep at a mean density."""
    beyond = max(min(density, jam), knee)
    return knee * (jam - beyond) / (beyond * (jam - knee))


@inline
def own_density(extra: Any, density: Any, knee: Any, jam: Any) -> Any:
    """Where a curve of the weight 1 + `extra` matches the road's at `density`."""
    return (ONE + extra * _unevenness(density, knee, jam)) * density


@helper
def _of_curves(job: Job, strip: Strip, weights: np.ndarray) -> None:
    jam, lines = road_curve(job).jam, job.worker.strip_lines
    knee = like(jam, job.problem.options[job.run, KNEE])
    mean, uneven = lines[MEAN], lines[UNEVEN]
    for i in range(strip.size):
        uneven[i] = _unevenness(mean[i], knee, jam)
    for row in range(len(weights)):
        extra = job.problem.lanes.traits[job.run, OWN_WEIGHT, row] - ONE
        weight = weights[row]
        for i in range(strip.size):
            weight[i] = ONE + extra * uneven[i]


@helper
def _at_face(job: Job, strip: Strip, side: int, weights: np.ndarray) -> None:
    """The weights at the face behind (0) or ahead (1), for each cell's own density."""
    lines, shares = job.worker.strip_lines, job.worker.strip[SPARE]
    total, scale, crowd = lines[TOTAL], lines[SCALE], lines[CROWD]
    rows, mean, least = len(weights), lines[MEAN], like(crowd[0], NOBODY)
    _openness(job, strip, side, weights)
    _add_up(weights, strip, total, least)
    for i in range(strip.size):
        crowd[i] = like(least, rows) * mean[i] / total[i]
    _look_up(job, strip, side, shares)
    fill(scale, strip, least * least)
    for row in range(rows):
        weight, share = weights[row], shares[row]
        for i in range(strip.size):
            scale[i] += weight[i] * share[i]
    for i in range(strip.size):
        scale[i] = total[i] / scale[i]
    _give_way(job, strip, weights, shares)
    normalise(weights, strip, total)


@inline
def _add_up(weights: np.ndarray, strip: Strip, total: np.ndarray, start: Any) -> None:
    fill(total, strip, start)
    for row in range(len(weights)):
        weight = weights[row]
        for i in range(strip.size):
            total[i] += weight[i]


@helper
def normalise(weights: np.ndarray, strip: Strip, total: np.ndarray) -> None:
    """Give each cross-section's weights the mean 1. `total` keeps the factor."""
    _add_up(weights, strip, total, ZERO)
    for i in range(strip.size):
        total[i] = like(total[i], len(weights)) / total[i]
    for row in range(len(weights)):
        weight = weights[row]
        for i in range(strip.size):
            weight[i] *= total[i]


@helper
def _openness(job: Job, strip: Strip, side: int, openness: np.ndarray) -> None:
    """The part of each row that drivers still use, with a closure ahead or here.

    They leave early as far as the open lanes have room, and otherwise along the taper.
    """
    closures, lines = job.problem.lanes.closures, job.worker.strip_lines
    if not len(closures):
        for row in range(len(openness)):
            fill(openness[row], strip, ONE)
        return
    mean, needed = lines[MEAN], lines[YIELD]
    critical = job.problem.lanes.critical[strip.begin :]
    shift = like(mean[0], (side - 0.5) * job.problem.along.spacing)
    each = like(shift, 1 / len(openness))
    fill(needed, strip, like(shift, NOBODY))
    for row in range(len(openness)):
        part = closures[PART, row, strip.begin :]
        for i in range(strip.size):
            needed[i] += each * abs(part[i])
    for i in range(strip.size):
        needed[i] = ONE + (mean[i] - critical[i]) / (critical[i] * needed[i])
    for row in range(len(openness)):
        used, part = openness[row], closures[PART, row, strip.begin :]
        distance = closures[DISTANCE, row, strip.begin :]
        by_taper = closures[PER_TAPER, row, strip.begin :]
        by_notice = closures[PER_NOTICE, row, strip.begin :]
        for i in range(strip.size):
            left = max(distance[i] - shift, ZERO)
            early, late = min(left * by_notice[i], ONE), min(left * by_taper[i], ONE)
            used[i] = ONE - abs(part[i]) * (ONE - clip(needed[i], early * early, late))


@helper
def _look_up(job: Job, strip: Strip, side: int, shares: np.ndarray) -> None:
    """The given weights, which are linear in density between the nodes."""
    lanes, crowd = job.problem.lanes, job.worker.strip_lines[CROWD]
    table, nodes = lanes.weights[lanes.table[job.run]], lanes.nodes[job.run]
    way = job.worker.strip_lines[YIELD]
    for node in range(len(nodes)):
        if node:
            low, rate = nodes[node - 1], ONE / (nodes[node] - nodes[node - 1])
            for i in range(strip.size):
                way[i] = clip((crowd[i] - low) * rate, ZERO, ONE)
        else:
            fill(way, strip, ONE)
        for row in range(len(shares)):
            share, given = shares[row], table[node, row]
            if not node:
                fill(share, strip, ZERO)
            if len(given) == 1:
                value = given[0]
                for i in range(strip.size):
                    share[i] += way[i] * (value - share[i])
            else:
                given = given[strip.begin + side :]
                for i in range(strip.size):
                    share[i] += way[i] * (given[i] - share[i])


@helper
def _give_way(job: Job, strip: Strip, weights: np.ndarray, shares: np.ndarray) -> None:
    """Turn openness into weights, which go toward the curves' own as far as they must.

    No lane may be free while the road is congested, or the reverse: that would waste
    capacity. Nor may one be asked to hold more than it can.
    """
    lanes, lines, curve = job.problem.lanes, job.worker.strip_lines, road_curve(job)
    crowd, uneven, given_up = lines[CROWD], lines[UNEVEN], lines[YIELD]
    evenness, scale, jam = lanes.evenness[strip.begin :], lines[SCALE], curve.jam
    knee, full = like(jam, job.problem.options[job.run, KNEE]), like(jam, FULL) * jam
    least, critical = like(jam, NOBODY), lanes.critical[strip.begin :]
    for i in range(strip.size):
        crowd[i], given_up[i] = min(crowd[i], jam), ZERO
        uneven[i] = (ONE - evenness[i]) * _unevenness(crowd[i], knee, jam)
    for row in range(len(weights)):
        extra = lanes.traits[job.run, OWN_WEIGHT, row] - ONE
        weight, share = weights[row], shares[row]
        for i in range(strip.size):
            own = (ONE + extra * uneven[i]) * crowd[i]
            asked, is_free = share[i] * scale[i] * crowd[i], crowd[i] <= critical[i]
            peak = own_density(extra * (ONE - evenness[i]), critical[i], knee, jam)
            low, high = ZERO if is_free else peak, peak if is_free else max(own, full)
            # Rounding must not look like a wish, where the two agree.
            gap = abs(asked - own) + like(jam, 1e-6) * own + least
            needed = min(abs(asked - clip(asked, low, high)) / gap, ONE)
            given_up[i] = max(given_up[i], weight[i] * needed)
    for row in range(len(weights)):
        extra = lanes.traits[job.run, OWN_WEIGHT, row] - ONE
        weight, share = weights[row], shares[row]
        for i in range(strip.size):
            asked = share[i] * scale[i]
            granted = asked + given_up[i] * (ONE + extra * uneven[i] - asked)
            weight[i] = max(weight[i] * granted, least)
