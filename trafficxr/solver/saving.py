"""Copying the state: from the initial field, to the result, and aside and back.

`rows` are those that the calling thread looks after.
"""

import numpy as np

from trafficxr.compiling import helper, reduction
from trafficxr.solver.arithmetic import ZERO, vacuum
from trafficxr.solver.problem import ON_ROAD, Records, Shared
from trafficxr.solver.road.layout import Road
from trafficxr.solver.sweeping import copy


@helper
def begin(initial: np.ndarray, shared: Shared, rows: range) -> None:
    for row in rows:
        for variable in range(len(initial)):
            copy(initial[variable, row], shared.state[variable, row])
        for tally in range(len(shared.ledger)):
            shared.ledger[tally, row] = 0.0


@helper
def _keep(live: np.ndarray, spare: np.ndarray, aside: bool) -> None:
    copy(live if aside else spare, spare if aside else live)


@helper
def set_aside(shared: Shared, road: Road | None, rows: range, aside: bool) -> None:
    """Put everything that a step changes aside, or else take it back."""
    for row in rows:
        for variable in range(len(shared.spare_state)):
            _keep(shared.state[variable, row], shared.spare_state[variable, row], aside)
    for tally in range(len(shared.ledger)):
        mine = slice(rows.start, rows.stop)
        _keep(shared.ledger[tally][mine], shared.spare_ledger[tally][mine], aside)
    if road is not None:
        _keep(road.book, road.spare_book, aside)


@reduction
def _copy_and_sum(source: np.ndarray, target: np.ndarray) -> float:
    total = 0.0
    for i in range(len(source)):
        target[i] = source[i]
        total += source[i]
    return total


@helper
def save_density(
    records: Records, shared: Shared, run: int, slot: int, rows: range
) -> None:
    for row in rows:
        source, target = shared.state[0, row], records.fields[0, run, slot, row]
        shared.ledger[ON_ROAD, row] = _copy_and_sum(source, target)
        for tally in range(len(shared.ledger)):
            records.ledger[run, slot, tally, row] = shared.ledger[tally, row]


@helper
def save_speeds(
    records: Records, shared: Shared, run: int, slot: int, rows: range
) -> None:
    for row in rows:
        u = shared.state[0, row]
        for variable in range(1, len(records.fields)):
            momentum = shared.state[variable, row]
            speed = records.fields[variable, run, slot, row]
            for i in range(len(u)):
                speed[i] = momentum[i] / u[i] if u[i] > vacuum(u[i]) else ZERO
