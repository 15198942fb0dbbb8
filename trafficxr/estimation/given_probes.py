"""The argument ``probes``, on the detectors' clock and shared out to days and lanes."""

from typing import Any

import pandas as pd
import xarray as xr

from trafficxr.border.clock import ORIGIN_ATTR, Clock
from trafficxr.border.days import zone_of
from trafficxr.border.variables import in_own_units
from trafficxr.errors import InputError
from trafficxr.fields.probes import CLOCK_ATTR, probe_table


def on_the_clock(probes: Any, detectors: xr.Dataset) -> pd.DataFrame:
    """A `probe_table` in the detectors' seconds, and with ``day`` if dates tell it."""
    if isinstance(probes, pd.DataFrame):
        probes = _as_dataset(probes, detectors)
    if not isinstance(probes, xr.Dataset):
        raise InputError(
            "probes must be trajectories, a grid of speed_x, or a Dataset or DataFrame "
            f"with time, x and speed_x, not {type(probes).__name__}."
        )
    has_dates = "day" in detectors.coords and detectors["day"].dtype.kind == "M"
    origin = Clock.of(probes).origin if has_dates else detectors.attrs.get(CLOCK_ATTR)
    if (
        ORIGIN_ATTR in probes.attrs
        and not has_dates
        and probes["time"].dtype.kind != "M"
    ):
        origin = None  # The border has moved their seconds already.
    table = probe_table(in_own_units(probes, Clock(origin), "probes"))
    if not has_dates or "day" in table or "-" not in str(origin)[:5]:
        return table
    dates = _local(
        pd.Timestamp(origin) + pd.to_timedelta(table["time"], "s"), detectors
    )
    day = dates.dt.normalize()
    return table.assign(day=day, time=(dates - day).dt.total_seconds())


def by_day_and_lane(table: pd.DataFrame, days: xr.Dataset) -> list[list[pd.DataFrame]]:
    """For each day: a table for each lane if the labels match, or else one for all."""
    if "day" in table and "day" in days.coords:
        if days["day"].dtype.kind == "M":
            table = table.assign(day=pd.to_datetime(table["day"]))
        number = days.indexes["day"].get_indexer(table["day"])
        groups = dict(list(table.groupby(number)))
        tables = [groups.get(day, table[:0]) for day in range(days.sizes["day"])]
    elif days.sizes["day"] == 1 and ("day" not in table or table["day"].nunique() == 1):
        tables = [table]
    else:
        raise InputError(
            "The probes and the detectors must both say which day is which. Give the "
            "probes dates as time, or a column day, or select one day."
        )
    _require_overlap(pd.concat(tables), days)
    lanes = days["lane"].values
    if "lane" in table and "lane" in days.coords and table["lane"].isin(lanes).all():
        return [[day[day["lane"] == lane] for lane in lanes] for day in tables]
    return [[day] for day in tables]


def _as_dataset(frame: pd.DataFrame, detectors: xr.Dataset) -> xr.Dataset:
    frame = frame.reset_index() if "time" in frame.index.names else frame
    if (
        "time" in frame
        and "day" in detectors.coords
        and frame["time"].dtype.kind == "M"
    ):
        frame = frame.assign(time=_local(frame["time"], detectors))
    return xr.Dataset({name: ("obs", frame[name].to_numpy()) for name in frame})


def _local(dates: pd.Series, detectors: xr.Dataset) -> pd.Series:
    """As the clock on the wall shows them."""
    if dates.dt.tz is not None and (zone := zone_of(detectors)):
        dates = dates.dt.tz_convert(zone)
    return dates.dt.tz_localize(None)


def _require_overlap(table: pd.DataFrame, days: xr.Dataset) -> None:
    if table.empty:
        raise InputError("No probe drove on any of the detectors' days.")
    for name, slack in (("time", 3600), ("x", 5000)):
        low, high = days[name].values[[0, -1]]
        if not table[name].between(low - slack, high + slack).any():
            raise InputError(
                f"The probes are far from the detectors: their {name} runs from "
                f"{table[name].min():g} to {table[name].max():g}, and the detectors' "
                f"from {low:g} to {high:g}. Give both the same origin and direction."
            )
