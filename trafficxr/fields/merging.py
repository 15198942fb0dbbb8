"""All lanes together."""

import xarray as xr

from trafficxr import schema
from trafficxr.fields.grid import cell_size


def along_road(field: xr.Dataset) -> xr.Dataset:
    """A field integrated over y, with density-weighted speeds."""
    density = field["density"]
    if "y" not in density.dims:
        return field
    total = density.sum("y", skipna=False)
    merged = {"density": total * cell_size(field, "y")}
    for name in set(schema.PLANES[1:]) & set(field.data_vars):
        flow = (field[name] * density).sum("y", skipna=False)
        merged[name] = flow / total.where(total > 0, 1)
    labelled = {
        n: v.drop_attrs().assign_attrs(schema.describe(n)) for n, v in merged.items()
    }
    return xr.Dataset(labelled, attrs=field.attrs)
