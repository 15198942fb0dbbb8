"""A sweep: every line in one direction advances by the same time."""

import math
from typing import Any

import numpy as np

from trafficxr.compiling import helper, inline
from trafficxr.solver.arithmetic import HUGE
from trafficxr.solver.ghosts import extend, impose
from trafficxr.solver.hooks import call
from trafficxr.solver.layout import FASTEST, GHOSTS, HIGHEST, LOWEST, MEASURED, Bundle
from trafficxr.solver.problem import ENTERED, GAINED, LEFT, Problem, Shared, Worker
from trafficxr.solver.road.layout import Road
from trafficxr.solver.road.stepping import step_on_road
from trafficxr.solver.stepping import Tick, step


@inline
def count_steps(duration: float, longest: float) -> int:
    """The fewest equal steps; rounding must not add one."""
    return max(math.ceil(duration / longest * (1 - 1e-10)), 1)


@inline
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inline
def _move_cells(
    plane: np.ndarray, buffer: np.ndarray, place: Any, along: bool, inward: bool
) -> None:
    """Copy lines between a (y, x) plane and a bundle's interleaved buffer."""
    line, width, backwards = place
    size = plane.shape[1 if along else 0]
    if not along:
        for cell in range(size):
            there = size - 1 - cell if backwards else cell
            row = plane[there, line : line + width]
            packed = buffer[cell * width : (cell + 1) * width]
            copy(row if inward else packed, packed if inward else row)
    elif width == 1 and not backwards:
        row, packed = plane[line], buffer[:size]
        copy(row if inward else packed, packed if inward else row)
    else:
        for k in range(width):
            row = plane[line + k]
            i = np.uint64(k + (size - 1) * width * backwards)
            for cell in range(size):
                if inward:
                    buffer[i] = row[cell]
                else:
                    row[cell] = buffer[i]
                i += np.uint64(-width if backwards else width)


@helper
def sweep(
    problem: Problem,
    shared: Shared,
    worker: Worker,
    road: Road | None,
    run: int,
    along: bool,
    span: tuple[float, float, int],
) -> None:
    """Advance this worker's share of the lines along the road, or of those across.

    `span` is the time, the duration, and into how many parts the steps must divide.
    """
    time, duration, parts = span
    direction = problem.along if along else problem.across
    _, rows, columns = shared.state.shape
    size, lines = (columns, rows) if along else (rows, columns)
    variables, backwards = problem.initial.shape[1], direction.backwards[run]
    planes = len(shared.state) if along else variables
    ends = (direction.ends[1], direction.ends[0]) if backwards else direction.ends
    is_measured = ends[0] == MEASURED or ends[1] == MEASURED
    known, table = problem.measurements, problem.measurements.table[run]
    bundles = -(-lines // direction.width)
    begin = bundles * worker.rank // worker.team
    for index in range(begin, bundles * (worker.rank + 1) // worker.team):
        line = index * direction.width
        width = min(direction.width, lines - line)
        first = -(-GHOSTS * width // 16) * 16  # aligned for vector loads
        bundle = Bundle(
            direction.constants[run],
            problem.options[run],
            worker.cells,
            worker.flux,
            worker.work,
            worker.extremes,
            np.uint64(width),
            np.uint64(first),
            np.uint64(first + size * width),
            variables,
            ends,
            direction.spacing,
        )
        place, data = (
            (line, width, backwards),
            (known.times[table], known.ghosts[table], line),
        )
        for plane in range(planes):
            _move_cells(
                shared.state[plane], worker.cells[plane, first:], place, along, True
            )
        extend(bundle, planes)
        extremes = worker.extremes
        extremes[LOWEST], extremes[HIGHEST], extremes[FASTEST] = HUGE, -HUGE, 0.0
        if is_measured:
            copy(known.extremes[table], extremes)
            impose(bundle, data[0], data[1], time, line)
        fastest = max(call(direction.survey, bundle, 0.0), 1e-30)
        longest = problem.cfl * direction.spacing / fastest
        steps = parts * count_steps(duration / parts, longest)
        dt = duration / steps
        for k in range(steps):
            tick = Tick(time + k * dt, dt, flushes=(steps - 1 - k) % 32 == 0)
            method = (problem.stages, worker.stages)
            if road is not None and along:
                step_on_road(bundle, direction, method, data, tick, road, run)
            else:
                step(bundle, direction, method, data, tick)
            if along:
                _count_crossings(bundle, shared.ledger, line, dt)
        if direction.finish:
            call(direction.finish, bundle, 0.0)
        for plane in range(variables):
            _move_cells(
                shared.state[plane], worker.cells[plane, first:], place, along, False
            )


@inline
def _count_crossings(bundle: Bundle, ledger: np.ndarray, line: int, dt: float) -> None:
    flux, gained = bundle.flux[0], ledger[GAINED, line:]
    entered, left = ledger[ENTERED, line:], ledger[LEFT, line:]
    for k in range(bundle.stride):
        entering, leaving = flux[bundle.first + k], flux[bundle.last + k]
        gained[k] += dt * (entered[k] - left[k] + 0.5 * (entering - leaving))
        entered[k] += entering
        left[k] += leaving
