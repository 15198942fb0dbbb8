"""From a study's events to the solver's `Road`."""

from typing import Any

import numpy as np

from trafficxr.simulation.study import Study
from trafficxr.solver.arithmetic import HUGE
from trafficxr.solver.layout import PERIODIC
from trafficxr.solver.road import layout
from trafficxr.solver.road.layout import Road
from trafficxr.units import PER_KM


def lay_out(
    study: Study,
    starts: np.ndarray,
    amounts: list[Any],
    waiting: np.ndarray | None,
) -> Road:
    """`amounts` are numbers or columns over runs; `waiting` is over (run, ramp)."""
    grid, given = study.grid, study.events
    runs, ramps, (rows, columns) = starts.size, len(given.ramps), grid.shape
    events = np.empty((runs, len(amounts), layout.TAPER + 1))
    events[:] = given.rows
    events[:, :, layout.BEGIN : layout.END + 1] -= starts[:, None, None]
    for event, amount in enumerate(amounts):
        events[:, event, layout.AMOUNT, None] = np.minimum(amount, float(HUGE))
    stretches = events[0, :, layout.KIND] != layout.RAMP
    ends = events[0, stretches, layout.FIRST : layout.LAST + 1]
    cuts = np.union1d(np.arange(columns + 1), ends)
    events[:, stretches, layout.FIRST : layout.LAST + 1] = cuts.searchsorted(ends)
    if waiting is None:
        waiting = np.zeros((runs, ramps))
    book = np.empty(4 * ramps + 2 * columns * rows + 1)
    of_ramps, tallies, supply = np.split(book, [4 * ramps, -1])
    intervals = int(study.leads[-1] / layout.SUPPLY_INTERVAL) + 2
    return Road(
        events=events,
        first_piece=cuts.searchsorted(np.arange(columns + 1)),
        piece_length=np.diff(cuts),
        is_seam=_seams(study, ends),
        ramp_cell=np.array([ramp.cell for ramp in given.ramps], np.int64),
        is_exit=np.array([ramp.is_exit for ramp in given.ramps], bool),
        order=np.argsort([ramp.x for ramp in given.ramps], kind="stable"),
        waiting=np.ascontiguousarray(waiting / (grid.dx * grid.dy * PER_KM)),
        speeds_are_open=study.speeds_are_open,
        has_entrance=given.has_entrance,
        pieces=np.empty((3, cuts.size - 1)),
        lanes=np.empty((3, columns)),
        queue_density=np.empty(columns),
        ramps=of_ramps.reshape(4, ramps),
        tallies=tallies.reshape(2, -1),
        supply=supply,
        book=book,
        spare_book=np.empty_like(book),
        joining=np.empty((ramps, rows)),
        saved_cells=np.empty((runs, study.leads.size, 3, columns)),
        saved_ramps=np.empty((runs, study.leads.size, 2, ramps)),
        saved_supply=np.zeros((runs, intervals * given.has_entrance)),
    )


def _seams(study: Study, ends: np.ndarray) -> np.ndarray:
    """Whether a ramp lies at each face, or a feature ever ends at or beside it."""
    columns = study.grid.x.size
    if PERIODIC not in study.ends:
        ends = ends[(ends > 0) & (ends < columns)]
    ramps = [ramp.cell for ramp in study.events.ramps]
    faces = np.r_[np.floor(ends).ravel(), np.ceil(ends).ravel(), ramps]
    return np.isin(np.arange(columns), faces % columns)
