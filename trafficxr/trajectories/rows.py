"""The rows of trajectories, on the road or on a map."""

import numpy as np
import pandas as pd
import xarray as xr

from trafficxr.border.bounds import sealed
from trafficxr.border.numbering import SAMPLE, VEHICLE, sorting, with_numbers
from trafficxr.border.samples import Samples
from trafficxr.errors import InputError
from trafficxr.trajectories.tracks import Tracks


def in_order(traj: xr.Dataset) -> xr.Dataset:
    """Sort by vehicle and time, and drop the vehicles that have no samples."""
    vehicle, time = (traj.variables[n].values for n in ("vehicle_index", "time"))
    if not time.size:
        raise InputError("The trajectories are empty: widen the section.")
    return keep_samples(traj, sorting(vehicle, time))


def cut(traj: xr.Dataset, rows: np.ndarray) -> xr.Dataset:
    """Select samples on purpose: the section's bounds go on holding."""
    part = keep_samples(traj, rows)
    samples = Samples.of(part, part.variables["vehicle_index"].values)
    return sealed(with_numbers(part, samples.renumbered(part.sizes["obs"])))


def keep_samples(traj: xr.Dataset, rows: np.ndarray | slice) -> xr.Dataset:
    """Select rows of ``obs``, and drop the vehicles that are left without any.

    The numbers of the samples then skip wherever a track was cut.
    """
    part = traj.isel(obs=rows)
    index = part.variables["vehicle_index"]
    seen = np.bincount(index.values, minlength=traj.sizes["vehicle"]) > 0
    if seen.all():
        return part
    renumbered = (np.cumsum(seen) - 1).astype(index.dtype)[index.values]
    part = part.isel(vehicle=seen).assign(vehicle_index=index.copy(data=renumbered))
    if SAMPLE not in part.variables:
        return part
    return with_numbers(part, part.variables[SAMPLE].values)


def position_names(traj: xr.Dataset) -> list[str]:
    """Those of x, y, east and north that the trajectories have."""
    return [name for name in ("x", "y", "east", "north") if name in traj.variables]


def tracks_on(traj: xr.Dataset, names: list[str], *, split: bool = True) -> Tracks:
    """Tracks whose x and y are the two variables `names`."""
    first, second = (traj.variables[name] for name in names)
    return Tracks.of(traj.assign_coords(x=first, y=second), split=split)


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
        if name in columns or name in ("vehicle_index", SAMPLE, VEHICLE):
            continue
        if variable.dims == ("obs",):
            columns[name] = variable.values
        elif variable.dims == ("vehicle",):
            columns[name] = variable.values[index]
    return pd.DataFrame(columns)
