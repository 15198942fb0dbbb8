"""A changing road's part in the time loop: its start, its changes and its records."""

from trafficxr.compiling import helper
from trafficxr.solver.curves import JAM
from trafficxr.solver.hooks import call_hook, call_part
from trafficxr.solver.layout import DENSITY, Sheet
from trafficxr.solver.problem import Job, sheet_of
from trafficxr.solver.references import Ref
from trafficxr.solver.road.lanes import mix, move_to_open_lanes
from trafficxr.solver.road.layout import (
    PASSED,
    SATURATION,
    SERVED,
    SPENT,
    WAITING,
)
from trafficxr.solver.road.painting import clear, next_change, paint
from trafficxr.solver.saving import save_hook_speeds


def change_road(job: Ref[Job], time: float) -> float:
    """Make the road what it is at `time`. Returns the time of its next change."""
    road, sheet, rebase = job.road, sheet_of(job), job.program.rebase
    if time == 0:
        _open(job, sheet)
    if time > 0 or road.speeds_are_open:
        # Drivers keep their departure from the closure's speed as the road changes.
        if rebase:
            call_hook(rebase, sheet, -1.0)
        paint(job, sheet, time)
        call_part(job.program.mix_lanes, job)
        if rebase:
            call_hook(rebase, sheet, 1.0)
    return next_change(road.events[job.run], time, job.problem.leads[-1])


@helper
def _open(job: Job, sheet: Sheet) -> None:
    road = job.road
    for k in range(len(road.book)):
        road.book[k] = 0.0
    for ramp in range(len(road.order)):
        road.ramps[WAITING, ramp] = road.waiting[job.run, ramp]
    paint(job, sheet, 0.0)
    call_part(job.program.mix_lanes, job)
    if road.speeds_are_open:
        clear(sheet)
        if job.program.shape_lanes:
            call_part(job.program.shape_lanes, job, True)


def mix_lanes(job: Ref[Job]) -> float:
    mix(job.shared.state, job.problem.initial.shape[1], job.road.lanes)
    return 0.0


def save_road(job: Ref[Job], slot: int) -> float:
    """Save the speeds that the hook gives, the lanes in use, and the tallies."""
    road, run, sheet, fields = job.road, job.run, sheet_of(job), job.records.fields
    density, saved = sheet.state[DENSITY], road.saved_cells[run, slot]
    rows, size = density.shape
    save_hook_speeds(job, slot)
    move_to_open_lanes(fields[DENSITY, run, slot], road.lanes, sheet.along[JAM])
    for i in range(size):
        spent = passed = vehicles = 0.0
        for row in range(rows):
            spent += road.tallies[SPENT, i * rows + row]
            passed += road.tallies[PASSED, i * rows + row]
            vehicles += density[row, i]
        saved[SPENT, i], saved[PASSED, i] = spent, passed
        saved[SATURATION, i] = vehicles / rows / road.queue_density[i]
    for ramp in range(len(road.order)):
        for tally in (SERVED, WAITING):
            road.saved_ramps[run, slot, tally, ramp] = road.ramps[tally, ramp]
    return 0.0
