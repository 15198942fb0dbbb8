"""What the time loop and the equations hand to each other.

The state is a stack of planes over (y, x): density, then density times each carried
speed, then, where the road changes, the road's own planes.

A sweep copies a *bundle* of neighbouring lines, interleaved, into a buffer that fits
the cache, takes many steps there, and copies it back. In a bundle the next cell along
a line is ``stride`` elements on, so one flat loop serves both directions.
"""

from typing import Any, NamedTuple

import numpy as np

#: Cells beyond each end of a line.
GHOSTS = 3
#: Rows of scratch space that an equation may use.
WORK_ROWS = 9
# On a road that changes, the rows for what each cell can send and take in one stage.
DEMAND, SUPPLY = 3, 5

# The road's planes, from the end of the stack. A seam is a face, behind the cell, at
# which a feature ends or a ramp lies. The share is the part of the road that is open.
ROAD_PLANES = 4
SEAM, CAPACITY, SHARE, LIMIT = range(-ROAD_PLANES, 0)

# What lies beyond the end of a line.
OPEN, PERIODIC, WALL, MEASURED, EMPTY = range(5)
# Entries of `Bundle.extremes`.
LOWEST, HIGHEST, FASTEST = range(3)


class Bundle(NamedTuple):
    constants: np.ndarray  # of the curve along these lines
    options: np.ndarray  # of the model
    cells: np.ndarray  # (plane, element)
    flux: np.ndarray  # (variable, element): density that crosses the face behind it
    work: np.ndarray  # (row, element)
    extremes: np.ndarray  # of density and speed; those of the boundary data at first
    # Unsigned, or every index would be checked for wrapping around.
    stride: Any
    first: Any  # elements first:last are on the road
    last: Any
    variables: int  # the planes that are conserved
    ends: tuple[int, int]
    spacing: float


class Sheet(NamedTuple):
    """The whole state, for the terms that act between sweeps."""

    along: np.ndarray  # constants of the two curves
    across: np.ndarray
    options: np.ndarray
    state: np.ndarray  # (plane, y, x)
    work: np.ndarray  # (row, y, x)
    measured: np.ndarray  # (end, variable, y): just beyond each end
    variables: int
    ends: tuple[int, int]
    dx: float
    dy: float
