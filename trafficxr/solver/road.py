"""A road that changes: closed lanes, speed limits and ramp flows, as timed events."""

import numpy as np

from trafficxr.compiling import helper
from trafficxr.solver.arithmetic import HUGE, clip
from trafficxr.solver.problem import Shared
from trafficxr.solver.ramps import RATE

# Columns of an event. It holds for BEGIN ≤ time < END on the cells FIRST:LAST. For a
# ramp, FIRST is the ramp's number; TAPER is in cells.
KIND, BEGIN, END, FIRST, LAST, AMOUNT, TAPER = range(7)
# Kinds of event. The first two double as rows of `Shared.closed`.
CLOSE_RIGHT, CLOSE_LEFT, LIMIT, RAMP = range(4)
# Further rows: 2 + side is the share that drivers steer clear of.
_AVOIDED, _MERGING = 2, 4

#: Time in which drivers near a closure spread over the open lanes, in s.
MERGE_TIME = 1.0


@helper
def next_change(events: np.ndarray, time: float, latest: float) -> float:
    """The first time after `time` at which the road changes, or `latest`."""
    for event in range(len(events)):
        for column in range(BEGIN, END + 1):
            if time + 1e-9 < events[event, column] < latest - 1e-9:
                latest = events[event, column]
    return latest


@helper
def _open_share(right: float, left: float, row: int, rows: int) -> float:
    """The part of a row that lies between two closed strips."""
    share = clip(min((1 - left) * rows, row + 1) - max(right * rows, row), 0.0, 1.0)
    return share if share > 1e-6 else 0.0


@helper
def paint(events: np.ndarray, shared: Shared, time: float) -> None:
    """Write the road's state at `time` into its planes and ramp rates."""
    share, limit, closed = shared.state[-2], shared.state[-1], shared.closed
    rows, size = share.shape
    for i in range(size):
        limit[0, i] = HUGE
        for row in range(len(closed)):
            closed[row, i] = 0.0
    for ramp in range(shared.ramps.shape[1]):
        shared.ramps[RATE, ramp] = 0.0
    for index in range(len(events)):
        event = events[index]
        if not event[BEGIN] <= time + 1e-9 < event[END]:
            continue
        kind, first, last = int(event[KIND]), int(event[FIRST]), int(event[LAST])
        amount, taper = event[AMOUNT], int(event[TAPER])
        if kind == RAMP:
            shared.ramps[RATE, first] = amount
        elif kind == LIMIT:
            for i in range(first, last):
                limit[0, i] = min(limit[0, i], amount)
        elif amount > 0:
            for i in range(max(first - taper, 0), min(last + taper, size)):
                closed[_MERGING, i] = 1.0
                if i < last:
                    # In the taper's first third a queue spreads over every lane, and
                    # in the second drivers leave the one that ends.
                    nearness = clip(3 * (i - first) / taper + 2, 0.0, 1.0)
                    avoided = _AVOIDED + kind
                    closed[avoided, i] = max(closed[avoided, i], amount * nearness)
                if first <= i < last:
                    closed[kind, i] = max(closed[kind, i], amount)
    for row in range(rows - 1, -1, -1):
        for i in range(size):
            right, left = closed[CLOSE_RIGHT, i], closed[CLOSE_LEFT, i]
            share[row, i] = _open_share(right, left, row, rows)
            limit[row, i] = limit[0, i] if share[row, i] > 0 else 0.0


@helper
def merge(shared: Shared, variables: int, jam: float, dt: float) -> None:
    """Near a closure, move vehicles from crowded lines to those with room."""
    state, closed, change = shared.state, shared.closed, shared.work[0]
    rows, size = change.shape
    eagerness = -np.expm1(-dt / MERGE_TIME)
    for i in range(size):
        right, left = (
            closed[_AVOIDED + CLOSE_RIGHT, i],
            closed[_AVOIDED + CLOSE_LEFT, i],
        )
        if not closed[_MERGING, i] or right + left >= 1:
            continue
        vehicles = surplus = room = 0.0
        for row in range(rows):
            vehicles += state[0, row, i]
        even = min(vehicles / ((1 - right - left) * rows), jam)
        for row in range(rows):
            change[row, i] = (
                even * _open_share(right, left, row, rows) - state[0, row, i]
            )
            surplus, room = (
                surplus - min(change[row, i], 0),
                room + max(change[row, i], 0),
            )
        moved = eagerness * min(surplus, room)
        if moved <= 0:
            continue
        # Density comes last, since the others are moved in proportion to it.
        for variable in range(variables - 1, -1, -1):
            pool = 0.0
            for row in range(rows):
                if change[row, i] < 0:
                    part = min(
                        -change[row, i] / state[0, row, i] * moved / surplus, 1.0
                    )
                    pool += part * state[variable, row, i]
                    state[variable, row, i] *= 1 - part
            for row in range(rows):
                state[variable, row, i] += pool * max(change[row, i], 0) / room
