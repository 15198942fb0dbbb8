"""The time loop: dimensional splitting, in strides that ignore the saved times.

A time within a stride is reached by a *side step* from that stride's beginning, which
is then undone. So a state is the same whichever others are saved.
"""

from typing import NamedTuple

import numpy as np

from trafficxr.compiling import entry_point, helper
from trafficxr.solver.ghosts import locate
from trafficxr.solver.hooks import call
from trafficxr.solver.layout import Sheet
from trafficxr.solver.problem import Problem, Records, Shared, Worker
from trafficxr.solver.road.lanes import mix
from trafficxr.solver.road.layout import SIMULTANEOUS, Road
from trafficxr.solver.road.painting import next_change
from trafficxr.solver.road.running import change_road, open_road, save_road
from trafficxr.solver.saving import begin, save_density, save_speeds, set_aside
from trafficxr.solver.sweeping import count_steps, sweep


class _Job(NamedTuple):
    problem: Problem
    shared: Shared
    worker: Worker
    records: Records
    run: int
    rows: range  # that this thread copies


@entry_point
def march(
    state: np.ndarray,
    problem: Problem,
    shared: Shared,
    worker: Worker,
    records: Records,
) -> None:
    """Fill `records`. The precision of `state` picks the compiled version.

    Every thread of a team runs this same loop on its own share of the lines.
    """
    _march(problem, shared, worker, records, None)


@entry_point
def march_on_road(
    state: np.ndarray,
    problem: Problem,
    shared: Shared,
    worker: Worker,
    records: Records,
    road: Road,
) -> None:
    """The same on a road that changes, for one thread. `march` compiles without it."""
    _march(problem, shared, worker, records, road)


@helper
def _march(
    problem: Problem,
    shared: Shared,
    worker: Worker,
    records: Records,
    road: Road | None,
) -> None:
    size, rank, team = shared.state.shape[1], worker.rank, worker.team
    rows = range(size * rank // team, size * (rank + 1) // team)
    duration = problem.leads[-1]
    for run in range(len(problem.field)):
        job = _Job(problem, shared, worker, records, run, rows)
        begin(problem.initial[problem.field[run]], shared, rows)
        if road is not None:
            open_road(road, _sheet(job), run)
        time, slot = 0.0, 0
        while time < duration:
            until = duration
            if road is not None:
                until = next_change(road.events[run], time, duration)
            slot = _advance(job, road, time, until, slot)
            if slot < 0:
                return
            time = until
            if road is not None:
                change_road(road, _sheet(job), run, time)
        for last in range(slot, len(problem.leads)):
            _save(job, road, last)


@helper
def _meet(worker: Worker, time: float) -> bool:
    """Wait for the team and report progress. False means that the user gave up."""
    return worker.meeting == 0 or call(worker.meeting, time, 0.0) == 0


@helper
def _advance(job: _Job, road: Road | None, time: float, until: float, slot: int) -> int:
    """Go to `until`, and save the times before it. Returns the next slot, or −1."""
    leads = job.problem.leads
    count = count_steps(until - time, job.problem.stride[job.run])
    length, reached = (until - time) / count, time
    for k in range(count):
        start = time + k * length
        while slot < len(leads) - 1 and leads[slot] < start + length - SIMULTANEOUS:
            if leads[slot] <= reached + SIMULTANEOUS:
                _save(job, road, slot)
            else:
                set_aside(job.shared, road, job.rows, True)
                part = max(leads[slot] - start, 0.0)
                _stride(job, road, (reached, start, part), True)
                _save(job, road, slot)
                set_aside(job.shared, road, job.rows, False)
            slot += 1
        reached = _stride(job, road, (reached, start, length), k == count - 1)
        if not _meet(job.worker, reached):
            return -1
    return slot


@helper
def _stride(
    job: _Job, road: Road | None, span: tuple[float, float, float], is_last: bool
) -> float:
    """Strang splitting is x(h/2) y(h) x(h/2), and first-order splitting x(h) y(h).

    `span` is how far the sweeps along the road have got, the stride's start and h.
    Unless this stride is the last, its second half is left to the next, to be done in
    one sweep with its first. Returns how far those sweeps have then got.
    """
    (reached, start, length), problem, worker = span, job.problem, job.worker
    sideways = problem.across.transfer != 0
    halves = problem.strang and (sideways or problem.react != 0 or problem.drift != 0)
    if length > 0:
        goal = start + (0.5 if halves else 1.0) * length
        parts = 2 if halves and reached < start and not problem.fuse else 1
        _sweep(job, road, True, (reached, goal - reached, parts))
        reached = goal
        if problem.react != 0 or problem.drift != 0:
            _react(job, reached, length, True)
        if sideways:
            _sweep(job, road, False, (reached, length, 1))
        if problem.drift != 0:
            _react(job, reached, length, False)
    if is_last:
        if halves:
            rest = start + length - reached
            _sweep(job, road, True, (reached, rest, 1))
        reached = start + length
        _meet(worker, reached)
    return reached


@helper
def _sweep(
    job: _Job, road: Road | None, along: bool, span: tuple[float, float, int]
) -> None:
    _meet(job.worker, span[0])
    sweep(job.problem, job.shared, job.worker, road, job.run, along, span)
    if road is not None:
        mix(job.shared.state, job.problem.initial.shape[1], road.lanes)


@helper
def _sheet(job: _Job) -> Sheet:
    problem, shared, run = job.problem, job.shared, job.run
    return Sheet(
        problem.along.constants[run],
        problem.across.constants[run],
        problem.options[run],
        shared.state,
        shared.work,
        shared.measured,
        problem.initial.shape[1],
        problem.along.ends,
        problem.along.spacing,
        problem.across.spacing,
    )


@helper
def _react(job: _Job, time: float, dt: float, before: bool) -> None:
    """The terms that are no transport, `before` the step across the road or after."""
    problem, measured = job.problem, job.shared.measured
    _meet(job.worker, time)
    if job.worker.rank != 0:
        return
    if problem.drift:
        call(problem.drift, _sheet(job), dt / 2)
    if before and problem.react:
        table = problem.measurements.table[job.run]
        ghosts = problem.measurements.ghosts[table]
        early, way = locate(problem.measurements.times[table], time)
        for side, variable, row in np.ndindex(measured.shape):
            a = ghosts[early, side, variable, 0, row]
            b = ghosts[early + 1, side, variable, 0, row]
            measured[side, variable, row] = a + way * (b - a)
        call(problem.react, _sheet(job), dt)


@helper
def _save(job: _Job, road: Road | None, slot: int) -> None:
    save_density(job.records, job.shared, job.run, slot, job.rows)
    if road is None:
        save_speeds(job.records, job.shared, job.run, slot, job.rows)
    else:
        save_road(
            road, _sheet(job), job.records.fields[:, job.run, slot], job.run, slot
        )
