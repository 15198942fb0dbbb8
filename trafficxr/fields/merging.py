"""All lanes together."""

from typing import TypeVar

import xarray as xr

from trafficxr import schema
from trafficxr.fields.grid import cell_size

Values = TypeVar("Values", xr.Dataset, xr.DataArray)


def over_width(values: Values) -> Values:
    """From values per metre of width to those of the road. 1D values pass through."""
    if "y" not in values.dims:
        return values
    dy = cell_size(values.coords.to_dataset(), "y")
    return values.sum("y", skipna=False) * dy


def along_road(field: xr.Dataset) -> xr.Dataset:
    """A field integrated over y, with density-weighted speeds."""
    density = field["density"]
    if "y" not in density.dims:
        return field
    total = over_width(density)
    merged = {"density": total}
    for name in set(schema.PLANES[1:]) & set(field.data_vars):
        merged[name] = over_width(field[name] * density) / total.where(total > 0, 1)
    labelled = {
        n: v.drop_attrs().assign_attrs(schema.describe(n)) for n, v in merged.items()
    }
    return xr.Dataset(labelled, attrs=field.attrs)
