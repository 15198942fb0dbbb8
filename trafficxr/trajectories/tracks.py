"""Trajectories as plain arrays: where each vehicle is at a time, and its mean line."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from trafficxr.border.numbering import SAMPLE, sorting
from trafficxr.border.unrecorded import stated
from trafficxr.errors import InputError
from trafficxr.units import INSTANT


class Sightings(NamedTuple):
    """One entry for each vehicle that is present at each of several times."""

    frame: np.ndarray  # which of the times
    vehicle: np.ndarray
    row: np.ndarray  # the vehicle's last sample up to that time
    x: np.ndarray
    y: np.ndarray


@dataclass(frozen=True)
class Tracks:
    """Samples in SI, sorted by vehicle and then by time.

    A vehicle that a selection took away and let back counts anew for each stay, so that
    nothing is interpolated across the hole.
    """

    vehicle: np.ndarray
    time: np.ndarray
    x: np.ndarray
    y: np.ndarray
    #: Rows ``offsets[v]:offsets[v + 1]`` belong to vehicle ``v``; there may be none.
    offsets: np.ndarray
    #: For each vehicle here, its position in the Dataset.
    owner: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    #: The intervals of time that were not recorded, one to a row.
    unrecorded: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))

    @classmethod
    def of(cls, traj: xr.Dataset, *, split: bool = True) -> "Tracks":
        """Without `split`, holes are bridged and the vehicles are the Dataset's."""
        if "x" not in traj.variables:
            raise InputError(
                "These trajectories are in map coordinates: call "
                ".traffic.straighten() first."
            )
        columns = [
            traj.variables[n].values for n in ("vehicle_index", "time", "x", "y")
        ]
        if not columns[0].size:
            raise InputError("The trajectories are empty: widen the section.")
        order = sorting(*columns[:2])
        vehicle, time, x, y = (column[order] for column in columns)
        owner = np.arange(traj.sizes["vehicle"])
        if split and SAMPLE in traj.variables:
            skips = np.diff(traj.variables[SAMPLE].values[order]) != 1
            if skips.any():
                begins = np.r_[True, skips | (np.diff(vehicle) != 0)]
                owner, vehicle = vehicle[begins], begins.cumsum() - 1
        offsets = np.searchsorted(vehicle, np.arange(owner.size + 1))
        return cls(vehicle, time, x, y, offsets, owner, stated(traj.attrs))

    @cached_property
    def span(self) -> tuple[float, float]:
        """The first and the last time."""
        return float(self.time.min()), float(self.time.max())

    def is_interrupted(self, begin: np.ndarray, end: np.ndarray) -> np.ndarray:
        """For each stretch of time, whether it meets each unrecorded interval."""
        low, high = self.unrecorded.T
        return (end[:, None] > low + INSTANT) & (begin[:, None] < high - INSTANT)

    def require_uninterrupted(self, times: np.ndarray, duration: float) -> None:
        """Refuse times, and the `duration` after each, between two recordings."""
        if (met := self.is_interrupted(times, times + duration)).any():
            time, pause = np.argwhere(met)[0]
            raise InputError(
                "Nothing was recorded between {:g} and {:g} s".format(
                    *self.unrecorded[pause]
                )
                + f", which is needed for the time {times[time]:g} s. Choose another."
            )

    def require_recorded(self, times: np.ndarray, duration: float = 0.0) -> None:
        """Refuse times, and the `duration` after each, outside the recording."""
        self.require_uninterrupted(times, duration)
        times = np.r_[times, times + duration]
        first, last = self.span
        outside = times[(times < first - INSTANT) | (times > last + INSTANT)]
        if outside.size:
            raise InputError(
                f"The time {outside.flat[0]:g} s is outside the recording, which runs "
                f"from {first:g} to {last:g} s."
            )

    def during(self, begin: float, end: float) -> "Tracks":
        """The whole tracks of the vehicles that are there between two times."""
        samples = np.diff(self.offsets)
        seen = np.flatnonzero(samples)
        first, last = (
            self.time[self.offsets[seen]],
            self.time[self.offsets[seen + 1] - 1],
        )
        kept = np.zeros(samples.size, bool)
        kept[seen] = (first <= end + INSTANT) & (last >= begin - INSTANT)
        rows = kept.repeat(samples)
        vehicle, time, x, y = (
            c[rows] for c in (self.vehicle, self.time, self.x, self.y)
        )
        offsets = np.r_[0, (samples * kept).cumsum()]
        return replace(self, vehicle=vehicle, time=time, x=x, y=y, offsets=offsets)

    def at(self, times: np.ndarray) -> Sightings:
        """Interpolate each vehicle that is between its first and last sample."""
        order = np.argsort(times, kind="stable")
        rising = times[order]
        seen = np.flatnonzero(np.diff(self.offsets))
        first, last = self.offsets[seen], self.offsets[seen + 1] - 1
        begin = np.searchsorted(rising, self.time[first] - INSTANT)
        count = np.searchsorted(rising, self.time[last] + INSTANT, "right") - begin
        rank = np.arange(count.sum()) + np.repeat(begin + count - count.cumsum(), count)
        when, last = rising[rank], np.repeat(last, count)
        row = self._last_row_up_to(when + INSTANT, np.repeat(first, count), last)
        after = np.minimum(row + 1, last)
        past = when - self.time[row]
        gap = np.maximum(self.time[after] - self.time[row], INSTANT)
        share = np.where(past > INSTANT, past / gap, 0)
        x, y = (p[row] + share * (p[after] - p[row]) for p in (self.x, self.y))
        return Sightings(order[rank], np.repeat(seen, count), row, x, y)

    def mean_velocities(self) -> tuple[np.ndarray, np.ndarray]:
        """Each vehicle's least-squares slope of x(t) and y(t); NaN from one sample."""
        size = self.offsets.size - 1

        def total(values: np.ndarray) -> np.ndarray:
            return np.bincount(self.vehicle, values, size)

        mean_time = total(self.time) / np.maximum(np.diff(self.offsets), 1)
        lag = self.time - mean_time[self.vehicle]
        spread = total(lag * lag)
        spread[spread == 0] = np.nan
        first = self.offsets[self.vehicle]
        vx, vy = (total(lag * (p - p[first])) / spread for p in (self.x, self.y))
        return vx, vy

    def _last_row_up_to(
        self, when: np.ndarray, low: np.ndarray, high: np.ndarray
    ) -> np.ndarray:
        # Many bisections at once, each within one vehicle's rows.
        while (low < high).any():
            middle = (low + high + 1) // 2
            reached = self.time[middle] <= when
            low, high = (
                np.where(reached, middle, low),
                np.where(reached, high, middle - 1),
            )
        return low
