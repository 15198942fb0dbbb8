"""The scheme of Herty, Fazekas and Visconti: minmod, Lax–Friedrichs and Heun."""

from typing import Any

import numpy as np

from trafficxr.compiling import inline
from trafficxr.solver.schemes.limiters import minmod as rise

CFL, MAX_CFL = 0.45, 0.5
STAGES = np.array([[1.0, 1.0, 0.5], [1.0, 0.5, 0.5]])
PREDICTS, BOUNDED, LAX_FRIEDRICHS = False, True, True
SUBSTEPS = 1


@inline
def edges(u: np.ndarray, i: Any, stride: Any, courant: Any) -> tuple[Any, Any]:
    half = rise(u, i, stride)
    return u[i] - half, u[i] + half
