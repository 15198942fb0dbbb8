"""Exports from the web pages of Caltrans PeMS, also when saved as CSV."""

import re

import pandas as pd

from trafficxr.io.detectors import plain
from trafficxr.io.detectors.options import DetectorOptions
from trafficxr.io.detectors.part import Layout
from trafficxr.io.journal import Journal
from trafficxr.io.tables.table import Table

UNITS = {"x": "mi", "speed": "mph", "flow": "count"}
ZONE = "America/Los_Angeles"
#: For names without a year: a leap year, and plainly not the true one.
_NOMINAL_YEAR = 1972


def recognises(table: Table) -> bool:
    """Whether it has columns that only PeMS writes."""
    return bool(table.keys & {"lanepoints", "aggspeed", "aggflow", "aggoccupancy"})


def layout(table: Table, options: DetectorOptions, journal: Journal) -> Layout:
    """A workbook's second sheet has the date and the carriageway."""
    found = plain.layout(table, options, journal)
    absolute = [c for c in table.columns if (c.key, c.unit) == ("postmile", "Abs")]
    if absolute and "x" not in options.columns:
        found.roles["x"] = absolute[0]
    segment = re.search(r"Segment Name\W+\w+-([NESW])\b", table.about)
    return Layout(
        table,
        found.roles,
        found.measures,
        "PeMS",
        UNITS,
        "start",
        ZONE,
        _stated_date(table.about),
        segment[1] if segment else None,
    )


def date_in_name(name: str, year: int | None, journal: Journal) -> pd.Timestamp | None:
    """The date in a name such as ``Speed_0401`` or ``flow 04-01-2019``."""
    found = re.search(r"(?<!\d)([01]\d)[-_.]?([0-3]\d)(?:[-_.]?(20\d\d))?(?!\d)", name)
    if not found:
        return None
    text = f"{found[3] or year or _NOMINAL_YEAR}-{found[1]}-{found[2]}"
    date = pd.to_datetime(text, format="%Y-%m-%d", errors="coerce")
    if date.year == _NOMINAL_YEAR:
        journal.doubt(
            f"The names give month and day alone, so the year is a nominal {date.year} "
            "and the weekdays may be wrong. Pass the year, such as date=2019."
        )
    return None if pd.isna(date) else date


def _stated_date(about: str) -> pd.Timestamp | None:
    found = re.search(r"Start Date\W+(\d\d?/\d\d?/\d{4}|\d{4}-\d\d-\d\d)", about)
    date = pd.to_datetime(found[1], errors="coerce") if found else None
    return None if pd.isna(date) else date
