"""Times within a recording at which nobody was looking, so that none was seen."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from trafficxr.border.bounds import UNRECORDED
from trafficxr.border.numbering import GAP
from trafficxr.border.ragged import JOIN
from trafficxr.border.samples import Samples
from trafficxr.errors import InputError
from trafficxr.units import INSTANT


def stated(attrs: Mapping[Any, Any]) -> np.ndarray:
    """The open intervals that a Dataset names as unrecorded, one to a row."""
    return np.reshape(attrs.get(UNRECORDED, ()), (-1, 2)).astype(float)


def unrecorded(traj: xr.Dataset, samples: Samples) -> np.ndarray:
    """The stated intervals, and those that a selection or a lost attribute hides."""
    known = stated(traj.attrs)
    lost = "recording" in traj.variables and not known.size
    if not lost and (samples.is_whole or not samples.is_numbered):
        return known
    times = np.unique(samples.time)
    at = np.flatnonzero(np.diff(times) > GAP * samples.step)
    empty = np.c_[times[at], times[at + 1]]
    explained = np.array([_within(known, each).any() for each in empty], bool)
    if samples.is_concatenated and not explained.all():
        begin, end = empty[~explained][0]
        raise InputError(
            "These trajectories were put together, as by xr.concat, and have no "
            f"sample between {begin:g} and {end:g} s. That may be an empty road or a "
            f"pause between recordings. {JOIN}"
        )
    found = np.zeros(len(empty), bool)
    if empty.size and not samples.is_whole:
        found |= _cut_out(empty, samples)
    if empty.size and lost:
        found |= _between_recordings(empty, traj, samples)
    for each in empty[found]:
        known = np.r_[known[~_within(known, each)], [each]]
    return known[known[:, 0].argsort()]


def _within(intervals: np.ndarray, outer: np.ndarray) -> np.ndarray:
    return (intervals[:, 1] > outer[0] + INSTANT) & (
        intervals[:, 0] < outer[1] - INSTANT
    )


def _cut_out(empty: np.ndarray, samples: Samples) -> np.ndarray:
    """Whether the traffic vanishes in the middle of the road, and is suddenly back."""
    end, beyond = samples.ends()
    midway = (beyond[1] > samples.x.min()) & (beyond[1] < samples.x.max())
    moments = np.sort(end[0, midway])
    counts = moments.searchsorted(empty + INSTANT) - moments.searchsorted(
        empty - INSTANT
    )
    # One vehicle that leaves a selected lane, and one that joins it, is no proof.
    return counts.sum(axis=1) >= 3


def _between_recordings(
    empty: np.ndarray, traj: xr.Dataset, samples: Samples
) -> np.ndarray:
    """Whether the vehicles before and after come from different recordings."""
    if traj.variables["recording"].dims != ("vehicle",):
        return np.zeros(len(empty), bool)
    seen = samples.take(samples.owner >= 0)
    order = np.argsort(seen.time)
    recording = traj.variables["recording"].values[seen.owner[order]]
    after = seen.time[order].searchsorted(empty.mean(axis=1))
    return recording[(after - 1).clip(0)] != recording[after.clip(max=order.size - 1)]
