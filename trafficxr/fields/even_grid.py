"""Cells of a given size over a range, within the limit on a grid's size."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from trafficxr import checks, schema
from trafficxr.io import limits


@dataclass(frozen=True)
class Axis:
    """Cells of size `step` from `low` on; the last may reach past `high`."""

    low: float
    high: float
    step: float

    @property
    def count(self) -> float:
        """The number of cells, as a float, since it may be absurd."""
        # Rounding in the data must not add a sliver of a cell.
        return max(float(np.ceil((self.high - self.low) / self.step - 1e-6)), 1.0)

    @property
    def centres(self) -> np.ndarray:
        """The middle of each cell."""
        return self.low + self.step * (np.arange(self.count) + 0.5)

    @property
    def coverage(self) -> np.ndarray:
        """The share of each cell that is within the range."""
        shares = (self.high - self.low) / self.step - np.arange(self.count)
        return np.clip(shares, 0, 1).round(6)

    def coordinate(self, name: str) -> xr.Variable:
        """The labelled centres. A single one does not tell its size, so it is added."""
        attrs = schema.describe(name)
        if self.count == 1:
            attrs["cell_edges"] = np.array([self.low, self.low + self.step])
        return xr.Variable(name, self.centres, attrs)


def check_size(axes: Mapping[str, Axis], arrays: int, layers: int = 1) -> None:
    """Refuse a grid that is past the limit, or whose `arrays` exceed the memory."""
    extents = {name: (a.low, a.high, a.count) for name, a in axes.items()}
    if layers > 1:
        extents["lane"] = (1, layers, layers)
    fix = "Choose larger cells, or cut stray samples off with x=, y= or time=."
    limits.check_grid(extents, fix)
    cells = np.prod([count for _, _, count in extents.values()])
    checks.fits_in_memory(8.0 * arrays * cells, "The grid", fix)
