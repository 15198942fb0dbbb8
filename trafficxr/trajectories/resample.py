"""Put every vehicle's samples on one even clock."""

import numpy as np
import xarray as xr

from trafficxr import checks
from trafficxr.border.numbering import count_past, with_numbers
from trafficxr.errors import InputError
from trafficxr.io import limits
from trafficxr.trajectories.rows import (
    in_order,
    keep_samples,
    position_names,
    tracks_on,
)
from trafficxr.trajectories.tracks import INSTANT


def resample(
    traj: xr.Dataset, dt: float, *, max_gap: float | None = None
) -> xr.Dataset:
    """Interpolate positions linearly to the multiples of `dt`.

    Nothing is extrapolated, so a vehicle that is present at no multiple is dropped.
    Other variables, such as ``lane``, keep the value of the sample before.

    Parameters
    ----------
    dt
        The new time between samples, in s.
    max_gap
        Leave gaps that are longer than this unfilled, in s. By default all are filled,
        except the holes that a selection has cut.

    Returns
    -------
    xarray.Dataset
        Trajectories.

    Examples
    --------
    >>> rows = {"vehicle": 1, "time": [0.2, 1.2], "x": [4, 24], "y": 0}
    >>> even = txr.from_dataframe(rows).traffic.resample(0.5)
    >>> even.time.values, even.x.values
    (array([0.5, 1. ]), array([10., 20.]))
    """
    dt = checks.positive("dt", dt)
    longest = np.inf if max_gap is None else checks.positive("max_gap", max_gap)
    traj = in_order(traj)
    names = position_names(traj)
    tracks = tracks_on(traj, names[:2])
    time = tracks.time
    # Each sample serves the ticks from its own time up to the next sample's.
    gap = np.diff(time, append=time[-1])
    bridged = (np.diff(tracks.vehicle, append=-1) == 0) & (gap <= longest + INSTANT)
    first = np.ceil((time - INSTANT) / dt)
    after = np.where(bridged, np.roll(first, -1), np.floor((time + INSTANT) / dt) + 1)
    total = (after - first).sum()
    if not 0 < total <= limits.MAX_ROWS:
        raise InputError(
            f"dt={dt:g} s would give {total:,.0f} samples, and 1 to "
            f"{limits.MAX_ROWS:,} are possible. Change dt, or pass max_gap=."
        )
    count = (after - first).astype(np.int64)
    row = np.repeat(np.arange(time.size), count)
    rank = np.arange(row.size) - (count.cumsum() - count)[row]
    ticks = np.round((first[row] + rank) * dt, 9)
    past = ticks - time[row]
    share = np.where(past > INSTANT, past / np.maximum(gap[row], INSTANT), 0)
    following = row + bridged[row]
    coords = {"time": ticks}
    for name in names:
        values = traj.variables[name].values
        coords[name] = values[row] + share * (values[following] - values[row])
    result = keep_samples(traj, row)
    holes = (np.diff(tracks.vehicle[row]) != 0) & (
        np.diff(result["vehicle_index"]) == 0
    )
    result = with_numbers(result, count_past(holes))
    return result.assign_coords(
        {name: result.variables[name].copy(data=new) for name, new in coords.items()}
    )
