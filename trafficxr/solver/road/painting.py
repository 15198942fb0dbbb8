"""From the events in force to the road's planes."""

import math

import numpy as np

from trafficxr.compiling import helper, inline
from trafficxr.solver.arithmetic import HUGE, clip
from trafficxr.solver.curves import FREE
from trafficxr.solver.hooks import call_hook, call_part
from trafficxr.solver.layout import CAPACITY, LIMIT, SEAM, SHARE, Sheet
from trafficxr.solver.problem import Job
from trafficxr.solver.road.layout import (
    AMOUNT,
    BEGIN,
    CLOSE_LEFT,
    CLOSE_RIGHT,
    END,
    FIRST,
    KIND,
    LAST,
    MIXING,
    QUEUE_FLOW,
    RAMP,
    RATE,
    SIMULTANEOUS,
    SLOW_DOWN,
    TAPER,
    Road,
)

#: Time steps begin anew this often, in s, so a run that is split there is unchanged.
_ROUND = 60.0
_NONE = float(HUGE)  # as a limit or a capacity


@helper
def next_change(events: np.ndarray, time: float, latest: float) -> float:
    """The first time after `time` at which the steps begin anew, or `latest`."""
    change = (math.floor((time + SIMULTANEOUS) / _ROUND) + 1) * _ROUND
    for event in range(len(events)):
        for column in range(BEGIN, END + 1):
            if time + SIMULTANEOUS < events[event, column] < change - SIMULTANEOUS:
                change = events[event, column]
    return change if change < latest - SIMULTANEOUS else latest


@helper
def clear(sheet: Sheet) -> None:
    """Make the road open, as far as the closure's speed is concerned."""
    for index in np.ndindex(sheet.state[SHARE].shape):
        sheet.state[SHARE][index] = 1.0


@helper
def paint(job: Job, sheet: Sheet, time: float) -> None:
    """Write the road's state at `time` into its planes and ramp rates."""
    _apply_events(job.road, job.road.events[job.run], time)
    _fill_cells(job, sheet)
    state = sheet.state
    for plane in range(sheet.variables, len(state)):
        for row in range(1, state.shape[1]):
            for i in range(state.shape[2]):
                state[plane, row, i] = state[plane, 0, i]
    if job.program.paint_rows:
        call_part(job.program.paint_rows, job, time)


@inline
def holds(event: np.ndarray, time: float) -> bool:
    return event[BEGIN] <= time + SIMULTANEOUS < event[END]


@helper
def _apply_events(road: Road, events: np.ndarray, time: float) -> None:
    pieces = road.pieces
    for k in range(pieces.shape[1]):
        pieces[CLOSE_RIGHT, k], pieces[CLOSE_LEFT, k] = 0.0, 0.0
        pieces[SLOW_DOWN, k] = HUGE
    for place in np.ndindex(road.lanes.shape):
        road.lanes[place] = 0.0
    for ramp in range(len(road.order)):
        road.ramps[RATE, ramp] = 0.0
    for index in range(len(events)):
        event = events[index]
        if not holds(event, time):
            continue
        kind, first, last = int(event[KIND]), int(event[FIRST]), int(event[LAST])
        amount = event[AMOUNT]
        if kind == RAMP:
            road.ramps[RATE, first] = amount
        elif kind == SLOW_DOWN:
            for k in range(first, last):
                pieces[kind, k] = min(pieces[kind, k], amount)
        elif amount > 0 and first < last:
            for k in range(first, last):
                pieces[kind, k] = max(pieces[kind, k], amount)
            begin, end = cell_of(road, first), cell_of(road, last - 1) + 1
            _taper(road.lanes, kind, (begin, end), int(event[TAPER]), amount)


@helper
def cell_of(road: Road, piece: int) -> int:
    # Every cell has a piece or more, and few have more.
    cell = min(piece, len(road.first_piece) - 2)
    while road.first_piece[cell] > piece:
        cell -= 1
    return cell


@helper
def _taper(
    lanes: np.ndarray, side: int, cells: tuple[int, int], taper: int, amount: float
) -> None:
    """Drivers leave the closed strip before it, and return after it."""
    begin, end = cells
    for i in range(max(begin - taper, 0), min(end + taper, lanes.shape[1])):
        nearness = clip(1 - max(begin - i, i + 1 - end) / taper, 0.0, 1.0)
        lanes[side, i], lanes[MIXING, i] = max(lanes[side, i], amount * nearness), 1.0


@helper
def _fill_cells(job: Job, sheet: Sheet) -> None:
    """A cell takes as long to cross as its pieces, and has their least capacity."""
    road, program = job.road, job.program
    state, pieces, free = sheet.state, road.pieces, sheet.along[FREE]
    # Each is a search, and most cells are like the one before.
    known_limit = known_capacity = known_flow = known_density = -1.0
    for i in range(state.shape[2]):
        squeeze, pace, lowest, capacity = 0.0, 0.0, _NONE, _NONE
        for k in range(road.first_piece[i], road.first_piece[i + 1]):
            share = 1 - pieces[CLOSE_RIGHT, k] - pieces[CLOSE_LEFT, k]
            share, limit = (share, pieces[SLOW_DOWN, k]) if share > 1e-6 else (0.0, 0.0)
            if limit != known_limit:
                known_limit = limit
                known_capacity = call_hook(program.capacity_under, sheet, limit)
            capacity, lowest = min(capacity, share * known_capacity), min(lowest, limit)
            squeeze += road.piece_length[k] * (1 / max(share, 1e-9) - 1)
            pace += road.piece_length[k] / clip(limit, 1e-9, free)
        share = 1 / (1 + squeeze)
        if capacity / share != known_flow:
            known_flow = capacity / share
            queued = QUEUE_FLOW * known_flow
            known_density = call_hook(program.congested_density, sheet, queued)
        road.queue_density[i] = share * known_density if capacity > 0 else HUGE
        state[SHARE, 0, i] = share if share > 1e-6 else 0.0
        state[LIMIT, 0, i] = 1 / pace if 0 < lowest < free else lowest
        state[CAPACITY, 0, i], state[SEAM, 0, i] = capacity, road.is_seam[i]
