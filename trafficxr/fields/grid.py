"""The uniform grid that a field lives on."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from trafficxr import schema
from trafficxr.errors import InputError

#: Kernel widths of Herty, Fazekas and Visconti, in m.
PAPER_BANDWIDTH = (4.0, 0.6)

_FROM_ZERO = xr.Variable((), 0.0)


def variable(dims: tuple[Any, ...], array: Any, attrs: dict[str, Any]) -> xr.Variable:
    """Label an array without xarray's slow search for other types."""
    return xr.Variable(dims, array, attrs, fastpath=True)


@dataclass(frozen=True, eq=False)
class Grid:
    """Cell centres in m. A 1D grid has no `y`, and counts as one row 1 m wide."""

    x: np.ndarray
    dx: float
    y: np.ndarray | None = None
    dy: float = 1.0

    @classmethod
    def of(cls, field: xr.Dataset) -> "Grid":
        """Fields with the same cells get the same object, which is checked once."""
        names = "xy" if "y" in field.variables["density"].dims else "x"
        axes = [schema.numeric_axis(field, name) for name in names]
        return _checked_grid(*((axis.tobytes(), axis.dtype) for axis in axes))

    @functools.cached_property
    def dims(self) -> tuple[str, ...]:
        return ("x",) if self.y is None else ("x", "y")

    @functools.cached_property
    def shape(self) -> tuple[int, int]:
        """(rows, columns): in memory, x is the fast axis."""
        return 1 if self.y is None else self.y.size, self.x.size

    @property
    def width(self) -> float:
        return self.shape[0] * self.dy

    @property
    def entrance(self) -> float:
        return float(self.x[0]) - self.dx / 2

    @property
    def exit(self) -> float:
        return float(self.x[-1]) + self.dx / 2

    def coords(self) -> dict[str, xr.Variable]:
        return {
            name: variable((name,), getattr(self, name), schema.describe(name))
            for name in self.dims
        }

    def labelled_order(self, planes: np.ndarray) -> np.ndarray:
        """View (..., row, column) as (..., x, y), or as (..., x) in 1D."""
        return planes[..., 0, :] if self.y is None else planes.swapaxes(-1, -2)


@functools.lru_cache(maxsize=16)
def _checked_grid(*axes: tuple[bytes, np.dtype]) -> Grid:
    parts: list[Any] = []
    for name, (values, dtype) in zip("xy", axes, strict=False):
        centres = np.frombuffer(values, dtype)
        parts += [centres, schema.even_step(centres, name)]
    return Grid(*parts)


def cell_edges(field: xr.Dataset, name: str) -> np.ndarray:
    """The edges of the cells along a rising coordinate: halfway between centres."""
    if name not in field.variables:
        raise InputError(f"The field has no {name} coordinate: add its cell centres.")
    centres = field.variables[name].values
    if centres.size == 1:
        edges = np.asarray(field.variables[name].attrs.get("cell_edges", ()), float)
        if edges.size == 2 and np.isclose(edges.mean(), centres.item(), 0, 1e-6):
            return edges
        raise InputError(
            f"The field needs at least two values of {name}: one does not tell the "
            "size of its cell."
        )
    if not centres.size or not (np.diff(centres) > 0).all():
        raise InputError(
            f"The field's {name} is empty, or has repeats or NaN. Use "
            f".drop_duplicates({name!r})."
        )
    inner = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - inner[0], inner, 2 * centres[-1] - inner[-1]]


def cell_size(field: xr.Dataset, name: str) -> float:
    """The size of the cells along an even coordinate, also if there is only one."""
    if field.sizes.get(name) == 1:
        return float(np.ptp(cell_edges(field, name)))
    return schema.spacing(field, name)


def recorded_bandwidth(field: xr.Dataset) -> tuple[float, float] | None:
    """The kernel widths that a field was made with, if it says."""
    if "bandwidth_x" not in field.attrs:
        return None
    across = field.attrs.get("bandwidth_y", PAPER_BANDWIDTH[1])
    return float(field.attrs["bandwidth_x"]), float(across)


def resolves_vehicles(bandwidth: tuple[float, float] | None) -> bool:
    """Whether a kernel is narrower than the usual gap between vehicles."""
    return bandwidth is not None and bandwidth[0] < 10


def start_times(field: xr.Dataset) -> xr.Variable:
    """A field's times in s, over whichever dimensions they have; 0 if it has none."""
    if "time" not in field.variables:
        if "time" in field.dims:
            raise InputError("The field's time dimension needs a coordinate, in s.")
        return _FROM_ZERO
    time = field.variables["time"]
    if time.dtype.kind not in "fiu" or not np.isfinite(time.values).all():
        raise InputError("The field's time must be finite numbers, in s.")
    return time
