"""A changing road's part in the time loop: its start, its changes and its records."""

import numpy as np

from trafficxr.compiling import helper
from trafficxr.solver.arithmetic import ZERO, vacuum
from trafficxr.solver.hooks import call
from trafficxr.solver.layout import Sheet
from trafficxr.solver.road.lanes import mix, move_to_open_lanes
from trafficxr.solver.road.layout import (
    PASSED,
    SATURATION,
    SERVED,
    SPENT,
    WAITING,
    Road,
)
from trafficxr.solver.road.painting import clear, paint


@helper
def open_road(road: Road, sheet: Sheet, run: int) -> None:
    for k in range(len(road.book)):
        road.book[k] = 0.0
    for ramp in range(len(road.order)):
        road.ramps[WAITING, ramp] = road.waiting[run, ramp]
    paint(road, sheet, run, 0.0)
    mix(sheet.state, sheet.variables, road.lanes)
    if road.speeds_are_open:
        clear(sheet)
        change_road(road, sheet, run, 0.0)


@helper
def change_road(road: Road, sheet: Sheet, run: int, time: float) -> None:
    """Drivers keep their departure from the closure's speed as the road changes."""
    if road.hooks.rebase:
        call(road.hooks.rebase, sheet, -1.0)
    paint(road, sheet, run, time)
    mix(sheet.state, sheet.variables, road.lanes)
    if road.hooks.rebase:
        call(road.hooks.rebase, sheet, 1.0)


@helper
def save_road(
    road: Road, sheet: Sheet, fields: np.ndarray, run: int, slot: int
) -> None:
    """Fill `fields` (plane, y, x) with density, and the speeds that the hook gives."""
    density, saved = sheet.state[0], road.saved_cells[run, slot]
    rows, size = density.shape
    call(road.hooks.speeds, sheet, 0.0)
    for plane in range(1, len(fields)):
        for row, i in np.ndindex(rows, size):
            is_used = density[row, i] > vacuum(density[row, i])
            fields[plane, row, i] = sheet.work[plane - 1, row, i] if is_used else ZERO
    move_to_open_lanes(fields[0], road.lanes, sheet.along[1])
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
