"""Clock times and dates, as seconds."""

import re
import warnings
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from trafficxr.errors import InputError
from trafficxr.io.journal import Journal, quoted
from trafficxr.io.tables.cells import SPACE, TEXT, floats
from trafficxr.io.tables.labels import Labels
from trafficxr.units import DAY, HOUR

_MOST_DATES = 5000
_CLOCK = (
    r"(?i)^(?:(?P<date>.*?)(?:[T,]|\s)+)??(?:(?:(?P<days>\d+):)?(?P<hours>\d+):)?"
    r"(?P<minutes>\d{1,3}):(?P<seconds>\d\d?(?:[.,]\d+)?)\s*(?P<half>[ap])?\.?m?\.?\s*"
    r"(?:Z|UTC|GMT)?(?:(?P<east>[-+]\d\d):?(?P<past>\d\d)?)?$"
).replace(r"\s", SPACE)


class Times(NamedTuple):
    """Seconds, and what they count from: the recording, midnight or 1970."""

    seconds: np.ndarray
    since: Literal["start", "midnight", "1970"]


def typed_times(cells: pa.Array) -> Times:
    """Read a column of datetimes or durations."""
    if pa.types.is_duration(cells.type):
        return Times(floats(cells.cast(pa.duration("us"), safe=False)) / 1e6, "start")
    return Times(floats(cells.cast(pa.timestamp("us"), safe=False)) / 1e6, "1970")


def written_times(
    cells: Labels, dates: Labels | None, time_format: str | None, journal: Journal
) -> Times:
    """Read each distinct text once; `dates` is a separate column of dates."""
    if time_format is None:
        seconds, inline, cycle = _split_clock(cells.names)
        if (inline.codes >= 0).any():
            dates = Labels(cells.lookup(inline.codes, -1), inline.names)
    else:
        seconds, cycle = _formatted(cells.names, time_format), DAY
        if re.search("%[dj]", time_format):
            return Times(cells.lookup(seconds, np.nan), "1970")
        seconds = np.round(seconds % DAY, 6)
    seconds = cells.lookup(seconds, np.nan)
    if dates is not None and (dates.codes >= 0).any():
        days = _midnights(dates.names)
        if days is not None:
            return Times(seconds + dates.lookup(days, np.nan), "1970")
    return Times(_unwrapped(seconds, cycle, journal), "midnight")


def _formatted(texts: np.ndarray, time_format: str) -> np.ndarray:
    try:
        stamps = pd.to_datetime(texts, format=time_format, errors="coerce", utc=True)
    except (ValueError, TypeError, re.error) as error:
        raise InputError(
            f"time_format={time_format!r} is not valid: {error}"
        ) from error
    return (stamps - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()


def _split_clock(texts: np.ndarray) -> tuple[np.ndarray, Labels, float]:
    """Seconds since midnight, the dates before them, and when the clock wraps."""
    parts = pc.extract_regex(pa.array(texts, TEXT), _CLOCK)

    def part(name: str) -> pa.Array:
        return pc.struct_field(parts, name).fill_null("")

    def number(name: str) -> np.ndarray:
        return floats(pc.replace_substring(part(name), ",", "."))

    days, hours, minutes, seconds, east, past = map(
        number, ("days", "hours", "minutes", "seconds", "east", "past")
    )
    date = part("date").to_numpy(zero_copy_only=False)
    dates = Labels.of(np.where(date == "", np.array(None), date))
    short = np.isnan(hours) & ~np.isnan(minutes)
    half = pc.utf8_lower(part("half")).to_numpy(zero_copy_only=False)
    # Two numbers are hours and minutes after a date, and else minutes and seconds.
    to_minute = short & ((dates.codes >= 0) | (half != "")) & (seconds % 1 == 0)
    bare = short & ~to_minute
    only_bare = bare.any() and np.isnan(hours).all()
    if only_bare and not (seconds[bare] % 1).any():
        raise InputError(
            f"The time {quoted(texts[bare][0])} may be hours and minutes, or minutes "
            "and seconds. Pass time_format='%H:%M' or time_format='%M:%S'."
        )
    hours = np.where(to_minute, minutes, np.nan_to_num(hours))
    minutes = np.where(to_minute, seconds, minutes)
    seconds = np.where(to_minute, 0, seconds)
    hours = np.where(half == "", hours, hours % 12 + 12 * (half == "p"))
    zone = np.nan_to_num(east * HOUR + np.copysign(np.nan_to_num(past), east) * 60)
    total = np.nan_to_num(days) * DAY + hours * HOUR + minutes * 60 + seconds - zone
    return np.where(seconds < 61, total, np.nan), dates, HOUR if only_bare else DAY


def _midnights(texts: np.ndarray) -> np.ndarray | None:
    """Each date in seconds since 1970; None for one date that can be read two ways."""
    if texts.size > _MOST_DATES:
        raise InputError(
            f"It has {texts.size:,} different dates, such as {quoted(texts[0])}. Pass "
            "time_format=, or name the right column with columns=."
        )
    readings = []
    for day_first in (True, False):
        readings.append(np.array([_midnight(str(text), day_first) for text in texts]))
    first, second = sorted(readings, key=lambda days: np.isnan(days).sum())
    if np.isnan(first).sum() < np.isnan(second).sum():
        return first
    differ = np.flatnonzero(np.abs(first - second) > 0)
    if not differ.size:
        return first
    if texts.size == 1:
        return None
    raise InputError(
        f"The date {quoted(texts[differ[0]])} may have the day or the month first. "
        "Pass time_format=, such as '%d/%m/%Y %H:%M:%S.%f'."
    )


def _midnight(text: str, day_first: bool) -> float:
    if elapsed := re.fullmatch(r"(\d{1,5}) days?", text):
        return int(elapsed[1]) * DAY
    numeric = re.fullmatch(r"(\d\d?)[-./](\d\d?)[-./]\d{2,4}", text)
    if not re.search(r"\d", text):
        return np.nan
    try:
        with warnings.catch_warnings(action="ignore"):
            stamp = pd.to_datetime(text, dayfirst=day_first and bool(numeric))
        # pandas swaps day and month rather than fail.
        if numeric and stamp.day != int(numeric[1 if day_first else 2]):
            return np.nan
        return stamp.normalize().timestamp()
    except (ValueError, OverflowError, AttributeError):
        return np.nan


def _unwrapped(seconds: np.ndarray, cycle: float, journal: Journal) -> np.ndarray:
    distinct = np.unique(seconds[np.isfinite(seconds)])
    gaps = np.diff(distinct)
    if not gaps.size or distinct[-1] >= cycle:
        return seconds
    # The clock has wrapped if its two ends are much closer than the widest gap.
    if gaps.max() < cycle / 2 or distinct[0] + cycle - distinct[-1] > cycle / 24:
        return seconds
    event = "midnight" if cycle == DAY else "a full hour"
    journal.note(f"The clock passes {event} during the recording.")
    return np.where(seconds <= distinct[gaps.argmax()], seconds + cycle, seconds)
