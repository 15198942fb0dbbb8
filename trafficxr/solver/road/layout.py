"""What a road that changes adds to a batch of runs.

Its features are timed *events*. Their ends cut the cells into *pieces*, so that a
feature has its true length on any grid. Vehicles are counted in density × cells.
"""

from typing import Annotated, NamedTuple

from trafficxr.solver.signatures import Doubles, Flags, Integers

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


class Road(NamedTuple):
    # What is given.
    events: Annotated[Doubles, "run, event, column"]
    first_piece: Annotated[Integers, "face"]  # of the cell ahead of it
    piece_length: Annotated[Doubles, "piece"]  # in cells
    is_seam: Annotated[Flags, "x"]  # of the face behind each cell
    ramp_cell: Annotated[Integers, "ramp"]  # it lies at the face behind this cell
    is_exit: Annotated[Flags, "ramp"]
    order: Annotated[Integers, "ramp"]  # their numbers, from upstream
    waiting: Annotated[Doubles, "run, ramp"]  # at the start
    speeds_are_open: bool  # whether the initial speeds are those of the open road
    has_entrance: bool  # whether ramp 0 is the entrance
    # The present state of the run in hand.
    pieces: Annotated[Doubles, "kind, piece"]  # the closed shares, and the limit
    lanes: Annotated[Doubles, "row, x"]
    queue_density: Annotated[Doubles, "x"]
    ramps: Annotated[Doubles, "row, ramp"]
    tallies: Annotated[Doubles, "row, element"]
    supply: Annotated[Doubles, "one"]  # what the entrance could have let in so far
    book: Annotated[Doubles, "entry"]  # the memory of the three above, to copy at once
    spare_book: Annotated[Doubles, "entry"]
    joining: Annotated[Doubles, "ramp, y"]  # in this stage; an exit's shares
    # What is filled in.
    saved_cells: Annotated[Doubles, "run, lead, row, x"]  # tallies, and saturation
    saved_ramps: Annotated[Doubles, "run, lead, row, ramp"]  # served and waiting
    saved_supply: Annotated[Doubles, "run, interval"]
