"""MUSCL–Hancock with the MC limiter: second order from one flux for each step."""

from typing import Any

import numpy as np

from trafficxr.compiling import inline
from trafficxr.solver.schemes.limiters import monotonised_central as rise

CFL, MAX_CFL = 0.9, 1.0
STAGES = np.array([[1.0, 1.0, 1.0]])
PREDICTS, BOUNDED, LAX_FRIEDRICHS = True, True, False
SUBSTEPS = 64


@inline
def edges(u: np.ndarray, i: Any, stride: Any, courant: Any) -> tuple[Any, Any]:
    half = rise(u, i, stride)
    predicted = u[i] - courant * half
    return predicted - half, predicted + half
