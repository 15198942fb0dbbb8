"""Take the noise out of positions."""

import numpy as np
import xarray as xr

from trafficxr import checks
from trafficxr.trajectories.rows import in_order, position_names, tracks_on

_CHUNK = 2**15


def smooth(traj: xr.Dataset, window: float = 1.0) -> xr.Dataset:
    """Smooth each vehicle's positions by local linear regression.

    Each position becomes the value of a straight line fitted to the vehicle's samples
    around it, with weights (1 − (2Δt / window)²)². Constant velocity is kept exactly,
    also at a track's ends and with uneven sampling. This uses samples up to half a
    window in the future, so forecasts from smoothed data score too well.

    Parameters
    ----------
    window
        The full width of the weights, in s.

    Returns
    -------
    xarray.Dataset
        Trajectories with the same samples.

    Examples
    --------
    >>> rows = {"vehicle": 1, "time": range(5), "x": range(0, 100, 20)}
    >>> noisy = txr.from_dataframe(rows | {"y": [0, 0, 1, 0, 0]})
    >>> noisy.traffic.smooth(window=4).y.values.round(2)
    array([0.  , 0.26, 0.47, 0.26, 0.  ])
    """
    reach = checks.positive("window", window) / 2
    traj = in_order(traj)
    names = position_names(traj)
    tracks = tracks_on(traj, names[:2])
    vehicle, time = tracks.vehicle, tracks.time
    positions = np.array([traj.variables[name].values for name in names], float)
    result = np.empty_like(positions)
    # Whole vehicles, few enough at a time to stay in the cache.
    starts = np.unique(np.searchsorted(vehicle, vehicle[::_CHUNK]))
    for rows in map(slice, starts, [*starts[1:], None]):
        result[:, rows] = _fit(vehicle[rows], time[rows], positions[:, rows], reach)
    return traj.assign_coords(
        {n: traj.variables[n].copy(data=v) for n, v in zip(names, result, strict=True)}
    )


def _fit(
    vehicle: np.ndarray, time: np.ndarray, positions: np.ndarray, reach: float
) -> np.ndarray:
    # Weighted sums over the neighbours, with time and position relative to the sample.
    w, wt, wtt = np.ones(time.size), np.zeros(time.size), np.zeros(time.size)
    wp, wtp = np.zeros_like(positions), np.zeros_like(positions)
    for apart in range(1, time.size):
        early, late = slice(None, -apart), slice(apart, None)
        lag = (time[late] - time[early]) / reach
        weight = np.maximum(1 - lag**2, 0) ** 2 * (vehicle[late] == vehicle[early])
        if not weight.any():
            break
        move = weight * (positions[:, late] - positions[:, early])
        for rows, sign in ((early, 1), (late, -1)):
            w[rows] += weight
            wt[rows] += sign * weight * lag
            wtt[rows] += weight * lag**2
            wp[:, rows] += sign * move
            wtp[:, rows] += lag * move
    spread = w * wtt - wt**2
    return positions + (wtt * wp - wt * wtp) / np.where(spread > 0, spread, np.inf)
