"""All files of a road, read one by one, and the grid that they share."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from trafficxr import checks
from trafficxr.border.days import spread_over
from trafficxr.errors import InputError
from trafficxr.io.detectors.axes import axes_of
from trafficxr.io.detectors.days import Days, Piece, report
from trafficxr.io.detectors.evidence import stated_units
from trafficxr.io.detectors.loading import read_part
from trafficxr.io.detectors.options import DetectorOptions
from trafficxr.io.detectors.part import Part, Rows, Unit
from trafficxr.io.detectors.stations import Stations
from trafficxr.io.detectors.timeline import Timeline
from trafficxr.io.journal import Journal

#: Units and the direction are told from about this many days.
_SAMPLE_DAYS = 8


@dataclass
class Survey:
    """The parts, and for each day since 1970 the numbers of those that have it."""

    parts: list[Part]
    pieces: list[Piece]
    on_day: dict[int, list[int]]
    days: Days
    units: dict[str, Unit | None]
    #: For each part, a way to read its rows again.
    again: list[Callable[[], Rows]]

    @classmethod
    def of(
        cls,
        parts: list[Part],
        sources: list[Any],
        stations: Stations | None,
        options: DetectorOptions,
        journal: Journal,
    ) -> "Survey":
        """Find the grid of `parts`, which were read from `sources`."""
        units = stated_units(parts, journal)
        axes, places = axes_of(parts, options, journal)
        timeline = Timeline.of(parts, options, journal)
        pieces, on_day = [], defaultdict(list)
        for number, (part, place) in enumerate(zip(parts, places, strict=True)):
            factors = {
                role: unit.factor(timeline.step) if unit else 1.0
                for role, unit in part.units.items()
            }
            pieces.append(Piece(place, part.offset, factors))
            for day in np.unique(timeline.locate(part.times + part.offset)[0]):
                on_day[int(day)].append(number)
        days = Days(timeline, axes, tuple(role for role in units if role != "x"))
        _check_filled(len(on_day) * np.prod(days.shape, dtype=float), parts)
        # Lazy days may be computed from another working directory.
        sources = [s.absolute() if isinstance(s, Path) else s for s in sources]
        again: list[Callable[[], Rows]] = [
            partial(_read_again, source, stations, options) for source in sources
        ]
        return cls(parts, pieces, dict(sorted(on_day.items())), days, units, again)

    def sample(self) -> dict[str, np.ndarray]:
        """Some days, evenly spread, in the stated units and on rising positions."""
        dates = list(self.on_day)
        spread = spread_over(len(dates), _SAMPLE_DAYS)
        # A quantity may be there on one day only.
        a_day_with = {
            quantity: day
            for day, numbers in self.on_day.items()
            for i in numbers
            for quantity in self.parts[i].quantities
        }
        rows: dict[int, Rows] = {}
        found = []
        for day in sorted({*(dates[i] for i in spread), *a_day_with.values()}):
            rows = {
                i: self.parts[i].rows or rows.get(i) or self.again[i]()
                for i in self.on_day[day]
            }
            sources = [(self.pieces[i], rows[i]) for i in rows]
            found.append(self.days.raw(day, sources, Counter()))
        return {q: np.stack([day[q] for day in found]) for q in self.days.quantities}

    def load(self, days: Days, journal: Journal) -> dict[str, np.ndarray]:
        """All days in memory. A part's rows are let go after its last day."""
        shape = (len(self.on_day), *days.shape)
        size = 8 * len(days.quantities) * np.prod(shape, dtype=float)
        checks.fits_in_memory(size, "Reading all days", "Pass chunks={'day': 1}.")
        arrays = {quantity: np.empty(shape) for quantity in days.quantities}
        last = {i: day for day, numbers in self.on_day.items() for i in numbers}
        tally = Counter[str]()
        for row, (day, numbers) in enumerate(self.on_day.items()):
            sources = [
                (self.pieces[i], self.parts[i].rows or self.again[i]()) for i in numbers
            ]
            for quantity, values in days.finished(day, sources, tally).items():
                arrays[quantity][row] = values
            for i in numbers:
                if last[i] == day:
                    self.parts[i].rows = None
        report(tally, journal)
        return arrays

    def lazy(self, days: Days) -> dict[str, Any]:
        """All days as dask arrays, a day to a chunk, which read their files again."""
        import dask
        import dask.array as da

        rows = [dask.delayed(read)() for read in self.again]
        tasks = []
        for day, numbers in self.on_day.items():
            work = partial(_one_day, days, day, [self.pieces[i] for i in numbers])
            tasks.append(dask.delayed(work)(*(rows[i] for i in numbers)))
        return {
            q: da.stack([da.from_delayed(t[q], days.shape, float) for t in tasks])
            for q in days.quantities
        }


def _check_filled(cells: float, parts: list[Part]) -> None:
    readings = sum(part.detectors["values"].sum() for part in parts)
    if cells > max(1e6, 200 * readings):
        raise InputError(
            f"Its {readings:,} readings would make a grid of {cells:.3g} cells. Check "
            "the columns of time and position (columns=). For the samples of vehicles, "
            "use txr.read_trajectories."
        )


def _read_again(
    source: Any, stations: Stations | None, options: DetectorOptions
) -> Rows:
    rows = read_part(source, stations, options, Journal("")).rows
    assert rows is not None
    return rows


def _one_day(days: Days, day: int, pieces: list[Piece], *rows: Rows) -> dict:
    tally = Counter[str]()
    with Journal(str(np.datetime64(day, "D"))) as journal:
        grids = days.finished(day, list(zip(pieces, rows, strict=True)), tally)
        report(tally, journal)
    return grids
