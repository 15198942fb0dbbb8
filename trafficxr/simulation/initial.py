"""Initial states, checked and in the solver's variables."""

from typing import Any

import numpy as np

from trafficxr.errors import InputError, warn
from trafficxr.fields.grid import Grid
from trafficxr.models.base import Model
from trafficxr.simulation.dynamics import Dynamics
from trafficxr.simulation.lane_rows import LaneRows
from trafficxr.solver.arithmetic import HUGE
from trafficxr.solver.layout import DENSITY
from trafficxr.units import KM_PER_H


def check_density(
    density: np.ndarray, starts: np.ndarray, grid: Grid, jam: np.ndarray, local: bool
) -> None:
    """Check fields over (field, row, column) against the lowest jam density of each."""
    floor = -HUGE if jam[0] > 1e15 else 0  # Only the linear closure never jams.
    low, high = density.min(axis=(1, 2)), density.max(axis=(1, 2))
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
    planes: list[Any],
    model: Model,
    dynamics: Dynamics,
    width: Any,
    dtype: np.dtype,
    lanes: LaneRows | None,
    row_axis: int,
) -> np.ndarray:
    """Stack density and density × speed, from planes over (run or field, ...).

    A speed that is None or NaN is taken from the closure, or from the lane's own.
    """
    density = planes[DENSITY]
    if not dynamics.carried:
        state = np.ascontiguousarray(density[:, None], dtype)
        return state if state.flags.writeable else state.copy()
    state = np.zeros(
        (len(density), 1 + len(dynamics.carried), *density.shape[1:]), dtype
    )
    state[:, DENSITY] = density
    closures = (model.flux_x, model._drift) if dynamics.second_order else ()
    for variable, closure in enumerate(closures[: len(dynamics.carried)], 1):
        speed = planes[variable]
        if lacks_speed(speed):
            if lanes and dynamics.local:
                fill = lanes.speed(model.flux_x, width, density, row_axis)
            elif closure:
                seen = _as_closure_sees(density, dynamics).reshape(len(density), -1)
                fill = closure.speed((seen * width).clip(0)).reshape(density.shape)
            else:
                fill = np.zeros(())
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
