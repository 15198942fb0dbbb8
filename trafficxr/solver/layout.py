"""What the time loop and the equations hand to each other.

The state is a stack of planes over (y, x): density, then density times each carried
speed, then, where the road changes, the road's own planes.

A sweep copies a *bundle* of neighbouring lines, interleaved, into a buffer that fits
the cache, takes many steps there, and copies it back. In a bundle the next cell along
a line is ``stride`` elements on, so one flat loop serves both directions.
"""

from typing import Annotated, NamedTuple

from trafficxr.compiling import inline
from trafficxr.solver.signatures import Doubles, Index, Reals

#: Cells beyond each end of a line.
GHOSTS = 3

# The conserved planes. In ARZ, momentum is density × speed along the road. That across
# the road is always the last of them, so the nonlocal model has it in second place.
DENSITY, MOMENTUM = range(2)

# The road's planes, from the end of the stack. A seam is a face, behind the cell, at
# which a feature ends or a ramp lies. The share is the part of the road that is open.
ROAD_PLANES = 4
SEAM, CAPACITY, SHARE, LIMIT = range(-ROAD_PLANES, 0)

# The rows of `Bundle.work`. Rows 1 and 2 are planes 1 and 2 divided by density.
WORK_ROWS = 20
(
    RECIPROCAL,  # of density
    EXCESS,  # of a vehicle's speed over the closure's; in the lane form, its speed
    DRIFT,  # a vehicle's speed across the road
    DEMAND,  # what a cell can send in one stage
    SUPPLY,  # what it can take
    LOAD,  # what those who leave it take along
    SPEED,
    CLOSURE,  # the closure's speed
    SQUEEZED,  # density in the open lanes
    SETTLING,  # the density whose speed may be levelled
    LEAN,  # how far the predicted speed at the edge behind leans with the slope
    LEAVING,  # density at the edge ahead
    ENTERING,  # speed at the edge behind
    PACE,  # the cells that traffic covers in one stage
    REACH,  # the speed, but unbounded on an empty road
    OLD_EXCESS,  # before a step of several stages
    OLD_REACH,
    AHEAD,  # for each cross-section, the mean density ahead
    SEEN,  # the share of that mean's weights that falls on the road
    FLOW,
) = range(WORK_ROWS)
#: Demand becomes what a cell sends, and then the cell's change.
SENT = CHANGE = DEMAND

# The two ends of a line, and what may lie beyond one.
UPSTREAM, DOWNSTREAM = range(2)
OPEN, PERIODIC, WALL, MEASURED, EMPTY = range(5)
# Entries of `Bundle.extremes`.
LOWEST, HIGHEST, FASTEST = range(3)

#: The size of a `Sheet`'s scratch space, whose parts each hook names for itself.
WORK_PLANES, WORK_LINES = 3, 5
#: The work plane in which a `speeds` hook leaves the speed along the road.
SAVED_SPEED = 0


class Bundle(NamedTuple):
    constants: Annotated[Reals, "constant"]  # of the curve along these lines
    options: Annotated[Doubles, "option"]  # of the model
    cells: Annotated[Reals, "plane, element"]
    flux: Annotated[Reals, "variable, element"]  # what crosses the face behind it
    work: Annotated[Reals, "row, element"]
    extremes: Annotated[Doubles, "extreme"]  # those of the boundary data at first
    stride: Index
    first: Index  # elements first:last are on the road
    last: Index
    variables: int  # the planes that are conserved
    ends: tuple[int, int]
    spacing: float
    #: The lanes' curves. A bundle of the whole road finds them at its own elements, and
    #: any other at `lane`.
    lanes: Annotated[Reals, "plane, element"]
    lane: Index


class Sheet(NamedTuple):
    """The whole state, for the terms that act between sweeps."""

    along: Annotated[Reals, "constant"]  # of the two curves
    across: Annotated[Reals, "constant"]
    options: Annotated[Doubles, "option"]
    state: Annotated[Reals, "plane, y, x"]
    work: Annotated[Reals, "plane, y, x"]
    lines: Annotated[Reals, "line, x"]  # more scratch space
    measured: Annotated[Reals, "end, variable, y"]  # just beyond each end
    variables: int
    ends: tuple[int, int]
    dx: float
    dy: float
    lanes: Annotated[Reals, "plane, element"]  # their curves
    places: tuple[int, int]  # as in `Lanes`


@inline
def first_element(width: int) -> int:
    """Where the road begins in a bundle of `width` lines, aligned for vector loads."""
    return -(-GHOSTS * width // 16) * 16
