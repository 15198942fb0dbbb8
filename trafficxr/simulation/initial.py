"""Initial states and boundary tables, checked and in the solver's variables."""

from typing import Any

import numpy as np

from trafficxr.errors import InputError, warn
from trafficxr.fields.grid import Grid
from trafficxr.models.base import Model
from trafficxr.simulation.dynamics import Dynamics
from trafficxr.simulation.study import Study
from trafficxr.solver.arithmetic import HUGE
from trafficxr.solver.layout import GHOSTS
from trafficxr.solver.problem import Measurements
from trafficxr.units import KM_PER_H


def check_density(
    density: np.ndarray, starts: np.ndarray, grid: Grid, jam: np.ndarray, local: bool
) -> None:
    """Check fields over (field, row, column) against the lowest jam density of each."""
    low, high = density.min(axis=(1, 2)), density.max(axis=(1, 2))
    floor = -HUGE if jam[0] > 1e15 else 0  # Only the linear closure never jams.
    if not ((low >= floor) & (high < HUGE)).all():
        index, row, column = np.argwhere(~((density >= floor) & (density < HUGE)))[0]
        value = density[index, row, column]
        place = f"x = {grid.x[column]:g} m"
        place += "" if grid.y is None else f", y = {grid.y[row]:g} m"
        cause = "negative" if value < 0 else "NaN" if np.isnan(value) else "infinite"
        raise InputError(
            f"The density is {cause} at {place}, time {starts[index]:g} s. Fill or cut "
            "those cells first, for instance with .fillna(0) or .clip(min=0)."
        )
    if not local and (high > jam).any():
        # Where the closure sees no single bumps, judge by stretches of 50 m.
        cells = int(np.clip(50 / grid.dx, 1, grid.x.size - 1))
        total = density.mean(axis=1).cumsum(axis=1)
        high = (total[:, cells:] - total[:, :-cells]).max(axis=1) / cells
    if (high > jam * (1 + 1e-6)).any():
        warn(
            f"The initial density reaches {(high / jam).max():.2g} times the jam "
            "density, where the closure holds speed at zero. Check the jam density and "
            "the width."
            + local
            * " For single vehicles, use a wider kernel, NonlocalLWR or ARZ."
        )


def conserved(
    planes: list[Any], model: Model, dynamics: Dynamics, width: Any, dtype: np.dtype
) -> np.ndarray:
    """Stack density and density × speed, from planes over (run or field, ...).

    A speed that is None or NaN is taken from the closure.
    """
    density = planes[0]
    if not dynamics.carried:
        return np.require(density[:, None], dtype, ["C", "W"])
    state = np.zeros(
        (len(density), 1 + len(dynamics.carried), *density.shape[1:]), dtype
    )
    state[:, 0] = density
    closures = (model.flux_x, model.flux_y) if dynamics.second_order else ()
    for variable, closure in enumerate(closures[: len(dynamics.carried)], 1):
        speed = planes[variable]
        if lacks_speed(speed):
            seen = _as_closure_sees(density, dynamics).reshape(len(density), -1) * width
            fill = (
                closure.speed(seen.clip(0)).reshape(density.shape) if closure else 0.0
            )
            speed = fill if speed is None else np.where(np.isfinite(speed), speed, fill)
        state[:, variable] = density * (speed * KM_PER_H)
    return state


def lacks_speed(speed: np.ndarray | None) -> bool:
    return speed is None or not np.isfinite(speed.sum())


def _as_closure_sees(density: np.ndarray, dynamics: Dynamics) -> np.ndarray:
    if dynamics.local:
        return density
    # A resolved vehicle's own bump says nothing about its speed.
    mean = density.mean(axis=tuple(range(1, density.ndim)), keepdims=True)
    return np.broadcast_to(mean, density.shape)


def measurements(
    study: Study, starts: np.ndarray, model: Model, dynamics: Dynamics, width: Any
) -> Measurements:
    """Boundary tables for runs that begin at `starts`."""
    variables, rows = 1 + len(dynamics.carried), study.grid.shape[0]
    duration = study.leads[-1]
    if not study.detectors:
        return Measurements(
            np.zeros(starts.size, np.int64),
            np.array([[0.0, 1.0]]),
            np.zeros((1, 2, 2, variables, GHOSTS, rows), study.dtype),
            np.zeros((1, 3)),
        )
    distinct, table = np.unique(starts, return_inverse=True)
    leads = [
        np.unique(
            np.concatenate([d.leads(start, duration) for d in study.detectors.values()])
        )
        for start in distinct
    ]
    longest = max(map(len, leads))
    times = np.empty((distinct.size, longest))
    readings = np.zeros((3, distinct.size, longest, 2, GHOSTS, rows))
    for k, (start, lead) in enumerate(zip(distinct, leads, strict=True)):
        times[k] = np.r_[lead, duration + 1 + np.arange(longest - lead.size)]
        for side, detector in study.detectors.items():
            values = detector.read(start + np.minimum(times[k], duration))
            readings[:, k, :, side] = values.swapaxes(0, 1)
    closures = (model.flux_x, model.flux_y)[: variables - 1]
    if dynamics.second_order and any(
        closure and lacks_speed(speed)
        for closure, speed in zip(closures, readings[1:], strict=False)
    ):
        # The closure fills in, and each run may have its own.
        readings, times, table = (
            readings[:, table],
            times[table],
            np.arange(starts.size),
        )
    state = conserved(list(readings), model, dynamics, width, study.dtype)
    sides = list(study.detectors)
    density = state[:, 0][:, :, sides].reshape(len(times), -1)
    speeds = state[:, min(1, variables - 1)][:, :, sides].reshape(density.shape)
    fastest = np.abs(speeds / np.maximum(density, 1e-9)).max(axis=1)
    return Measurements(
        table.astype(np.int64),
        np.ascontiguousarray(times),
        np.ascontiguousarray(state.transpose(0, 2, 3, 1, 4, 5)),
        np.column_stack([density.min(axis=1), density.max(axis=1), fastest]).astype(
            float
        ),
    )
