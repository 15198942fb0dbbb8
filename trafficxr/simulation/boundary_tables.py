"""Boundary data as the arrays from which the solver fills its ghost cells."""

import functools
from typing import Any

import numpy as np

from trafficxr.models.base import Model
from trafficxr.schema import PLANES
from trafficxr.simulation.dynamics import Dynamics
from trafficxr.simulation.initial import conserved, lacks_speed
from trafficxr.simulation.lane_rows import LaneRows
from trafficxr.simulation.study import Study
from trafficxr.solver.layout import DENSITY, FASTEST, GHOSTS, MOMENTUM
from trafficxr.solver.problem import BoundaryTables


def tabulate(
    study: Study,
    starts: np.ndarray,
    model: Model,
    dynamics: Dynamics,
    width: Any,
    lanes: LaneRows | None,
) -> BoundaryTables:
    """The tables for runs that begin at `starts`."""
    variables = 1 + len(dynamics.carried)
    if not study.sources:
        blank = _blank(variables, study.grid.shape[0], study.dtype)
        return BoundaryTables(np.zeros(starts.size, np.int64), *blank)
    distinct, table = np.unique(starts, return_inverse=True)
    times, readings = _read(study, distinct)
    closures = (model.flux_x, model._drift)[: variables - 1]
    whole = [side for side, s in study.sources.items() if lanes and s.is_whole_road]
    if whole or (
        dynamics.second_order
        and any(
            closure and lacks_speed(speed)
            for closure, speed in zip(closures, readings[MOMENTUM:], strict=False)
        )
    ):
        # The closure fills in, and each run may have its own.
        readings, times = readings[:, table], times[table]
        table = np.arange(starts.size)
    if lanes:
        for side in whole:
            _share_out(readings[:, :, :, side], lanes, -side)
    state = conserved(list(readings), model, dynamics, width, study.dtype, lanes, -1)
    measured = state[:, :, :, list(study.sources)].reshape(len(times), variables, -1)
    density, momentum = measured[:, DENSITY], measured[:, min(MOMENTUM, variables - 1)]
    fastest = np.abs(momentum / np.maximum(density, 1e-9)).max(axis=1)
    extremes = np.column_stack([density.min(axis=1), density.max(axis=1), fastest])
    return BoundaryTables(
        table.astype(np.int64),
        np.ascontiguousarray(times),
        np.ascontiguousarray(state.transpose(0, 2, 3, 1, 4, 5)),
        extremes.astype(float),
    )


def _share_out(readings: np.ndarray, lanes: LaneRows, face: int) -> None:
    """Put one end's readings, over (plane, run, time, depth, y), into balance."""
    density = readings[DENSITY]
    mean = density[..., 0].reshape(len(density), -1)
    density *= lanes.balance(mean, face).reshape(density.shape)
    readings[MOMENTUM] *= lanes.own_speed[:, None, None]


def _read(study: Study, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Leads by (start, time), and readings by (plane, start, time, end, depth, y)."""
    duration, sources = study.leads[-1], study.sources
    leads = [
        np.unique(np.concatenate([s.leads(start, duration) for s in sources.values()]))
        for start in starts
    ]
    times = np.empty((starts.size, max(map(len, leads))))
    readings = np.zeros((len(PLANES), *times.shape, 2, GHOSTS, study.grid.shape[0]))
    for k, (start, lead) in enumerate(zip(starts, leads, strict=True)):
        times[k] = np.r_[lead, duration + 1 + np.arange(times.shape[1] - lead.size)]
        for side, source in sources.items():
            values = source.read(start + np.minimum(times[k], duration))
            readings[:, k, :, side] = values.swapaxes(0, 1)
    return times, readings


@functools.lru_cache(maxsize=16)
def _blank(variables: int, rows: int, dtype: np.dtype) -> tuple[np.ndarray, ...]:
    ghosts = np.zeros((1, 2, 2, variables, GHOSTS, rows), dtype)
    return np.array([[0.0, 1.0]]), ghosts, np.zeros((1, FASTEST + 1))
