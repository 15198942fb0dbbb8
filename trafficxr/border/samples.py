"""The samples in the order of their tracks: repeats, clashes and holes."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from trafficxr.border.numbering import GAP, SAMPLE, count_past, sorting
from trafficxr.errors import InputError
from trafficxr.units import INSTANT, TOP_SPEED

#: No vehicle backs up this far between two samples, in m.
_BACKWARD = 10.0


@dataclass(frozen=True)
class Samples:
    """Sorted by vehicle and time. A *joint* is the step from one to the next."""

    row: np.ndarray  # in the Dataset
    owner: np.ndarray
    number: np.ndarray
    time: np.ndarray
    x: np.ndarray
    y: np.ndarray
    is_numbered: bool
    was_sorted: bool
    on_road: bool

    @classmethod
    def of(cls, traj: xr.Dataset, owner: np.ndarray) -> "Samples":
        """Those that have a time and a place."""
        on_road = "x" in traj.variables or "east" not in traj.variables
        names = ("time", "x", "y") if on_road else ("time", "east", "north")
        time, x, y = (_column(traj, name) for name in names)
        row = np.arange(owner.size, dtype=np.int32)
        is_numbered = SAMPLE in traj.variables
        number = _column(traj, SAMPLE) if is_numbered else row
        samples = cls(row, owner, number, time, x, y, is_numbered, True, on_road)
        if not np.isfinite(time.sum() + x.sum() + y.sum()):
            samples = samples.take(np.isfinite(time + x + y))
        if not (samples.owner >= 0).any():
            raise InputError("The trajectories are empty: no sample has a position.")
        order = sorting(samples.owner, samples.time)
        return replace(samples.take(order), was_sorted=isinstance(order, slice))

    def take(self, rows: np.ndarray | slice) -> "Samples":
        names = ("row", "owner", "number", "time", "x", "y")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    @cached_property
    def joined(self) -> np.ndarray:
        """Whether each joint is within one vehicle's track."""
        return self.owner[1:] == self.owner[:-1]

    @cached_property
    def pause(self) -> np.ndarray:
        return np.diff(self.time)

    @cached_property
    def step(self) -> float:
        """The usual time between two samples of a vehicle."""
        pauses = self.pause[self.joined & (self.pause > INSTANT)]
        return float(np.median(pauses)) if pauses.size else np.inf

    @cached_property
    def skips(self) -> np.ndarray:
        """Whether each joint is one that the recording did not have."""
        return np.diff(self.number) != 1

    @cached_property
    def is_whole(self) -> bool:
        """Whether these are provably all the samples that were numbered."""
        if not self.is_numbered:
            return False
        if not self.skips.any():
            return bool(self.number[0] == 0)
        return np.array_equal(np.sort(self.number), np.arange(self.number.size))

    @cached_property
    def is_concatenated(self) -> bool:
        """Whether the samples were numbered in separate Datasets."""
        return bool(self.skips.any() and (np.diff(np.sort(self.number)) == 0).any())

    @property
    def is_reversed(self) -> bool:
        """Whether the numbers mostly fall as time goes on."""
        if not self.is_numbered or not self.skips.any():
            return False
        falling = self.joined & (np.diff(self.number) < 0) & (self.pause > INSTANT)
        return bool(falling.sum() > 0.9 * self.joined.sum())

    def without_repeats(self) -> "Samples":
        """Keep one of the samples that agree in vehicle, time and place."""
        at = np.flatnonzero(self.joined & (self.pause < INSTANT))
        at = at[self._distance(at) < 1e-6]
        return (
            self.take(np.delete(np.arange(self.row.size), at + 1)) if at.size else self
        )

    def clash(self) -> int | None:
        """A sample after which its vehicle cannot be the same one, if there is any."""
        selected = self.joined & (self.owner[1:] >= 0)
        if (twice := selected & (self.pause < INSTANT)).any():
            return int(twice.argmax())
        if self.is_concatenated if self.is_numbered else not self.was_sorted:
            at = np.flatnonzero(selected & (self.skips | (not self.is_numbered)))
            wrong = self._distance(at) > TOP_SPEED * self.pause[at] + _BACKWARD
            wrong |= self.on_road & (self.x[at] - self.x[at + 1] > _BACKWARD)
            paused = self.pause[at] > GAP * self.step
            if self.is_numbered:
                wrong |= paused & (self.number[at + 1] <= self.number[at])
            elif wrong.sum() < 0.05 * at.size:
                wrong &= paused  # The rest are a tracker's glitches.
            if wrong.any():
                return int(at[wrong.argmax()])
        return None

    def holes(self, every_gap: bool = False) -> np.ndarray:
        """The joints across which a selection has taken the vehicle away."""
        cut = self.joined & (self.skips | every_gap)
        if not cut.any():
            return cut
        steps = self.pause / self.step
        # Samples dropped here and there only thin a track, and by chance several in a
        # row. How often one alone is missing tells how long such a row can get.
        single = (cut & (steps > 1.5) & (steps <= GAP)).sum() / self.joined.sum()
        longest = GAP
        if single > 0.02 and self.is_numbered:
            longest = 1 + 1.5 * np.log(100 * steps.size) / -np.log(single)
        return cut & (steps > longest)

    def renumbered(self, size: int, every_gap: bool = False) -> np.ndarray:
        """For `size` rows, numbers that skip only at holes; -1 for rows not here."""
        in_place = self.was_sorted and self.row.size == size
        if in_place and not every_gap and not self.skips.any():
            return np.arange(size, dtype=np.int32)
        numbers = np.full(size, -1, np.int32)
        numbers[self.row] = count_past(self.holes(every_gap))
        return numbers

    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """Time, x and y at both ends of each track, and of a sample one step beyond."""
        edges = np.r_[0, np.flatnonzero(~self.joined | self.holes()) + 1, self.row.size]
        long = np.diff(edges) > 1
        first, last = edges[:-1][long], edges[1:][long] - 1
        end, inner = (
            np.array([self.time[rows], self.x[rows], self.y[rows]])
            for rows in (np.r_[first, last], np.r_[first + 1, last - 1])
        )
        return end, 2 * end - inner

    def _distance(self, at: np.ndarray) -> np.ndarray:
        return np.hypot(self.x[at + 1] - self.x[at], self.y[at + 1] - self.y[at])


def _column(traj: xr.Dataset, name: str) -> np.ndarray:
    variable = traj.variables.get(name)
    if (
        variable is None
        or variable.dims != ("obs",)
        or variable.dtype.kind not in "fiu"
    ):
        raise InputError(
            f"Trajectories need one number for each sample as {name}. Keep it, or add "
            f"it with .assign_coords({name}=('obs', values))."
        )
    return (
        variable.values if name == SAMPLE else variable.values.astype(float, copy=False)
    )
