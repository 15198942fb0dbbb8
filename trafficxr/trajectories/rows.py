"""The rows of trajectories, on the road or on a map."""

import numpy as np
import pandas as pd
import xarray as xr

from trafficxr.errors import InputError
from trafficxr.trajectories.tracks import Tracks


def in_order(traj: xr.Dataset) -> xr.Dataset:
    """Sort by vehicle and time, in case the user has shuffled the samples."""
    vehicle, time = (traj.variables[n].values for n in ("vehicle_index", "time"))
    if not time.size:
        raise InputError("The trajectories are empty: widen the section.")
    same = vehicle[1:] == vehicle[:-1]
    if (vehicle[1:] < vehicle[:-1]).any() or (same & (time[1:] < time[:-1])).any():
        return traj.isel(obs=np.lexsort((time, vehicle)))
    return traj


def position_names(traj: xr.Dataset) -> list[str]:
    """Those of x, y, east and north that the trajectories have."""
    return [name for name in ("x", "y", "east", "north") if name in traj.variables]


def tracks_on(traj: xr.Dataset, names: list[str]) -> Tracks:
    """Tracks whose x and y are the two variables `names`."""
    first, second = (traj.variables[name] for name in names)
    return Tracks.of(traj.assign_coords(x=first, y=second))


def to_dataframe(traj: xr.Dataset) -> pd.DataFrame:
    """Make a table with one row for each sample.

    Returns
    -------
    pandas.DataFrame
        ``vehicle``, ``time``, the position, and every other variable of the samples
        or of their vehicles, in m and s. `from_dataframe` takes it back.

    Examples
    --------
    >>> rows = {"vehicle": "a", "time": [0, 1], "x": [0, 25], "y": -1.8, "length": 4.5}
    >>> txr.from_dataframe(rows).traffic.to_dataframe()
      vehicle  time     x    y  length
    0       a   0.0   0.0 -1.8     4.5
    1       a   1.0  25.0 -1.8     4.5
    """
    index = traj.variables["vehicle_index"].values
    columns = {"vehicle": traj["vehicle"].values[index]}
    for name in ("time", *position_names(traj), *map(str, traj.variables)):
        variable = traj.variables[name]
        if name in columns or name == "vehicle_index":
            continue
        if variable.dims == ("obs",):
            columns[name] = variable.values
        elif variable.dims == ("vehicle",):
            columns[name] = variable.values[index]
    return pd.DataFrame(columns)
