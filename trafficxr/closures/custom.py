"""A closure from a user's own function."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import xarray as xr

from trafficxr.checks import positive
from trafficxr.closures.base import Closure
from trafficxr.errors import InputError

_NODES = 2049


@dataclass(frozen=True, eq=False)
class CustomClosure(Closure):
    """Any flow curve, given as a Python function and run at compiled speed.

    The function is tabulated once and then forgotten, so the closure pickles, goes into
    files and needs no compiling of its own.

    Parameters
    ----------
    flows
        A function from density (veh/km) to flow (veh/h), or the flows at evenly spaced
        densities from 0 to jam density. Flow is zero at both ends, with one peak.
    jam_density
        In veh/km.

    Examples
    --------
    >>> cubic = txr.CustomClosure(lambda rho: 100 * rho * (1 - (rho / 400) ** 2), 400)
    >>> print(round(cubic.critical_density))
    231
    """

    flows: Callable[[Any], Any] | Sequence[float] = field(repr=False)
    jam_density: float = field()
    _units: ClassVar = {"flows": "h-1", "jam_density": "km-1"}

    def __post_init__(self) -> None:
        jam_density = positive("CustomClosure: jam_density", self.jam_density)
        flows = self.flows
        table = _tabulate(flows, jam_density) if callable(flows) else np.array(flows)
        _check(table, jam_density)
        object.__setattr__(self, "jam_density", jam_density)
        object.__setattr__(self, "flows", (0.0, *table[1:-1].tolist(), 0.0))

    def _flow(self, density: Any) -> Any:
        table = np.asarray(self.flows)
        nodes = np.linspace(0, self.jam_density, table.size)
        return xr.apply_ufunc(
            lambda values: np.interp(values, nodes, table), density, dask="parallelized"
        )


def _tabulate(function: Callable[[Any], Any], jam_density: float) -> np.ndarray:
    # Just above zero, since formulas often divide by density.
    nodes = np.maximum(np.linspace(0, 1, _NODES), 1e-12) * jam_density
    try:
        return np.array([float(function(node)) for node in nodes])
    except (ArithmeticError, TypeError, ValueError) as error:
        raise InputError(
            f"CustomClosure: the function must turn one density into one flow: {error}"
        ) from error


def _check(table: np.ndarray, jam_density: float) -> None:
    if table.ndim != 1 or table.size < 3 or table.dtype.kind not in "fiu":
        raise InputError("CustomClosure needs a function, or at least three flows.")
    if not np.isfinite(table).all():
        where = np.argmin(np.isfinite(table)) * jam_density / (table.size - 1)
        raise InputError(f"CustomClosure: the flow at {where:g} veh/km is not finite.")
    peak = int(np.argmax(np.abs(table)))
    if not table[peak] or max(abs(table[0]), abs(table[-1])) > 1e-3 * abs(table[peak]):
        raise InputError(
            f"CustomClosure: flow must be zero at 0 and at {jam_density:g} veh/km and "
            f"not between, but its ends are {table[0]:g} and {table[-1]:g} veh/h. Give "
            "flow, not speed, and the density at which it returns to zero."
        )
    rises = np.diff(table / table[peak])
    if (rises[:peak] < -1e-9).any() or (rises[peak:] > 1e-9).any():
        raise InputError(
            "CustomClosure: flow must rise to one peak and then fall. Smooth the curve."
        )
