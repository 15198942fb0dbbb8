"""What lane choice adds to a batch of runs."""

from typing import Annotated, NamedTuple

from trafficxr.solver.signatures import Doubles, Integers, Reals

# Rows of `Lanes.traits`: a row's weight at capacity, and its speed over the road's.
OWN_WEIGHT, OWN_SPEED = range(2)
# Planes of `Lanes.closures`, about the next closure of each row: the part of the row
# that it takes (negative from the left), the distance to it in m (negative within it),
# and one over two lengths: its taper, and the distance at which drivers begin to leave.
CLOSURE_PLANES = 4
PART, DISTANCE, PER_TAPER, PER_NOTICE = range(CLOSURE_PLANES)

# Scratch space for a strip of neighbouring cross-sections: its planes, and its lines.
STRIP_PLANES = 9
WEIGHT, BEHIND, AHEAD, UP, DOWN, PIVOT, MOVED, SPARE, CARRIED = range(STRIP_PLANES)
STRIP_LINES = 9
MEAN, SPEED, CROWD, UNEVEN, TOTAL, SCALE, YIELD, LEAST, MOST = range(STRIP_LINES)

#: Shares hold until the fullest lane has this part of its jam density.
FULL = 0.75
#: The least weight, since weights divide.
NOBODY = 1e-12

# What becomes of density above jam density: it may stay but not grow, it spills into
# the next rows, or it is a single vehicle's bump and means nothing.
STAYS, SPILLS, IGNORED = range(3)


class Lanes(NamedTuple):
    # What is given.
    table: Annotated[Integers, "run"]  # which table of weights it reads
    weights: Annotated[Reals, "table, node, y, face"]  # one face if all are alike
    nodes: Annotated[Reals, "run, node"]  # the mean densities at which they hold
    traits: Annotated[Reals, "run, trait, y"]
    first_row: Annotated[Integers, "lane"]  # and the number of rows, last
    is_simple: bool  # whether the lanes' own curves give the balance
    #: Cell (row, i) has the element ``origin + row + i × step`` of `curves`.
    places: tuple[int, int]
    # The present state of the run in hand.
    curves: Annotated[Reals, "plane, element"]  # the last are those of the open road
    closures: Annotated[Reals, "plane, y, x"]  # no planes if no lane ever closes
    evenness: Annotated[Reals, "x"]  # how far a closure makes the lanes alike
    critical: Annotated[Reals, "x"]  # the density at capacity, which a limit may raise
    entering: Annotated[Doubles, "y"]  # each row's part of the demand
    # What is filled in: density × rows per second.
    changes: Annotated[Doubles, "run, lead, x"]
