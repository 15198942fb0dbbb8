"""Which vehicle each sample belongs to, after selecting, masking or concatenating."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from trafficxr import schema
from trafficxr.border.numbering import SAMPLE, VEHICLE
from trafficxr.border.variables import replaced
from trafficxr.errors import InputError, warn

JOIN = "Join recordings with txr.join([first, second])."

_OF_VEHICLES = ("length", "width", "vehicle_class", "source_id", "recording", VEHICLE)
_LABELS = ("lane", "vehicle_class", "source_id", "recording")


def unpack(traj: xr.Dataset) -> tuple[xr.Dataset, np.ndarray]:
    """The samples that are not masked, and the position of each one's vehicle.

    The position is negative if the vehicle is no longer selected, and is then the
    same for all the samples of that vehicle.
    """
    traj = _with_both_dimensions(traj)
    index = _index(traj.variables["vehicle_index"])
    if index.dtype.kind == "f":
        unmasked = ~np.isnan(index)
        traj, index = traj.isel(obs=unmasked), index[unmasked].astype(np.int64)
    if VEHICLE not in traj.variables:
        _require_unmoved(traj, index)
        owner = index
    elif _is_renumbered_by_hand(traj, index):
        warn(
            "vehicle_index seems to have been renumbered by hand, and is taken as "
            "positions in vehicle. A selection does not need that."
        )
        owner = index
    else:
        owner = _look_up(traj.variables[VEHICLE], index)
    spread = [n for n, v in traj.variables.items() if {"obs", "vehicle"} <= set(v.dims)]
    if "vehicle_index" in spread and owner.size:
        masked = np.isnan(_own_entries(traj.variables["vehicle_index"], owner))
        owner = np.where(masked, -1, owner)
    if owner.min(initial=0) < 0:
        owner = np.where(owner < 0, -1 - index, owner)
    if not (owner >= 0).any():
        raise InputError("The trajectories are empty: widen the section or selection.")
    gathered = {name: _gathered(traj, name, owner) for name in spread}
    return replaced(traj, gathered), owner


def with_whole_labels(traj: xr.Dataset) -> xr.Dataset:
    """Turn lanes and classes that ``where`` made floats back into integers."""
    whole: dict[Hashable, xr.Variable] = {}
    for name in _LABELS:
        labels = traj.variables.get(name)
        if labels is not None and labels.dtype.kind == "f":
            values = labels.values
            if ((values == values.round()) & (abs(values) < 2**31)).all():
                whole[name] = xr.Variable(
                    labels.dims, values.astype("i4"), labels.attrs
                )
    return replaced(traj, whole)


def _with_both_dimensions(traj: xr.Dataset) -> xr.Dataset:
    dims = traj.variables["vehicle_index"].dims
    if dims == ("obs",) and "vehicle" in traj.dims:
        return traj
    if "obs" not in dims and "time" in dims:
        traj = traj.drop_indexes("time", errors="ignore").swap_dims(time="obs")
    others = set(traj.variables["vehicle_index"].dims) - {"obs", "vehicle"}
    traj = traj.squeeze([dim for dim in others if traj.sizes[dim] == 1], drop=True)
    dims = traj.variables["vehicle_index"].dims
    if "obs" not in dims or set(dims) - {"obs", "vehicle"}:
        raise InputError(
            f"Trajectories have their samples on the dimension obs, not on {dims}. To "
            f"keep obs, select with a list, as in .isel(obs=[0]). {JOIN}"
        )
    if "vehicle" in traj.dims:
        return traj
    if "vehicle" not in traj.variables or traj.variables["vehicle"].ndim:
        raise InputError(
            "The trajectories have lost their vehicle dimension. Keep a variable on "
            "it, and choose vehicles with .traffic.select(vehicle=...)."
        )
    # One vehicle was selected by a scalar.
    names = [*traj.data_vars, "vehicle", *set(_OF_VEHICLES) & set(traj.coords)]
    single = {n: traj.variables[n] for n in names if not traj.variables[n].ndim}
    return replaced(traj, {n: v.set_dims("vehicle") for n, v in single.items()})


def _index(variable: xr.Variable) -> np.ndarray:
    """One index for each sample; NaN if it is masked for every vehicle."""
    if variable.dtype.kind not in "fiu":
        raise InputError(f"vehicle_index must hold numbers, not {variable.dtype}.")
    index = variable.transpose("obs", ...).values
    if index.ndim == 2 and not index.shape[1]:
        return np.full(len(index), np.nan)
    if index.ndim == 2:
        low, index = np.fmin.reduce(index, axis=1), np.fmax.reduce(index, axis=1)
        if (low < index).any():
            raise InputError(
                "A sample belongs to several vehicles, as after .where with a fill "
                f"value, or xr.concat along vehicle. Use .where without one. {JOIN}"
            )
    if (index < 0).any() or (index.dtype.kind == "f" and (index % 1 > 0).any()):
        raise InputError(
            "vehicle_index is negative or fractional, as after arithmetic, averaging "
            "or filling on the whole Dataset. Change single variables with .assign, "
            "and the time step with .traffic.resample(dt)."
        )
    return index if index.dtype.kind == "f" else index.astype("i4", copy=False)


def _is_renumbered_by_hand(traj: xr.Dataset, index: np.ndarray) -> bool:
    """Whether the index has followed the vehicles to their new positions."""
    numbers, positions = traj.variables[VEHICLE], np.arange(traj.sizes["vehicle"])
    if numbers.ndim != 1 or SAMPLE not in traj.variables:
        return False
    old = numbers.values
    if np.array_equal(old, positions) or not np.array_equal(
        np.unique(index), positions
    ):
        return False
    if np.unique(old).size < old.size:  # Recordings were stacked.
        return bool(positions[-1] > old.max())
    # The samples were numbered in the old order of the vehicles, without skipping any.
    order = np.argsort(traj.variables[SAMPLE].values, kind="stable")
    steps = np.diff(traj.variables[SAMPLE].values[order], prepend=-1)
    moves = np.diff(old[index[order]], prepend=-1)
    return bool(((moves >= 0) & (moves <= steps)).all())


def _look_up(numbers: xr.Variable, index: np.ndarray) -> np.ndarray:
    if numbers.ndim == 2 and numbers.size:  # xr.concat has kept each part's numbers.
        matches = numbers.transpose("obs", "vehicle").values == index[:, None]
        if (matches.sum(axis=1) <= 1).all():
            return np.where(matches.any(axis=1), matches.argmax(axis=1), -1)
    else:
        values = numbers.values.ravel()
        top = index.max(initial=0)
        if top < values.size and (values == np.arange(values.size)).all():
            return index
        known = np.flatnonzero(pd.notna(values))
        lookup = pd.Index(values[known].astype(np.int64))
        if lookup.is_unique:
            return np.r_[known, -1][lookup.get_indexer(index)]
    raise InputError(
        "Several vehicles claim the same samples, as after selecting one twice, or "
        f"after xr.merge or xr.concat along vehicle. {JOIN}"
    )


def _require_unmoved(traj: xr.Dataset, index: np.ndarray) -> None:
    """Without numbers, refuse what shows that the vehicles have changed places."""
    ours = schema.VERSION_ATTR in traj.attrs and "source_format" in traj.attrs
    classes = traj.variables.get("vehicle_class")
    if index.max(initial=-1) >= traj.sizes["vehicle"]:
        sign = "some are missing, as after .sel or .where"
    elif ours and not _is_sorted(traj["vehicle"].values):
        sign = "their ids are out of order, as after .sortby"
    elif any(_differs_by_sample(traj.variables.get(name)) for name in _OF_VEHICLES):
        sign = "they come from several recordings, as after xr.concat"
    elif (
        ours
        and classes is not None
        and classes.dims == ("vehicle",)
        and classes.isnull().values[index].any()
    ):
        sign = "some have been added, as after .reindex"
    else:
        return
    raise InputError(
        f"The samples cannot be matched to their vehicles: {sign}, and there is no "
        f"coordinate {VEHICLE} to follow them by. Open the file with txr.open_dataset "
        "before you select, and keep that coordinate. If vehicle_index is right as it "
        f"is, set {VEHICLE} to 0, 1, 2 and so on. {JOIN}"
    )


def _is_sorted(ids: np.ndarray) -> bool:
    """Whether ids have the order that a reader gives them."""
    return bool(pd.Index(ids).is_monotonic_increasing)


def _differs_by_sample(variable: xr.Variable | None) -> bool:
    if variable is None or variable.ndim < 2:
        return False
    missing = variable.isnull()
    return bool((missing.any("obs") != missing.all("obs")).any())


def _own_entries(variable: xr.Variable, owner: np.ndarray) -> np.ndarray:
    rows = {"obs": np.arange(owner.size), "vehicle": owner.clip(0)}
    return variable.isel({d: xr.Variable("obs", at) for d, at in rows.items()}).values


def _gathered(traj: xr.Dataset, name: Hashable, owner: np.ndarray) -> xr.Variable:
    """Undo the broadcast of a variable over both samples and vehicles."""
    variable = traj.variables[name]
    if variable.ndim > 2:
        return variable
    values = _own_entries(variable, owner)
    if name not in _OF_VEHICLES:
        return xr.Variable("obs", values, variable.attrs)
    each = pd.Series(values[owner >= 0]).groupby(owner[owner >= 0])
    if name != VEHICLE and (several := each.nunique() > 1).any():
        raise InputError(
            f"Vehicle {traj['vehicle'].values[several.idxmax()]} has more than one "
            f"{name}, as after xr.concat of recordings that use the same ids. {JOIN}"
        )
    firsts = each.first().reindex(range(traj.sizes["vehicle"]))
    return xr.Variable("vehicle", firsts.to_numpy(), variable.attrs)
