"""Time stamps, as seconds on the road's own clock."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from trafficxr.errors import InputError
from trafficxr.io.detectors import pems
from trafficxr.io.detectors.options import DetectorOptions
from trafficxr.io.detectors.part import Layout, Unit
from trafficxr.io.journal import Journal, quoted
from trafficxr.io.recording import DAYS_TO_1970, EPOCH
from trafficxr.io.tables import clock, numbers
from trafficxr.io.tables.cells import TEXT
from trafficxr.io.tables.labels import Labels
from trafficxr.units import DAY, HOUR

_ZONE = r"(?i)(?<=:\d\d)([.,]\d+)?\s*(Z|UTC|GMT|(?:UTC|GMT)?([-+]\d\d):?(\d\d)?)$"
_ISO_DATE = re.compile(r"(?<!\d)(20\d\d|19[7-9]\d)[-_.]?([01]\d)[-_.]?([0-3]\d)(?!\d)")
#: Times below this count from the start of a recording or a simulation.
_UNDATED = 1000 * DAY


class Stamps(NamedTuple):
    """The time of each row; NaN where it is unreadable."""

    local: np.ndarray
    #: The true order, which differs in the hour that daylight saving repeats.
    instant: np.ndarray
    is_dated: bool
    timezone: str | None


def read_stamps(
    times: Labels,
    dates: Labels | None,
    layout: Layout,
    options: DetectorOptions,
    journal: Journal,
) -> Stamps:
    """Read each distinct stamp once; `dates` is a separate column of dates."""
    if not times.names.size:
        raise InputError("Its column of times is empty. Name another with columns=.")
    texts = pd.Series(times.names, dtype="string")
    is_clock = options.time_format or texts.str.contains(r":|\d[-/]\d").mean() > 0.5
    days = None
    if dates is not None and dates.names.size:
        times, days = _paired(times, dates)
        texts = pd.Series(times.names, dtype="string")
    if is_clock:
        seconds, east = _written(texts, days, layout, options)
    else:
        seconds, east = _counted(texts, layout, options, journal)
        if days is not None and np.isnan(east).all():
            seconds += _written(pd.Series("0:00", texts.index), days, layout, options)[
                0
            ]
    is_dated = bool((seconds > _UNDATED).any())
    if not is_dated and (date := _date_of_file(layout, options, journal)):
        seconds, is_dated = seconds + date.timestamp(), True
    if re.search(r"(?i)utc|gmt", layout.roles["time"].label) and is_dated:
        east = np.nan_to_num(east)
    local, zone = _on_local_clock(seconds, east, layout, options, journal)
    instant = seconds - np.nan_to_num(east)
    return Stamps(
        times.lookup(local, np.nan), times.lookup(instant, np.nan), is_dated, zone
    )


def _paired(times: Labels, dates: Labels) -> tuple[Labels, pd.Series]:
    """Label the rows by time and date together, and give the date of each label."""
    has_both = (times.codes >= 0) & (dates.codes >= 0)
    pairs = times.codes.astype(float) * dates.names.size + dates.codes
    both = Labels.of(np.where(has_both, pairs, np.nan))
    time, date = np.divmod(both.names.astype(int), dates.names.size)
    days = pd.Series(dates.names[date], dtype="string")
    days = days.str.replace(r"[ T]\d\d?:\d\d.*", "", regex=True)
    # Days that are merely numbered.
    days = days.str.replace(r"^(\d{1,3})(\.0)?$", r"\1 days", regex=True)
    return Labels(both.codes, times.names[time]), days


def _written(
    texts: pd.Series, days: pd.Series | None, layout: Layout, options: DetectorOptions
) -> tuple[np.ndarray, np.ndarray]:
    """Seconds on the clock as written, and that clock's lead on UTC if it is given."""
    zone = texts.str.extract(_ZONE)
    hours, minutes = (zone[i].astype(float).fillna(0).to_numpy() for i in (2, 3))
    east = np.where(
        zone[1].notna(), hours * HOUR + np.copysign(minutes, hours) * 60, np.nan
    )
    if zone[1].notna().any():
        texts = texts.str.replace(_ZONE, r"\1", regex=True)
    has_date = texts.str.contains(r"\d[-/]\d|\d\.\d+\.\d|[a-zA-Z]{3}|\d{8}")
    if days is not None:
        texts = texts.where(has_date, days + " " + texts)
    time_format = options.time_format and options.time_format.replace("%z", "").strip()
    if not time_format:
        # Excel drops the time at midnight, and detectors count no minutes and seconds.
        texts = texts.where(texts.str.contains(":"), texts + " 0:00")
        texts = texts.str.replace(r"^(\d\d?:\d\d)$", r"\1:00", regex=True)
        if layout.is_pems:
            texts = texts.str.replace(
                r"^(\d\d?)/(\d\d?)/(\d{4})", r"\3-\1-\2", regex=True
            )
    cells = Labels(np.arange(texts.size), texts.to_numpy(object))
    seconds, since = clock.written_times(cells, None, time_format, Journal(""))
    if since != "1970" and not time_format and (days is not None or has_date.all()):
        raise InputError(
            f"The date in {quoted(texts.iloc[0])} may have the day or the month first. "
            "Pass time_format=, such as '%d/%m/%Y %H:%M:%S'."
        )
    return seconds, east


