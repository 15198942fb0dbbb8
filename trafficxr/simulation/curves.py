"""Closures as the solver's curves. Speeds turn into m/s here."""

import importlib
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from trafficxr.closures.base import Closure
from trafficxr.errors import InputError
from trafficxr.solver.arithmetic import HUGE
from trafficxr.solver.curves import (
    FIRST_INFLECTION,
    HEADER,
    JAM,
    LAST_INFLECTION,
    SHAPE_SIZE,
    STEEPEST,
    TABLE_SIZE,
)
from trafficxr.units import KM_PER_H


class Curves(NamedTuple):
    form: ModuleType
    constants: np.ndarray  # (run, constant)
    backwards: np.ndarray  # (run)

    @property
    def jam(self) -> np.ndarray:
        return self.constants[:, JAM]

    @property
    def steepest(self) -> np.ndarray:
        return self.constants[:, STEEPEST]


def curves(closure: Closure, width: Any, runs: int) -> Curves:
    """One curve for each run. A parameter is a number, or a column with a row a run."""
    compiled, jam = closure._shape(), closure.jam_density / width
    if compiled is None:
        name, (free, critical, steepest, shape) = "table", _tabulate(closure)
        constants = np.empty((runs, HEADER + TABLE_SIZE))
        constants[:, HEADER:] = shape
        constants[:, FIRST_INFLECTION : LAST_INFLECTION + 1] = _inflections(shape) * jam
    else:
        name, free, critical = compiled[0], closure.free_speed, closure.critical_density
        steepest = np.maximum(abs(free), abs(closure.jam_wave_speed))
        constants = np.zeros((runs, HEADER + SHAPE_SIZE))
        for column, value in enumerate(compiled[1], HEADER):
            constants[:, column, None] = value
    header = (abs(free) * KM_PER_H, jam, critical / width)
    for column, value in enumerate((*header, steepest * KM_PER_H)):
        constants[:, column, None] = value
    backwards = np.empty((runs, 1), bool)
    backwards[:] = free < 0
    form = importlib.import_module(f"trafficxr.solver.curves.{name}")
    return Curves(form, np.minimum(constants, HUGE, out=constants), backwards.ravel())


def _inflections(table: np.ndarray) -> np.ndarray:
    """The first and the last turn between concave and convex, in shares of jam density.

    A table without any gets a range that no density meets.
    """
    bends, segments = np.diff(table, 2), TABLE_SIZE - 1
    ranges = np.tile([2.0, -1.0], (len(table), 1))
    for row, bend in zip(ranges, bends, strict=True):
        nodes = np.flatnonzero(np.abs(bend) > 1e-13)  # Straight parts bend by rounding.
        turns = np.flatnonzero(np.diff(np.sign(bend[nodes])))
        if turns.size:
            row[:] = (nodes[[turns[0], turns[-1] + 1]] + 1) / segments
    return ranges


def _tabulate(closure: Closure) -> tuple[Any, Any, Any, np.ndarray]:
    shares = np.linspace(0, 1, TABLE_SIZE)
    flows = np.atleast_2d(closure.flow(shares * closure.jam_density))
    slopes = np.diff(flows) * (TABLE_SIZE - 1) / closure.jam_density
    free = slopes[:, :1]
    if not np.isfinite(flows).all() or not free.all():
        raise InputError(
            f"{type(closure).__name__} must give a finite flow at every density, and a "
            "speed other than zero on an empty road."
        )
    table = flows / (free * closure.jam_density)
    critical = shares[table.argmax(axis=1), None] * closure.jam_density
    return free, critical, np.abs(slopes).max(axis=1, keepdims=True), table
