"""Making a Dataset of parts that are known to fit.

xarray's constructor aligns and copies everything, which takes as long as a small run.
"""

import functools
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from trafficxr.fields.grid import variable

#: Dimensions, values and attributes.
Part: TypeAlias = tuple[tuple[str, ...], Any, dict[str, Any]]

# Private to xarray, so it may go away. benchmarks/first_minute.py shows its worth.
_construct_direct = getattr(xr.Dataset, "_construct_direct", None)


def assemble(
    variables: dict[str, Part],
    coords: dict[str, Part],
    labels: dict[str, xr.Variable],
    attrs: dict[str, Any],
) -> xr.Dataset:
    """`labels` are the batch's coordinates, which come as the user made them."""
    if _construct_direct is None or any(name in c.dims for name, c in labels.items()):
        return xr.Dataset(variables, labels | coords, attrs)
    parts, indexes = {}, {}
    sizes: dict[str, int] = {}
    for name, (dims, values, described) in (variables | coords).items():
        if dims == (name,):
            indexes[name], axis = _axis(name, values.tobytes(), values.dtype)
            parts[name] = axis.copy(deep=False)
            parts[name].attrs = described
        else:
            parts[name] = variable(dims, values, described)
        sizes.update(zip(dims, values.shape, strict=True))
    for name, label in labels.items():
        parts.setdefault(name, label.copy(deep=False))
    return _construct_direct(parts, {*labels, *coords}, sizes, attrs, indexes)


@functools.lru_cache(maxsize=16)
def _axis(name: str, values: bytes, dtype: np.dtype) -> tuple[xr.Index, xr.Variable]:
    coords = xr.Coordinates({name: np.frombuffer(values, dtype).copy()})
    return coords.xindexes[name], coords.variables[name]