def _counted(
    texts: pd.Series, layout: Layout, options: DetectorOptions, journal: Journal
) -> tuple[np.ndarray, np.ndarray]:
    """Times that are numbers; those that count from 1970 are on UTC."""
    column, cells = layout.roles["time"], pa.array(texts.to_numpy(object), TEXT)
    mark = options.decimal or numbers.decimal_mark([cells[:2000]]) or "."
    values = np.array(numbers.written_numbers(cells, mark, column))
    unknown, finite = np.full(values.size, np.nan), values[np.isfinite(values)]
    if not finite.size:
        return values, unknown
    implied = column.key if column.key.startswith(("minute", "hour", "sec")) else None
    stated = column.unit if column.unit not in ("UTC", "utc", "local") else None
    name = options.units.get("time") or stated or implied or layout.units.get("time")
    size = Unit.named(name, "time", "").size if name else None
    typical = np.median(finite)
    for unit, factor in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)):
        if size in (None, factor) and EPOCH[0] < typical * factor < EPOCH[1]:
            journal.note(f"The time is in {unit} since 1970.")
            values *= factor
            values[(values < EPOCH[0]) | (values > EPOCH[1])] = np.nan
            return values.round(3), np.zeros(values.size)
    gap = np.median(np.diff(np.unique(finite))) if np.ptp(finite) else np.inf
    if size is None and gap < 0.05 and (typical < 1 or 30_000 < typical < 60_000):
        journal.note("The time is a spreadsheet's, in days.")
        return ((values - DAYS_TO_1970 * (typical > 1)) * DAY).round(), unknown
    if np.abs(finite).max() * (size or 1) > _UNDATED:
        raise InputError(
            f"The time {np.abs(finite).max():.0f} is no Unix time. Pass time_format=, "
            "such as '%Y%m%d%H%M%S', or units={'time': ...}."
        )
    if size is None:
        say = journal.note if gap >= 20 else journal.doubt
        say(
            "The time has no unit, and is taken to be in seconds (units={'time': ...})."
        )
    return values * (size or 1), unknown


def _date_of_file(
    layout: Layout, options: DetectorOptions, journal: Journal
) -> pd.Timestamp | None:
    """The date that the file gives beside its table, unless the user gives one."""
    if isinstance(options.date, pd.Timestamp):
        return None
    if layout.date is not None:
        return layout.date
    name = layout.table.source.name if layout.table.source else ""
    found = _ISO_DATE.search(name)
    date = pd.to_datetime("-".join(found.groups()), errors="coerce") if found else None
    if pd.isna(date):
        date = (
            pems.date_in_name(name, options.date, journal) if layout.is_pems else None
        )
    if date is not None:
        journal.note("The date is that in the file's name.")
    return date


def _on_local_clock(
    seconds: np.ndarray,
    east: np.ndarray,
    layout: Layout,
    options: DetectorOptions,
    journal: Journal,
) -> tuple[np.ndarray, str | None]:
    """Move the stamps that name an instant to the road's clock, and name that clock."""
    zone, known = options.timezone or layout.timezone, np.isfinite(seconds + east)
    if not known.any():
        return seconds, zone
    local, utc = seconds.copy(), (seconds - east)[known]
    if zone:
        instants = pd.to_datetime(np.floor(utc), unit="s", utc=True)
        lead = instants.tz_convert(zone).tz_localize(None) - instants.tz_localize(None)
        local[known] = utc + lead.total_seconds().to_numpy()
    leads = np.unique((local[known] - utc).round())
    if leads.size > 1:
        journal.note("The clock changes with daylight saving. A skipped hour is NaN.")
    if not zone and not leads.any():
        journal.doubt(
            "The stamps are on UTC, so days and times of day are too. Pass the road's "
            "timezone=, such as 'America/Chicago'."
        )
    hours, minutes = divmod(int(abs(leads[0])) // 60, 60)
    offset = f"{'-' if leads[0] < 0 else '+'}{hours:02}:{minutes:02}" * bool(leads[0])
    return local, zone or f"UTC{offset}"
