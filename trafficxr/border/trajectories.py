"""Trajectories as a reader would have made them of the samples that are left."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from trafficxr.border import ragged
from trafficxr.border.bounds import UNRECORDED, current_attrs, sealed
from trafficxr.border.clock import Clock
from trafficxr.border.numbering import SAMPLE, VEHICLE, with_numbers
from trafficxr.border.samples import Samples
from trafficxr.border.unrecorded import unrecorded
from trafficxr.border.variables import in_own_units, replaced
from trafficxr.errors import InputError

_PLACES = ("time", "x", "y", "east", "north")


def checked_trajectories(traj: xr.Dataset, clock: Clock, role: str = "") -> xr.Dataset:
    """Repair the index, the numbers and the section.

    Samples and vehicles keep their order, and a vehicle may be left without samples.
    """
    index, given = traj.variables["vehicle_index"], traj.variables.get(VEHICLE)
    traj, owner = ragged.unpack(traj)
    traj = _in_double_precision(in_own_units(traj, clock, role))
    samples = Samples.of(traj, owner).without_repeats()
    _require_one_track_each(traj, samples, given)
    across = "section_y" in traj.attrs
    traj = traj.copy(deep=False)
    # Selecting on vehicle leaves obs alone, so the others still speak for the bounds.
    traj.attrs = current_attrs(traj.attrs, samples)
    if (pauses := unrecorded(traj, samples)).size:
        traj.attrs[UNRECORDED] = pauses.ravel()
        span = np.array([samples.time.min(), samples.time.max()])
        traj.attrs.setdefault("section_time", span)
    if samples.owner[0] < 0:
        samples = samples.take(samples.owner >= 0)
    # In a section across the road without numbers, a gap is a stay in another lane.
    numbers = samples.renumbered(owner.size, across and not samples.is_numbered)
    if not _is_in_step(traj, index, owner, numbers):
        kept = numbers >= 0
        traj = traj if kept.all() else traj.isel(obs=kept)
        repaired = xr.Variable("obs", owner[kept].astype(np.int32), index.attrs)
        traj = with_numbers(traj.assign(vehicle_index=repaired), numbers[kept])
        traj = ragged.with_whole_labels(traj)
    return sealed(traj)


def with_old_file_numbered(traj: xr.Dataset) -> xr.Dataset:
    """Add the numbers and seals that trajectories of format version 1 lack.

    Anything else is returned as it is, and so is a file that holds an unrepaired
    selection: it opens whole, and the methods repair or refuse it.
    """
    if "vehicle_index" not in traj.variables or VEHICLE in traj.variables:
        return traj
    try:
        checked = checked_trajectories(traj, Clock.of(traj))
    except InputError:
        return traj
    if checked.sizes != traj.sizes or traj["vehicle_index"].dims != ("obs",):
        return traj
    traj = with_numbers(traj, checked.variables[SAMPLE].values)
    traj.attrs = checked.attrs
    return traj


def _in_double_precision(traj: xr.Dataset) -> xr.Dataset:
    changed: dict[Hashable, xr.Variable] = {}
    for name in _PLACES:
        values = traj.variables.get(name)
        if values is not None and values.dtype.kind in "fiu" and values.dtype != float:
            plain = values.values.astype(float)
            if name == "time" and values.dtype.kind == "f":
                # Single precision puts the frame at 407.4 s six microseconds early.
                distinct, rows = np.unique(values.values, return_inverse=True)
                plain = distinct.astype(str).astype(float)[rows]
            changed[name] = xr.Variable(values.dims, plain, values.attrs)
    traj = replaced(traj, changed)
    loose = [name for name in _PLACES if name in traj.data_vars]
    return traj.set_coords(loose) if loose else traj


def _require_one_track_each(
    traj: xr.Dataset, samples: Samples, numbers: xr.Variable | None
) -> None:
    if samples.is_reversed:
        raise InputError(
            "The time runs backward along the tracks, as after multiplying it by a "
            "negative number. Keep it rising."
        )
    if (at := samples.clash()) is not None:
        raise InputError(
            f"Vehicle {traj['vehicle'].values[samples.owner[at]]} is in two places at "
            f"or after {samples.time[at]:.10g} s, as after xr.concat of recordings "
            "that use the same ids, rounding the time, or filling vehicle_index. "
            f"{ragged.JOIN} Change the time step with .traffic.resample(dt)."
        )
    # Numbers that were not spread over obs are those of the first part alone.
    partial = numbers is not None and numbers.ndim == 1 and numbers.isnull().any()
    if partial and samples.is_concatenated:
        raise InputError(
            "The samples cannot be matched to their vehicles: xr.concat has kept the "
            f"vehicles of only one recording. {ragged.JOIN}"
        )


def _is_in_step(
    traj: xr.Dataset, index: xr.Variable, owner: np.ndarray, numbers: np.ndarray
) -> bool:
    """Whether there is nothing to repair."""
    wanted = {VEHICLE: np.arange(traj.sizes["vehicle"]), SAMPLE: numbers}
    return (
        index.dims == ("obs",)
        and index.dtype.kind == "i"
        and np.array_equal(index.values, owner)
        and all(
            name in traj.coords and np.array_equal(traj.variables[name].values, values)
            for name, values in wanted.items()
        )
    )
