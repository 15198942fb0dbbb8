"""The way in for trajectories."""

import os
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from trafficxr import schema


def read_trajectories(path: str | os.PathLike[str]) -> xr.Dataset:
    """Read a CSV file with the columns vehicle, time, x and y."""
    return from_dataframe(pd.read_csv(path))


def from_dataframe(table: Any) -> xr.Dataset:
    """Make trajectories from a table with the columns vehicle, time, x and y."""
    df = pd.DataFrame(table).sort_values(["vehicle", "time"])
    ids, first, index = np.unique(
        df["vehicle"].to_numpy(), return_index=True, return_inverse=True
    )
    ds = xr.Dataset(
        {"vehicle_index": ("obs", index.astype(np.int32))},
        {n: ("obs", df[n].to_numpy(float)) for n in ("time", "x", "y")},
        schema.global_attrs("trajectories", "Vehicle trajectories"),
    ).assign_coords(vehicle=ids)
    for name in ("length", "width", "vehicle_class"):
        if name in df:
            ds[name] = "vehicle", df[name].to_numpy()[first]
    if "lane" in df:
        ds["lane"] = "obs", df["lane"].to_numpy()
    for key, variable in ds.variables.items():
        variable.attrs.update(schema.describe(str(key)))
    return ds
