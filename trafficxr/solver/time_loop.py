"""The time loop: dimensional splitting from one saved time to the next."""

import numpy as np

from trafficxr.compiling import entry_point, helper, reduction
from trafficxr.solver.arithmetic import ZERO, clip, vacuum
from trafficxr.solver.ghosts import locate
from trafficxr.solver.hooks import call
from trafficxr.solver.layout import Sheet
from trafficxr.solver.problem import ON_ROAD, Problem, Records, Shared, Worker
from trafficxr.solver.road import merge, next_change, paint
from trafficxr.solver.sweeping import count_steps, sweep


@entry_point
def march(
    fields: np.ndarray,
    records: Records,
    problem: Problem,
    shared: Shared,
    worker: Worker,
) -> None:
    """Fill `fields` (variable, run, lead, y, x) and `records`.

    Every thread of a team runs this same loop on its own share of the lines.
    """
    rows = shared.state.shape[1]
    mine = (rows * worker.rank // worker.team, rows * (worker.rank + 1) // worker.team)
    has_road = len(shared.state) > problem.initial.shape[1]
    for run in range(len(problem.field)):
        events, time = problem.road.events[run], 0.0
        _begin(problem.initial[problem.field[run]], shared, mine)
        if has_road and worker.rank == 0:
            paint(events, shared, time)
        _meet(worker, time)
        for slot in range(len(problem.leads)):
            while time < problem.leads[slot]:
                until = next_change(events, time, problem.leads[slot])
                if not _advance(problem, shared, worker, run, time, until):
                    return
                time = until
                if len(events):
                    paint(events, shared, time)
            _save(fields, records, shared, has_road, (run, slot), mine)


@helper
def _meet(worker: Worker, time: float) -> bool:
    """Wait for the team and report progress. False means that the user gave up."""
    return worker.meeting == 0 or call(worker.meeting, time, 0.0) == 0


@helper
def _advance(
    problem: Problem,
    shared: Shared,
    worker: Worker,
    run: int,
    time: float,
    until: float,
) -> bool:
    """Strang splitting is x(h/2) y(h) x(h/2), and first-order splitting x(h) y(h)."""
    count = count_steps(until - time, problem.stride[run])
    stride = (until - time) / count
    sideways = problem.across.transfer != 0
    merges = shared.state.shape[1] > 1 and problem.road.events.shape[1] > 0
    reacts = problem.react != 0 or problem.drift != 0 or merges
    halves = problem.strang and (sideways or reacts)
    reached = time
    for k in range(count):
        goal = time + (k + (0.5 if halves else 1.0)) * stride
        # One sweep does the last stride's second half and this one's first.
        parts = 2 if halves and k > 0 and not problem.fuse else 1
        if not _meet(worker, reached):
            return False
        sweep(problem, shared, worker, run, True, (reached, goal - reached, parts))
        reached = goal
        if reacts:
            _meet(worker, reached)
            if worker.rank == 0:
                _react(problem, shared, run, reached, stride, True)
        if sideways:
            _meet(worker, reached)
            sweep(problem, shared, worker, run, False, (reached, stride, 1))
        if problem.drift != 0 or merges:
            _meet(worker, reached)
            if worker.rank == 0:
                _react(problem, shared, run, reached, stride, False)
    if halves:
        _meet(worker, reached)
        sweep(problem, shared, worker, run, True, (reached, until - reached, 1))
    return _meet(worker, until)


@helper
def _react(
    problem: Problem, shared: Shared, run: int, time: float, dt: float, before: bool
) -> None:
    """The terms that are no transport, `before` the step across the road or after."""
    variables = problem.initial.shape[1]
    sheet = Sheet(
        problem.along.constants[run],
        problem.across.constants[run],
        problem.options[run],
        shared.state,
        shared.work,
        shared.measured,
        variables,
        problem.along.ends,
        problem.along.spacing,
        problem.across.spacing,
    )
    if problem.drift:
        call(problem.drift, sheet, dt / 2)
    if before and problem.react:
        table = problem.measurements.table[run]
        ghosts = problem.measurements.ghosts[table]
        early, way = locate(problem.measurements.times[table], time)
        for side, variable, row in np.ndindex(shared.measured.shape):
            a = ghosts[early, side, variable, 0, row]
            b = ghosts[early + 1, side, variable, 0, row]
            shared.measured[side, variable, row] = a + way * (b - a)
        call(problem.react, sheet, dt)
    if not before and shared.state.shape[1] > 1 and problem.road.events.shape[1]:
        merge(shared, variables, sheet.along[1], dt)


@helper
def _begin(initial: np.ndarray, shared: Shared, rows: tuple[int, int]) -> None:
    for row in range(rows[0], rows[1]):
        for variable in range(len(initial)):
            source, target = initial[variable, row], shared.state[variable, row]
            for i in range(len(source)):
                target[i] = source[i]
        for tally in range(len(shared.ledger)):
            shared.ledger[tally, row] = 0.0
    for index in np.ndindex(shared.ramps.shape):
        shared.ramps[index] = 0.0


@reduction
def _copy_and_sum(source: np.ndarray, target: np.ndarray) -> float:
    total = 0.0
    for i in range(len(source)):
        target[i] = source[i]
        total += source[i]
    return total


@helper
def _save(
    fields: np.ndarray,
    records: Records,
    shared: Shared,
    has_road: bool,
    where: tuple[int, int],
    rows: tuple[int, int],
) -> None:
    run, slot = where
    for row in range(rows[0], rows[1]):
        u = shared.state[0, row]
        shared.ledger[ON_ROAD, row] = _copy_and_sum(u, fields[0, run, slot, row])
        for tally in range(len(shared.ledger)):
            records.ledger[run, slot, tally, row] = shared.ledger[tally, row]
        for variable in range(1, len(fields)):
            momentum, speed = (
                shared.state[variable, row],
                fields[variable, run, slot, row],
            )
            for i in range(len(u)):
                speed[i] = momentum[i] / u[i] if u[i] > vacuum(u[i]) else ZERO
            if variable == 1 and has_road:
                limit = shared.state[-1, row]
                for i in range(len(u)):
                    speed[i] = clip(speed[i], ZERO, limit[i])
    for tally, ramp in np.ndindex(records.ramps.shape[2:]):
        records.ramps[run, slot, tally, ramp] = shared.ramps[tally, ramp]
