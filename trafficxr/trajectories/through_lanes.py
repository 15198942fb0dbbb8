"""The lanes that run the length of a road, and each sample's among them."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from trafficxr.errors import InputError
from trafficxr.trajectories.lanes import MINOR, centres, numbered, one_per_vehicle
from trafficxr.trajectories.tracks import Tracks

#: Where y alone tells the lane, this share of samples is this near a centre, in m.
_CENTRED, _NEAR = 0.95, 0.5
#: A quiet outer lane is a ramp if it covers less of the road than this.
_MOST_OF_ROAD = 0.8
#: And a shoulder if it has less than this share of the busiest lane's traffic.
_STRAY = 0.02
#: Neither has this share of the busiest lane's traffic at an end of the road.
_BUSY = 0.4


class ThroughLanes(NamedTuple):
    lane: np.ndarray  # of each sample, from 1 at the left; 0 for none of them
    lines: tuple[float, ...] | None  # their y, from the left
    stretch: tuple[float, float]  # the x that traffic covers
    notes: list[str]


def through_lanes(traj: xr.Dataset, lanes: int | None) -> ThroughLanes:
    """With `lanes`, that many neighbouring lanes that carry the most."""
    tracks, lane, middles = _all_lanes(traj)
    known, count = lane >= 0, middles.size
    traffic = np.bincount(lane[known], one_per_vehicle(tracks)[known], count)
    low, high = traj.attrs.get("section_x", np.quantile(tracks.x, [0.001, 0.999]))
    if lanes is None:
        bins = (count, 20), ((0, count), (low, high))
        samples = np.histogram2d(lane, tracks.x, *bins)[0]
        least = np.where((samples > 0).mean(axis=1) < _MOST_OF_ROAD, MINOR, _STRAY)
        ends = samples[
            :, [0, -1]
        ]  # A lane that closes or drops is busy at one of them.
        is_through = (traffic >= least * traffic.max()) | (
            ends > _BUSY * ends.max(axis=0)
        ).any(axis=1)
        first, last = np.flatnonzero(is_through)[[0, -1]]
    elif lanes <= count:
        first = np.convolve(traffic, np.ones(lanes), "valid").argmax()
        last = first + lanes - 1
    else:
        raise InputError(f"lanes={lanes} does not match the {count} that have traffic.")
    if first == last or high <= low:
        raise InputError(
            "These vehicles drive in one lane, or stand, so they show no lane choice. "
            "If the road has more lanes, assign traj['lane'], or straighten it first."
        )
    notes, is_through = [], (lane >= first) & (lane <= last)
    if (
        beside := 1 - one_per_vehicle(tracks)[is_through].sum() / traj.sizes["vehicle"]
    ) > 0.005:
        notes.append(
            f"{beside:.0%} of the traffic is on ramps, on shoulders or in no known "
            f"lane, and is left out of the {last - first + 1} lanes. lanes= sets their "
            "number."
        )
    middles = middles[first : last + 1][::-1]
    lines: tuple[float, ...] | None = tuple((middles[1:] + middles[:-1]) / 2)
    if (np.diff(middles) > -1.5).any():
        lines = None
        notes.append("y does not tell the lanes apart, so their order is not certain.")
    number = np.where(is_through, last - lane + 1, 0)
    return ThroughLanes(number, lines, (float(low), float(high)), notes)


def _all_lanes(traj: xr.Dataset) -> tuple[Tracks, np.ndarray, np.ndarray]:
    """Each sample's lane from the right, or −1, and the y of the lanes' middles."""
    tracks = Tracks.of(traj, split=False)
    middles = centres(tracks)
    nearest = np.searchsorted((middles[1:] + middles[:-1]) / 2, tracks.y)
    is_centred = np.mean(abs(tracks.y - middles[nearest]) < _NEAR) > _CENTRED
    has_labels = "lane" in traj.variables and not traj["lane"].isnull().all()
    # Labels may be renumbered where a lane ends, so a clear y overrules them.
    if not has_labels or (is_centred and middles.size > 1):
        return tracks, nearest, middles
    _, lane = numbered(traj)
    if not np.ptp(tracks.y):  # Labels then count from the left, as a dimension does.
        _, rank = np.unique(
            traj["lane"].broadcast_like(traj["x"]).values[lane >= 0],
            return_inverse=True,
        )
        lane[lane >= 0] = rank.max() - rank
    middles = np.array([np.median(tracks.y[lane == k]) for k in range(lane.max() + 1)])
    return tracks, lane, middles
