"""Making a Dataset of parts that are known to fit.

xarray's constructor aligns and copies everything, which takes as long as a small run.
"""

import functools
from typing import Any

import numpy as np
import xarray as xr


def assemble(
    variables: dict[str, xr.Variable],
    coords: dict[str, xr.Variable],
    attrs: dict[str, Any],
) -> xr.Dataset:
    axes = {name: c for name, c in coords.items() if c.dims == (name,)}
    direct = getattr(xr.Dataset, "_construct_direct", None)
    if direct is None or any(axis.dtype != float for axis in axes.values()):
        return xr.Dataset(variables, coords, attrs)
    parts = variables | coords
    indexes = {}
    for name, axis in axes.items():
        indexes[name], indexed = _axis(name, axis.data.tobytes())
        parts[name] = indexed.copy(deep=False)
        parts[name].attrs = axis.attrs
    sizes = {
        d: n
        for part in parts.values()
        for d, n in zip(part.dims, part.shape, strict=True)
    }
    return direct(parts, set(coords), sizes, attrs, indexes)


@functools.lru_cache(maxsize=16)
def _axis(name: str, values: bytes) -> tuple[xr.Index, xr.Variable]:
    coords = xr.Coordinates({name: np.frombuffer(values).copy()})
    return coords.xindexes[name], coords.variables[name]
