"""Closures as the compiled code sees them.

Each module has ``flow``, ``speed`` and ``slope`` of ``(curve, density)``, for densities
from zero to jam density. Flow is positive: a sweep runs backwards for a negative one.
``CONCAVE`` says that the slope only falls, and ``COSTLY`` that a flow is worth saving.
"""

from typing import Any, NamedTuple

import numpy as np

from trafficxr.compiling import inline
from trafficxr.solver.arithmetic import clip, like

#: Constants that come before the shape's own.
HEADER = 4
#: Most constants of a shape, other than a table.
SHAPE_SIZE = 5


class Curve(NamedTuple):
    free: Any  # speed on an empty road
    jam: Any
    critical: Any
    steepest: Any  # the largest |slope|
    shape: tuple[Any, ...]
    table: np.ndarray


@inline
def load(constants: np.ndarray, scale: float) -> Curve:
    """Read a curve, with its speeds times `scale`: dt/dx turns flow into transfer."""
    c = constants
    factor = like(c[0], scale)
    shape = (c[4], c[5], c[6], c[7], c[8])
    return Curve(c[0] * factor, c[1], c[2], c[3] * factor, shape, c[HEADER:])


@inline
def speed_at(form: Any, curve: Curve, density: Any) -> Any:
    """Speed at any density: zero above jam density."""
    density = clip(density, like(density, 0), curve.jam)
    return max(form.speed(curve, density), like(density, 0))
