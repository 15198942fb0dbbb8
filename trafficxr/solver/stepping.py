"""One time step of a bundle, in conservation form."""

from typing import Any

import numpy as np

from trafficxr.compiling import helper, inline
from trafficxr.solver.arithmetic import HUGE, ZERO, is_single, like
from trafficxr.solver.ghosts import extend, impose
from trafficxr.solver.hooks import call
from trafficxr.solver.layout import LOWEST, MEASURED, WALL, Bundle


@inline
def _settle(bundle: Bundle, variable: int, start: np.ndarray, flux: np.ndarray) -> None:
    """Set a variable to `start`, plus what enters each cell, minus what leaves it."""
    u, stride = bundle.cells[variable], bundle.stride
    # Empty road is set to exactly zero: denormal numbers would slow every later step.
    tiny = like(u[0], 1e-15 if is_single(u[0]) else 1e-100)
    signed = variable > 0 or bundle.extremes[LOWEST] < 0
    floor = -tiny if signed else -HUGE
    for i in range(bundle.first, bundle.last):
        value = start[i] + (flux[i] - flux[i + stride])
        u[i] = value if (value > tiny) | (value < floor) else ZERO


@helper
def _close_walls(bundle: Bundle) -> None:
    for side in range(2):
        if bundle.ends[side] == WALL:
            face = bundle.last if side else bundle.first
            for variable in range(bundle.variables):
                for i in range(face, face + bundle.stride):
                    bundle.flux[variable, i] = ZERO


@helper
def step(
    bundle: Bundle,
    transfer: int,
    stages: np.ndarray,
    memory: np.ndarray,
    data: Any,
    time: float,
    dt: float,
) -> None:
    """Advance by `dt`, and leave in ``flux`` what crossed each face.

    `data` is the boundary table's times and values, and the bundle's first line.
    """
    elapsed, count = 0.0, len(stages)
    for stage in range(count):
        extend(bundle, bundle.variables)
        if bundle.ends[0] == MEASURED or bundle.ends[1] == MEASURED:
            impose(bundle, data[0], data[1], time + elapsed * dt, data[2])
        share, keep, weight = stages[stage, 0], stages[stage, 1], stages[stage, 2]
        call(transfer, bundle, share * dt / bundle.spacing)
        _close_walls(bundle)
        for variable in range(bundle.variables):
            if count == 1:
                _settle(bundle, variable, bundle.cells[variable], bundle.flux[variable])
            else:
                factors = (keep, weight / share)
                _combine(bundle, variable, memory, factors, stage, stage == count - 1)
        elapsed = keep * (elapsed + share)


@helper
def _combine(
    bundle: Bundle,
    variable: int,
    memory: np.ndarray,
    factors: Any,
    stage: int,
    final: bool,
) -> None:
    """Runge–Kutta on the fluxes, so that every stage conserves and can be counted."""
    u, flux = bundle.cells[variable], bundle.flux[variable]
    start, partial = memory[3 * variable], memory[3 * variable + 1]
    total = memory[3 * variable + 2]
    keep, weight = like(u[0], factors[0]), like(u[0], factors[1])
    faces = range(bundle.first, bundle.last + bundle.stride)
    if stage == 0:
        for i in faces:
            start[i], total[i] = u[i], weight * flux[i]
            partial[i] = keep * flux[i]
    elif final:
        for i in faces:
            flux[i] = total[i] + weight * flux[i]
    else:
        for i in faces:
            total[i] += weight * flux[i]
            partial[i] = keep * (partial[i] + flux[i])
    _settle(bundle, variable, start, flux if final else partial)
