"""What each format's reader hands over: rows in metres and seconds, in any order."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from trafficxr.io.journal import Journal
from trafficxr.io.roles import Roles
from trafficxr.io.tables.labels import Labels
from trafficxr.units import DAY

#: Seconds since 1970 are above this from 1995 to 2065, and no recording is so long.
EPOCH = (8e8, 3e9)
DAYS_TO_1970 = 25569


@dataclass
class Recording:
    """Columns by role: ``vehicle``, ``time``, ``x``, ``y``, and what else is known.

    ``x`` and ``y`` are right-handed: seen from above, y is to the left of x.
    """

    format: str
    values: dict[str, Any]
    journal: Journal
    #: "road": the road follows an axis. "site": it lies at any angle. "map": it is
    #: left as it lies, as east and north.
    plane: Literal["road", "site", "map"] = "road"
    #: The file's y points down, and has been negated.
    image_axes: bool = False
    #: The position is still that of the front bumper.
    front: bool = False
    #: Quarter turns from +x for each code in the ``direction`` column.
    headings: Mapping[int, int] = field(default_factory=dict)
    #: Quarter turns from +x of traffic that does not move.
    usual_heading: int = 0
    #: What the time counts from, if not from the recording's own zero.
    since: str | None = None
    #: Whether the user or the header gave the units of position and of time.
    stated_units: tuple[bool, bool] = (True, True)
    #: A few words on each choice, by role and name.
    descriptions: dict[tuple[str, Any], str] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def load(cls, name: str, roles: Roles, *needed: str, **fields: Any) -> "Recording":
        """Read the columns, and drop the rows that lack one of the roles `needed`."""
        roles.require(*needed)
        loaded = roles.load()
        recording = cls(
            name, loaded.values, roles.journal, since=loaded.since, **fields
        )
        recording.keep(roles.complete_rows(loaded, needed))
        for role, values in list(recording.values.items()):
            if isinstance(values, Labels):
                recording.values[role] = values = values.tidy()
                empty = not values.names.size
            else:
                empty = np.isnan(values[0]) and np.isnan(values).all()
            if empty:
                del recording.values[role]
        return recording

    def __len__(self) -> int:
        return self.values["x"].size

    def __getitem__(self, role: str) -> Any:
        return self.values[role]

    def __contains__(self, role: str) -> bool:
        return role in self.values

    def keep(self, rows: np.ndarray, dropped: str | None = None) -> None:
        """Keep rows by mask or by position; `dropped` says why the rest is lost."""
        if rows.dtype == bool:
            if rows.all():
                return
            if dropped:
                self.journal.drop(rows.size - np.count_nonzero(rows), dropped)
            rows = np.flatnonzero(rows)

        def select(role: str) -> None:
            self.values[role] = self.values[role].take(rows)

        # Two columns at a time, so that the whole is never held twice.
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(select, list(self.values)))

    def scale(self, role: str, factor: float) -> None:
        """Convert a column, if it is there."""
        if role in self.values and factor != 1:
            self.values[role] *= factor

    def to_metres(self, roles: Roles, usual: float, *positions: str) -> None:
        """Convert lengths; one without a unit has that of the position, or `usual`."""
        positions = tuple(role for role in positions if role in self)
        present = [role for role in (*positions, "length", "width") if role in self]
        sizes = {role: roles.size(role, "length") for role in present}
        stated = [size for role in positions if (size := sizes[role])]
        # Kilometres along the road say nothing about the way across.
        shared = next((size for size in stated if size <= 1), usual)
        for role, size in sizes.items():
            self.scale(role, size or shared)
        self.stated_units = (bool(stated), self.stated_units[1])

    def to_seconds(self, roles: Roles, usual: float | None = None) -> None:
        """Convert the time, and tell stamps that count from 1970 by their size."""
        if self.since:
            return
        time, size = self["time"], roles.size("time", "time")
        self.stated_units = (self.stated_units[0], size is not None)
        typical = float(np.nanmedian(time[:: max(time.size // 1000, 1)]))
        size = size or usual
        for unit, factor in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)):
            if size in (None, factor) and EPOCH[0] < typical * factor < EPOCH[1]:
                size, self.since = factor, "1970"
                self.journal.note(f"The time is in {unit} since 1970.")
        if size is None and _are_spreadsheet_days(time, typical):
            time[:] = np.round((time - DAYS_TO_1970) * DAY, 3)
            self.since = "1970"
            self.journal.note("The time is a spreadsheet's date, in days since 1900.")
        elif size is None:
            self.journal.note("The time has no unit, and is taken to be in seconds.")
        elif size < 1:
            time /= round(1 / size, 6)  # 300 / 1000 is 0.3, but 300 * 0.001 is not.
        else:
            time *= size

    def frames_to_seconds(self, rate: float) -> None:
        """Take the time from the frame number."""
        self.values["time"] = self.values.pop("frame") / rate
        self.since = None
        self.journal.note(f"The time is the frame number at {rate:g} frames a second.")


def _are_spreadsheet_days(time: np.ndarray, typical: float) -> bool:
    # As seconds of the day, the recording would be over in a moment.
    if not EPOCH[0] < (typical - DAYS_TO_1970) * DAY < EPOCH[1] or np.ptp(time) > 2:
        return False
    steps = np.diff(np.unique(time[:100_000]))
    return bool(steps.size and np.median(steps) < 0.005)
