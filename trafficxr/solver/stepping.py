"""One time step of a bundle, in conservation form."""

from typing import Any, NamedTuple

import numpy as np

from trafficxr.compiling import helper, inline
from trafficxr.solver.arithmetic import HALF, HUGE, ZERO, is_single, like
from trafficxr.solver.ghosts import extend, impose
from trafficxr.solver.hooks import call
from trafficxr.solver.layout import LOWEST, MEASURED, WALL, Bundle
from trafficxr.solver.problem import Direction


class Tick(NamedTuple):
    time: float
    dt: float
    #: Whether to clear tiny values. In float64, now and then is enough.
    flushes: bool


@inline
def flush_floor(bundle: Bundle, variable: int) -> Any:
    """Values from this up to a tiny one count as zero. Density has no floor."""
    signed = variable > 0 or bundle.extremes[LOWEST] < 0
    example = bundle.cells[0, 0]
    return -_tiny(example) if signed else like(example, -HUGE)


@inline
def _tiny(example: Any) -> Any:
    return like(example, 1e-15 if is_single(example) else 1e-100)


@inline
def flushed(value: Any, floor: Any) -> Any:
    # Empty road is set to exactly zero: denormal numbers would slow every later step.
    return value if (value > _tiny(value)) | (value < floor) else ZERO


@inline
def _apply(bundle: Bundle, variable: int, flushes: bool) -> None:
    """Add what enters each cell, and take away what leaves it."""
    u, flux, stride = bundle.cells[variable], bundle.flux[variable], bundle.stride
    if flushes or is_single(u[0]):
        floor = flush_floor(bundle, variable)
        for i in range(bundle.first, bundle.last):
            u[i] = flushed(u[i] + (flux[i] - flux[i + stride]), floor)
    else:
        for i in range(bundle.first, bundle.last):
            u[i] += flux[i] - flux[i + stride]


@helper
def _close_walls(bundle: Bundle) -> None:
    for side in range(2):
        if bundle.ends[side] == WALL:
            face = bundle.last if side else bundle.first
            for variable in range(bundle.variables):
                for i in range(face, face + bundle.stride):
                    bundle.flux[variable, i] = ZERO


@helper
def begin_stage(
    bundle: Bundle,
    direction: Direction,
    data: Any,
    time: float,
    ratio: float,
    stage: int,
) -> None:
    """Fill the ghost cells for `time`, and call the equation.

    `data` is the boundary table's times and values, and the bundle's first line.
    """
    extend(bundle, bundle.variables)
    if bundle.ends[0] == MEASURED or bundle.ends[1] == MEASURED:
        impose(bundle, data[0], data[1], time, data[2])
    call(direction.transfer, bundle, ratio)
    if stage == 0 and direction.note:
        call(direction.note, bundle, 0.0)


@helper
def step(
    bundle: Bundle,
    direction: Direction,
    method: tuple[np.ndarray, np.ndarray],
    data: Any,
    tick: Tick,
) -> None:
    """Advance by one step, and leave in ``flux`` what crossed each face.

    `method` is the scheme's stages, and the memory that they need.
    """
    stages, memory = method
    elapsed, count = 0.0, len(stages)
    for stage in range(count):
        share, keep, weight = stages[stage, 0], stages[stage, 1], stages[stage, 2]
        time, ratio = tick.time + elapsed * tick.dt, share * tick.dt / bundle.spacing
        begin_stage(bundle, direction, data, time, ratio, stage)
        _close_walls(bundle)
        for variable in range(bundle.variables):
            if count == 1:
                _apply(bundle, variable, tick.flushes)
            elif count == 2:
                _average(bundle, variable, memory, stage)
            else:
                factors = (keep, weight / share)
                _combine(bundle, variable, memory, factors, stage, count)
        if direction.settle:
            call(direction.settle, bundle, 0.0)
        elapsed = keep * (elapsed + share)


@inline
def _average(bundle: Bundle, variable: int, memory: np.ndarray, stage: int) -> None:
    """Heun's method in one pass a stage. Only end faces are counted."""
    u, flux, stride = bundle.cells[variable], bundle.flux[variable], bundle.stride
    start, earlier = memory[3 * variable], memory[3 * variable + 1]
    if stage == 0:
        for i in range(bundle.first, bundle.last):
            start[i] = u[i]
            u[i] += flux[i] - flux[i + stride]
    else:
        floor = flush_floor(bundle, variable)
        for i in range(bundle.first, bundle.last):
            stepped = u[i] + (flux[i] - flux[i + stride])
            u[i] = flushed(HALF * (start[i] + stepped), floor)
    for face in (bundle.first, bundle.last):
        for i in range(face, face + stride):
            if stage == 0:
                earlier[i] = flux[i]
            else:
                flux[i] = HALF * (earlier[i] + flux[i])


@helper
def _combine(
    bundle: Bundle,
    variable: int,
    memory: np.ndarray,
    factors: Any,
    stage: int,
    count: int,
) -> None:
    """Runge–Kutta on the fluxes, so that every stage conserves and can be counted."""
    u, flux = bundle.cells[variable], bundle.flux[variable]
    start, partial = memory[3 * variable], memory[3 * variable + 1]
    total = memory[3 * variable + 2]
    keep, weight = like(u[0], factors[0]), like(u[0], factors[1])
    stride, floor = bundle.stride, flush_floor(bundle, variable)
    faces, final = range(bundle.first, bundle.last + stride), stage == count - 1
    if stage == 0:
        for i in faces:
            start[i], partial[i], total[i] = u[i], keep * flux[i], weight * flux[i]
    elif final:
        for i in faces:
            flux[i] = total[i] + weight * flux[i]
    else:
        for i in faces:
            total[i] += weight * flux[i]
            partial[i] = keep * (partial[i] + flux[i])
    moved = flux if final else partial
    for i in range(bundle.first, bundle.last):
        u[i] = flushed(start[i] + (moved[i] - moved[i + stride]), floor)
