"""Choose vehicles, or the samples in some lanes."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from trafficxr.errors import InputError
from trafficxr.trajectories.rows import cut


def select(
    traj: xr.Dataset,
    *,
    vehicle_class: Any = None,
    lane: Any = None,
    vehicle: Any = None,
) -> xr.Dataset:
    """Keep the samples that meet every condition. Each is one value or a list.

    Parameters
    ----------
    vehicle_class, vehicle
        Classes and ids, as the recording names them.
    lane
        A vehicle counts only while it is in one of these lanes.

    Returns
    -------
    xarray.Dataset
        Trajectories without the vehicles that are left out. A section keeps its bounds.

    Examples
    --------
    >>> trucks = txr.load_sample().traffic.select(vehicle_class="truck", lane=[1, 2])
    >>> np.unique(trucks.length), np.unique(trucks.lane)
    (array([12.]), array([1, 2], dtype=int32))
    """
    asked = {"vehicle_class": vehicle_class, "lane": lane, "vehicle": vehicle}
    asked = {name: wanted for name, wanted in asked.items() if wanted is not None}
    kept = np.ones(traj.sizes["obs"], bool)
    for name, wanted in asked.items():
        kept &= _has(traj, name, wanted)
    if not kept.any():
        conditions = " and ".join(
            f"{name}={wanted!r}" for name, wanted in asked.items()
        )
        raise InputError(f"The selection is empty: no sample has {conditions}.")
    return cut(traj, kept)


def _has(traj: xr.Dataset, name: str, wanted: Any) -> np.ndarray:
    """Whether each sample has one of the values, all of which must exist."""
    if name not in traj.variables:
        other = " Choose by place with .traffic.section(y=...)." * (name == "lane")
        raise InputError(f"These trajectories have no {name}.{other}")
    values = pd.Index(traj.variables[name].values)
    wanted = list(wanted) if isinstance(wanted, set | frozenset) else wanted
    chosen = pd.Index(np.ravel(wanted))
    if chosen.dtype == bool and values.dtype != bool:
        raise InputError(
            f"{name} takes values, not a condition. For one on the vehicles, pass "
            "vehicle=traj.vehicle[condition]."
        )
    known = values.unique().dropna()
    if missing := chosen[~chosen.isin(known)].tolist():
        listed = ", ".join(map(repr, known[:10].tolist())) + ", …" * (known.size > 10)
        raise InputError(f"There is no {name} {missing[0]!r}. There are: {listed}.")
    found = values.isin(chosen)
    on_vehicle = traj.variables[name].dims == ("vehicle",)
    return found[traj.variables["vehicle_index"].values] if on_vehicle else found
