"""Copying the state: from the initial field, to the result, and aside and back."""

import numpy as np

from trafficxr.compiling import helper, inline, reduction
from trafficxr.solver.arithmetic import ZERO, vacuum
from trafficxr.solver.hooks import call_hook, call_part
from trafficxr.solver.layout import DENSITY
from trafficxr.solver.problem import ON_ROAD, TALLIES, Job, sheet_of
from trafficxr.solver.references import Ref


@helper
def begin(job: Job) -> None:
    initial, field = job.problem.initial, job.problem.field[job.run]
    state, ledger = job.shared.state, job.shared.ledger
    for row in range(job.worker.first_row, job.worker.last_row):
        for variable in range(initial.shape[1]):
            source, target = initial[field, variable, row], state[variable, row]
            for i in range(len(source)):
                target[i] = source[i]
        for tally in range(TALLIES):
            ledger[tally, row] = 0.0


def save(job: Ref[Job], slot: int) -> float:
    ledger, saved = job.shared.ledger, job.records.ledger[job.run, slot]
    for row in range(job.worker.first_row, job.worker.last_row):
        target = job.records.fields[DENSITY, job.run, slot, row]
        ledger[ON_ROAD, row] = _copy_and_sum(job.shared.state[DENSITY, row], target)
        for tally in range(TALLIES):
            saved[tally, row] = ledger[tally, row]
    if job.program.save_lanes:
        call_part(job.program.save_lanes, job, slot)
    elif job.program.save_speeds:
        call_part(job.program.save_speeds, job, slot)
    return 0.0


@reduction
def _copy_and_sum(source: np.ndarray, target: np.ndarray) -> float:
    total = 0.0
    for i in range(len(source)):
        target[i] = source[i]
        total += source[i]
    return total


def save_speeds(job: Ref[Job], slot: int) -> float:
    state, fields = job.shared.state, job.records.fields
    for row in range(job.worker.first_row, job.worker.last_row):
        u = state[DENSITY, row]
        for variable in range(1, len(fields)):
            momentum, speed = state[variable, row], fields[variable, job.run, slot, row]
            for i in range(len(u)):
                speed[i] = momentum[i] / u[i] if u[i] > vacuum(u[i]) else ZERO
    return 0.0


@helper
def save_hook_speeds(job: Job, slot: int) -> None:
    """Save the speeds that the equation's hook gives, in all rows."""
    sheet, fields = sheet_of(job), job.records.fields
    density = sheet.state[DENSITY]
    call_hook(job.program.speeds, sheet, 0.0)
    for plane in range(1, len(fields)):
        for row in range(len(density)):
            u, speed = density[row], sheet.work[plane - 1, row]
            target = fields[plane, job.run, slot, row]
            for i in range(len(u)):
                target[i] = speed[i] if u[i] > vacuum(u[i]) else ZERO


def set_aside(job: Ref[Job], aside: bool) -> float:
    """Put everything that a step changes aside, or else take it back."""
    shared, mine = job.shared, slice(job.worker.first_row, job.worker.last_row)
    for row in range(mine.start, mine.stop):
        for variable in range(len(shared.spare_state)):
            _keep(shared.state[variable, row], shared.spare_state[variable, row], aside)
    for tally in range(TALLIES):
        _keep(shared.ledger[tally][mine], shared.spare_ledger[tally][mine], aside)
    if job.program.change_road:
        _keep(job.road.book, job.road.spare_book, aside)
    return 0.0


@inline
def _keep(live: np.ndarray, spare: np.ndarray, aside: bool) -> None:
    source, target = (live, spare) if aside else (spare, live)
    for i in range(len(source)):
        target[i] = source[i]
