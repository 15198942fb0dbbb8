"""A batch of runs, as the time loop takes it.

Lengths are in m and times in s. Density is in any unit that the curves share.
"""

from typing import NamedTuple

import numpy as np

# Rows of the ledger, each in units of density × cells, for each line along the road.
# GAINED is the integral of ENTERED − LEFT over time.
TALLIES = 4
ON_ROAD, ENTERED, LEFT, GAINED = range(TALLIES)


class Direction(NamedTuple):
    """Everything about one of the two sweeps."""

    constants: np.ndarray  # (run, constant) of the curve
    backwards: np.ndarray  # (run): whether flow points toward lower indices
    survey: int  # addresses of hooks; 0 for none
    transfer: int
    finish: int
    carry: int
    note: int
    settle: int
    ends: tuple[int, int]
    spacing: float
    width: int  # lines in a bundle


class Measurements(NamedTuple):
    """Boundary data, to be interpolated in time."""

    table: np.ndarray  # (run): which table it reads
    times: np.ndarray  # (table, time), from the run's start
    ghosts: np.ndarray  # (table, time, end, variable, depth, y)
    extremes: np.ndarray  # (table, 3): as in `Bundle`


class Problem(NamedTuple):
    initial: np.ndarray  # (field, variable, y, x)
    field: np.ndarray  # (run): which field it starts from
    options: np.ndarray  # (run, option)
    stride: np.ndarray  # (run): the longest time between two steps across the road
    leads: np.ndarray  # the times to save, from 0
    along: Direction
    across: Direction
    react: int
    drift: int
    stages: np.ndarray
    cfl: float
    strang: bool
    fuse: bool  # whether two half steps along the road may become one
    measurements: Measurements


class Records(NamedTuple):
    """What a batch fills in."""

    fields: np.ndarray  # (plane, run, lead, y, x): density, and speeds
    ledger: np.ndarray  # (run, lead, tally, y)


class Shared(NamedTuple):
    """The present state of the run in hand; every thread works on the same one."""

    state: np.ndarray  # (plane, y, x)
    work: np.ndarray  # (row, y, x)
    measured: np.ndarray  # (end, variable, y)
    ledger: np.ndarray  # (tally, y)
    # The state and the ledger are kept here during a side step.
    spare_state: np.ndarray
    spare_ledger: np.ndarray


class Worker(NamedTuple):
    """One thread's place in its team, and its own buffers."""

    rank: int
    team: int
    meeting: int  # address of a callback; 0 for none
    cells: np.ndarray
    flux: np.ndarray
    work: np.ndarray
    stages: np.ndarray  # (3 × variable, element), for Runge–Kutta
    extremes: np.ndarray
