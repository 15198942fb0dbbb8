"""Time to collision with the vehicle ahead."""

import numpy as np
import xarray as xr

from trafficxr import checks, schema
from trafficxr.border.numbering import SAMPLE
from trafficxr.errors import warn
from trafficxr.io.journal import counted
from trafficxr.trajectories.tracks import INSTANT, Tracks

#: A car's size, for vehicles whose own is not known, in m.
_USUAL_SIZE = {"length": 4.5, "width": 1.8}


def time_to_collision(traj: xr.Dataset) -> xr.DataArray:
    """The time until each vehicle would hit the one ahead, if both kept their speed.

    TTC = gap / (own speed − the leader's speed), with the gap from bumper to bumper.
    The leader is the nearest vehicle ahead whose body overlaps sideways. Speeds are
    differences of neighbouring samples: call ``smooth`` first on noisy data.

    Returns
    -------
    xarray.DataArray
        Seconds, on ``obs``. It is infinite if there is no leader, if the gap is not
        closing, or if either vehicle has only one sample. It is 0 if the bodies
        overlap while closing. The coordinate ``leader`` holds the leader's position in
        ``vehicle``, or -1.

    Examples
    --------
    >>> rows = {"vehicle": [1, 1, 2, 2], "time": [0, 1, 0, 1], "x": [0, 30, 55, 75]}
    >>> traj = txr.from_dataframe(rows | {"y": 0, "length": 5, "width": 2})
    >>> traj.traffic.time_to_collision().values
    array([ 5.,  4., inf, inf])
    """
    tracks = Tracks.of(traj)
    length, width = (_sizes(traj, name)[tracks.owner] for name in _USUAL_SIZE)
    instants, instant_of_row = _instants(tracks)
    seen = tracks.at(instants)
    order = np.lexsort((seen.x, seen.frame))
    frame, vehicle, row, x, y = (values[order] for values in seen)
    ahead = _leaders(frame, y, width[vehicle] / 2)
    speed = np.interp(row + _share(tracks, row, instants[frame]), *_speeds(tracks))
    lone = np.diff(tracks.offsets)[vehicle] < 2
    gap = np.maximum(x[ahead] - x - (length[vehicle[ahead]] + length[vehicle]) / 2, 0)
    closing = speed - speed[ahead]
    closes = (ahead >= 0) & (closing > 1e-9) & ~lone & ~lone[ahead]
    times = np.divide(gap, closing, out=np.full(gap.size, np.inf), where=closes)

    # Back from the sightings to the samples, in the Dataset's own order.
    sampled = instant_of_row[row] == frame
    index, time = (traj.variables[n].values for n in ("vehicle_index", "time"))
    rows = np.lexsort((time, index))[row[sampled]]
    result, leader = np.full(time.size, np.inf), np.full(time.size, -1, np.int32)
    result[rows] = times[sampled]
    leader[rows] = np.where(ahead >= 0, tracks.owner[vehicle[ahead]], -1)[sampled]
    about = schema.labels("1", "index of the vehicle ahead")
    return xr.DataArray(
        result,
        {
            **traj["vehicle_index"].drop_vars(SAMPLE).coords,
            "leader": ("obs", leader, about),
        },
        "obs",
        name="time_to_collision",
        attrs=schema.labels("s", "time to collision"),
    )


def _sizes(traj: xr.Dataset, name: str) -> np.ndarray:
    sizes = np.full(traj.sizes["vehicle"], np.nan)
    if name in traj.variables:
        sizes = traj.variables[name].values
    unknown = np.isnan(sizes)
    unknown &= np.bincount(traj["vehicle_index"], minlength=sizes.size) > 0
    if unknown.any():
        warn(
            f"The {name} of {counted(int(unknown.sum()), 'vehicle')} is not known, and "
            f"is taken as {_USUAL_SIZE[name]} m. Assign traj[{name!r}] to change that."
        )
    return np.where(unknown, _USUAL_SIZE[name], sizes)


def _instants(tracks: Tracks) -> tuple[np.ndarray, np.ndarray]:
    """The distinct times, and which of them each row has."""
    times, inverse = np.unique(tracks.time, return_inverse=True)
    new = np.diff(times, prepend=-np.inf) > INSTANT
    instant = (np.cumsum(new) - 1)[inverse]
    present = np.flatnonzero(np.diff(tracks.offsets))
    first, last = tracks.offsets[present], tracks.offsets[present + 1] - 1
    checks.fits_in_memory(
        200.0 * (instant[last] - instant[first] + 1).sum(),
        "Comparing the vehicles at every sample's time",
        "Put them on one clock with .traffic.resample(), or take a section.",
    )
    return times[new], instant


def _leaders(frame: np.ndarray, y: np.ndarray, half_width: np.ndarray) -> np.ndarray:
    """For sightings sorted by time and x, the next one that overlaps in y, or -1."""
    ahead = np.full(frame.size, -1)
    searching = np.arange(frame.size)
    candidate = searching + 1
    while searching.size:
        present = frame[np.minimum(candidate, frame.size - 1)] == frame[searching]
        present &= candidate < frame.size
        searching, candidate = searching[present], candidate[present]
        reach = half_width[searching] + half_width[candidate]
        found = np.abs(y[candidate] - y[searching]) < reach
        ahead[searching[found]] = candidate[found]
        searching, candidate = searching[~found], candidate[~found] + 1
    return ahead


def _speeds(tracks: Tracks) -> tuple[np.ndarray, np.ndarray]:
    """Row numbers, and the speed along the road at each."""
    rows = np.arange(tracks.time.size)
    before = np.maximum(rows - 1, tracks.offsets[tracks.vehicle])
    after = np.minimum(rows + 1, tracks.offsets[tracks.vehicle + 1] - 1)
    duration = np.maximum(tracks.time[after] - tracks.time[before], INSTANT)
    return rows, (tracks.x[after] - tracks.x[before]) / duration


def _share(tracks: Tracks, row: np.ndarray, time: np.ndarray) -> np.ndarray:
    """How far each time is from its row to the next."""
    past = time - tracks.time[row]
    step = tracks.time[np.minimum(row + 1, tracks.time.size - 1)] - tracks.time[row]
    return np.where(past > INSTANT, past / np.maximum(step, INSTANT), 0)
