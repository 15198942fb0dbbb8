"""Cut a stretch of road and of time out of trajectories."""

import numpy as np
import xarray as xr

from trafficxr import checks
from trafficxr.errors import InputError
from trafficxr.trajectories.rows import cut
from trafficxr.trajectories.tracks import INSTANT

Bounds = tuple[float, float]


def section(
    traj: xr.Dataset,
    *,
    x: Bounds | None = None,
    y: Bounds | None = None,
    time: Bounds | None = None,
) -> xr.Dataset:
    """Keep the samples within bounds, ends included.

    Parameters
    ----------
    x, y
        ``(low, high)`` along and across the road, in m.
    time
        ``(first, last)`` on the recording's clock, in s.

    Returns
    -------
    xarray.Dataset
        Trajectories without the vehicles that were never inside. The attributes
        ``section_x``, ``section_y`` and ``section_time`` hold the bounds, clipped
        to what the recording covers, so that unseen road does not dilute density.

    Examples
    --------
    >>> traj = txr.from_dataframe(
    ...     {"vehicle": 1, "time": [0, 1, 2, 3], "x": [0, 20, 40, 60], "y": 0}
    ... )
    >>> part = traj.traffic.section(x=(10, 500))
    >>> part.x.values, part.section_x
    (array([20., 40., 60.]), array([10., 60.]))
    """
    inside = np.ones(traj.sizes["obs"], dtype=bool)
    if not inside.size:
        raise InputError("The trajectories are empty: widen the section.")
    recorded, covered = {}, []
    for name, bounds in {"x": x, "y": y, "time": time}.items():
        if bounds is None:
            continue
        if name not in traj.variables:
            raise InputError(
                f"These trajectories are in map coordinates and have no {name}: call "
                ".traffic.straighten() first."
            )
        low, high = checks.interval(name, bounds)
        values = traj.variables[name].values
        first, last = traj.attrs.get(f"section_{name}", (values.min(), values.max()))
        slack, unit = (INSTANT, "s") if name == "time" else (0, "m")
        inside &= (values >= low - slack) & (values <= high + slack)
        recorded[f"section_{name}"] = np.clip([low, high], first, last).astype(float)
        covered.append(
            f"{name} from {low:g} to {high:g} {unit} (the recording covers "
            f"{first:g} to {last:g} {unit})"
        )
    if not inside.any():
        raise InputError(
            f"The section is empty: no sample has {' and '.join(covered)}."
        )
    return cut(traj.assign_attrs(recorded), inside)
