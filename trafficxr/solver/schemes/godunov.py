"""Godunov's first-order scheme: with a triangle, the cell transmission model."""

from typing import Any

import numpy as np

from trafficxr.compiling import inline
from trafficxr.solver.arithmetic import like

CFL, MAX_CFL = 0.9, 1.0
STAGES = np.array([[1.0, 1.0, 1.0]])
PREDICTS, BOUNDED, LAX_FRIEDRICHS = False, True, False
SUBSTEPS = 64


@inline
def rise(u: np.ndarray, i: Any, stride: Any) -> Any:
    return like(u[i], 0)


@inline
def edges(u: np.ndarray, i: Any, stride: Any, courant: Any) -> tuple[Any, Any]:
    return u[i], u[i]
