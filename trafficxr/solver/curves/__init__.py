"""Closures as the compiled code sees them.

Each module has ``flow``, ``speed`` and ``slope`` of ``(curve, density)``, for densities
from zero to jam density. Flow is positive: a sweep runs backwards for a negative one.
A curve must be concave unless ``TABULATED``. ``COSTLY`` says that a flow is slow, and
``SYMMETRIC`` that it is a parabola. ``BY_LANE`` says that each lane has its own.
"""

from typing import Any, NamedTuple

import numpy as np

from trafficxr.compiling import inline
from trafficxr.solver.arithmetic import clip, like

# The constants that come before the shape's own, as in `Curve`.
HEADER = 6
FREE, JAM, CRITICAL, STEEPEST, FIRST_INFLECTION, LAST_INFLECTION = range(HEADER)
#: Most constants of a shape, other than a table.
SHAPE_SIZE = 5
#: Nodes of a table.
TABLE_SIZE = 2049


class Curve(NamedTuple):
    free: Any  # speed on an empty road
    jam: Any
    critical: Any
    steepest: Any  # the largest |slope|
    inflections: tuple[Any, Any]  # the densities of the first and the last
    shape: tuple[Any, ...]
    table: np.ndarray
    lane: tuple[Any, Any, Any, Any]  # how a lane differs from the road


@inline
def load(constants: np.ndarray, scale: float) -> Curve:
    """Read a curve, with its speeds times `scale`: dt/dx turns flow into transfer."""
    c, factor = constants, like(constants[FREE], scale)
    one = like(factor, 1)
    return Curve(
        c[FREE] * factor,
        c[JAM],
        c[CRITICAL],
        c[STEEPEST] * factor,
        (c[FIRST_INFLECTION], c[LAST_INFLECTION]),
        (c[HEADER], c[HEADER + 1], c[HEADER + 2], c[HEADER + 3], c[HEADER + 4]),
        c[HEADER:],
        (one, one, c[JAM], one),
    )


@inline
def inflects(form: Any, curve: Curve, behind: Any, ahead: Any) -> Any:
    """Whether the curve may turn between concave and convex between two densities.

    A shock with a fan attached forms there. A steep reconstruction would draw the fan
    into the shock on every grid (Kurganov, Petrova and Popov 2007), so use none.
    """
    if not form.TABULATED:
        return False
    first, last = curve.inflections
    return (min(behind, ahead) < last) & (max(behind, ahead) > first)


@inline
def speed_at(form: Any, curve: Curve, density: Any) -> Any:
    """Speed at any density: zero above jam density."""
    density = clip(density, like(density, 0), curve.jam)
    return max(form.speed(curve, density), like(density, 0))
