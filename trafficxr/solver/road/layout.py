"""What a road that changes adds to a batch of runs.

Its features are timed *events*. Their ends cut the cells into *pieces*, so that a
feature has its true length on any grid. Vehicles are counted in density × cells.
"""

from typing import NamedTuple

import numpy as np

# Columns of an event. It holds for BEGIN ≤ time < END on the pieces FIRST:LAST. For a
# ramp, FIRST is the ramp's number. TAPER is in cells.
KIND, BEGIN, END, FIRST, LAST, AMOUNT, TAPER = range(7)
# Kinds of event. The first three double as rows of `Road.pieces`.
CLOSE_RIGHT, CLOSE_LEFT, SLOW_DOWN, RAMP = range(4)
# Rows of `Road.lanes`: the share that drivers avoid on each side, and whether they mix.
AVOID_RIGHT, AVOID_LEFT, MIXING = range(3)
# Rows of `Road.ramps`. A rate is a flow, or an exit's share. JOINED is for one step.
SERVED, WAITING, RATE, JOINED = range(4)
# Rows of `Road.tallies`: vehicles × seconds in a cell, and vehicles that have left it.
SPENT, PASSED = range(2)
# The third row of `Road.saved_cells`: density over that at which a queue begins.
SATURATION = 2

#: Seconds between two notes of the entrance's supply.
SUPPLY_INTERVAL = 5.0
#: A queue is congested traffic whose flow is below this share of capacity. The margin
#: keeps traffic that flows at capacity out of it.
QUEUE_FLOW = 0.995
#: Times that differ by less than this do so by rounding, in s.
SIMULTANEOUS = 1e-9


class Hooks(NamedTuple):
    """Addresses of hooks on a `Sheet`; 0 for none."""

    capacity_under: int
    congested_density: int
    speeds: int
    rebase: int


class Road(NamedTuple):
    # What is given.
    events: np.ndarray  # (run, event, column)
    first_piece: np.ndarray  # (x + 1): of each cell
    piece_length: np.ndarray  # (piece): in cells
    is_seam: np.ndarray  # (x): of the face behind each cell
    ramp_cell: np.ndarray  # (ramp): it lies at the face behind this cell
    is_exit: np.ndarray  # (ramp)
    order: np.ndarray  # (ramp): their numbers, from upstream
    waiting: np.ndarray  # (run, ramp): at the start
    speeds_are_open: bool  # whether the initial speeds are those of the open road
    hooks: Hooks
    # The present state of the run in hand.
    pieces: np.ndarray  # (kind, piece): the closed shares, and the limit
    lanes: np.ndarray  # (row, x)
    queue_density: np.ndarray  # (x)
    ramps: np.ndarray  # (row, ramp)
    tallies: np.ndarray  # (row, x × y)
    supply: np.ndarray  # (1): what the entrance could have let in so far
    book: np.ndarray  # the memory of the three above, so that they are copied at once
    spare_book: np.ndarray
    joining: np.ndarray  # (ramp, y): in the stage in hand
    # What is filled in.
    saved_cells: np.ndarray  # (run, lead, row, x): tallies, and saturation
    saved_ramps: np.ndarray  # (run, lead, 2, ramp): served and waiting
    saved_supply: np.ndarray  # (run, interval)
