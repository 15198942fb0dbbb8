"""Bring a Dataset of an earlier format version up to the present one."""

from collections.abc import Callable

import xarray as xr

from trafficxr import schema
from trafficxr.border.trajectories import with_old_file_numbered

#: For each version, the steps that lead to it from the one before. A step must leave
#: alone what is new already: a file opened with plain xarray keeps its version through
#: our methods.
STEPS: dict[int, list[Callable[[xr.Dataset], xr.Dataset]]] = {
    2: [
        schema.conform,  # The units of time, featureType and cf_role.
        with_old_file_numbered,
    ],
}


def migrate(ds: xr.Dataset) -> xr.Dataset:
    """Apply the steps that `ds` lacks. A hand-made one has no version, and stays."""
    stored = ds.attrs.get(schema.VERSION_ATTR, schema.FORMAT_VERSION)
    for version in range(stored + 1, schema.FORMAT_VERSION + 1):
        for step in STEPS[version]:
            ds = step(ds)
        ds.attrs[schema.VERSION_ATTR] = version
    return ds
