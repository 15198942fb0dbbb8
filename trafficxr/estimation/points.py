"""Measurements of one quantity, scattered over time and road."""

from dataclasses import dataclass, fields, replace

import numpy as np

from trafficxr.fields.asked_grid import usual_step

#: Closer measurements are merged: in s, and for those of probes also in m.
_BIN_TIME, _BIN_LENGTH = 5.0, 40.0
#: The bins of probes grow until a day has no more points than this.
_MOST_PROBE_POINTS = 50_000


@dataclass(frozen=True)
class Points:
    """One entry of each array for each measurement."""

    time: np.ndarray
    x: np.ndarray
    value: np.ndarray
    #: The speed there in km/h, which tells a jam from free flow.
    speed: np.ndarray
    #: True for a station's value, False for a probe's.
    fixed: np.ndarray
    #: The share of the value that its source filled in, and did not measure.
    filled: np.ndarray

    @classmethod
    def of(
        cls,
        time: np.ndarray,
        x: np.ndarray,
        value: np.ndarray,
        speed: np.ndarray,
        *,
        fixed: bool,
        filled: np.ndarray | float = 0.0,
    ) -> "Points":
        """The known values of arrays that broadcast, with close ones merged."""
        columns = np.broadcast_arrays(time, x, value, speed, filled)
        known = ~np.isnan(columns[2])
        time, x, value, speed, filled = (column[known] for column in columns)
        coarseness = 1.0
        while True:
            place = x if fixed else x // (_BIN_LENGTH * coarseness)
            keys = time // (_BIN_TIME * coarseness) + 1j * place
            _, bins, counts = np.unique(keys, return_inverse=True, return_counts=True)
            if fixed or counts.size <= _MOST_PROBE_POINTS:
                break
            coarseness *= 1.5
        time, x, value, speed, filled = (
            np.bincount(bins, column) / counts
            for column in (time, x, value, speed, filled)
        )
        return cls(time, x, value, speed, np.full(counts.size, fixed), filled)

    def __len__(self) -> int:
        return self.time.size

    def __getitem__(self, rows: np.ndarray) -> "Points":
        return Points(*(column[rows] for column in self._columns))

    def __add__(self, other: "Points") -> "Points":
        return Points(*map(np.append, self._columns, other._columns))

    @property
    def interval(self) -> float:
        """The time over which a value is a mean, in s: of probes, if there are any."""
        step = usual_step(np.unique(self.time)) if self.fixed.all() else 0
        return float(np.fmax(step, _BIN_TIME))

    def standardised(self, scale: float) -> "Points":
        """With values about a mean of 0, in units of `scale`."""
        return replace(self, value=(self.value - self.value.mean()) / scale)

    @property
    def _columns(self) -> list[np.ndarray]:
        return [getattr(self, column.name) for column in fields(self)]
