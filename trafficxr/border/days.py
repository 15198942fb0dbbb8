"""Detector data in one shape, however it was made: (day, time, x, lane)."""

import datetime
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from trafficxr import schema
from trafficxr.border.clock import ORIGIN_ATTR, Clock
from trafficxr.border.quantities import array_in_units
from trafficxr.border.variables import in_own_units
from trafficxr.errors import InputError
from trafficxr.units import DAY

DIMS = ("day", "time", "x", "lane")
#: Files without a date or a year are put before this day.
_NOMINAL_BEFORE = np.datetime64("1973-01-01")


def by_day(detectors: xr.Dataset) -> xr.Dataset:
    """What was measured, sorted, on all of `DIMS`; a missing one gets length one."""
    names = [name for name in (*schema.MEASURED, "observed") if name in detectors]
    ds = detectors[names]
    labels = {n: c.variable.compute() for n, c in ds.coords.items() if c.chunks}
    ds = _along_x(ds.assign_coords(labels))
    for dim in ("time", "x"):
        _check_axis(ds, dim)
    if other := [str(dim) for dim in ds.dims if dim not in DIMS]:
        raise InputError(
            f"Detector data lies on day, time, x and lane, but this also has "
            f"{other[0]}. Select one value of it, or rename it."
        )
    for name in set(names) & set(schema.MEASURED):
        if absent := [dim for dim in ds.dims if dim not in ds[name].dims]:
            raise InputError(
                f"{name} lacks the dimension {absent[0]}, which other variables have. "
                "Give all of them on the same dimensions, or drop it."
            )
    for dim in ("time", "x"):
        if not ds.indexes[dim].is_monotonic_increasing:
            ds = ds.sortby(dim)
    ds = ds.expand_dims([dim for dim in DIMS if dim not in ds.dims])
    ds = ds.assign(
        {n: ds[n].broadcast_like(ds[names[0]]).astype(float, copy=False) for n in names}
    )
    for dim in {"day", "lane"} & set(ds.indexes):
        labels = {"long_name": dim} | ds[dim].attrs
        ds = ds.assign_coords({dim: (dim, ds[dim].values, labels)})
    return ds.transpose(*DIMS)


def with_days(ds: xr.Dataset) -> xr.Dataset:
    """Turn a time axis of dates into ``day`` and seconds since local midnight."""
    if "day" in ds.dims or "time" not in ds.indexes or "vehicle_index" in ds.variables:
        return ds
    dates, zone = _local_dates(ds), getattr(ds.indexes["time"], "tz", None)
    if dates is None:
        return ds
    ds = ds.drop_vars(["day", "time_bounds"], errors="ignore")
    midnight = dates.normalize()
    seconds = (dates - midnight).total_seconds()
    # The hour that the end of summer time repeats is taken once.
    once = ~dates.duplicated() | ds.indexes["time"].duplicated()
    ds = _unstacked(ds.isel(time=once), midnight[once], seconds[once])
    ds.attrs = {k: v for k, v in ds.attrs.items() if k != ORIGIN_ATTR}
    if zone is not None:
        ds.attrs["timezone"] = str(zone)
    return ds


def cut_into_days(ds: xr.Dataset) -> xr.Dataset:
    """The same for plain seconds that run on for more than a day."""
    if "day" in ds.dims or "time" not in ds.indexes or np.ptp(ds["time"].values) < DAY:
        return ds
    day, seconds = np.divmod(ds["time"].values, DAY)
    return _unstacked(ds.drop_vars("day", errors="ignore"), day.astype(int), seconds)


def spread_over(size: int, most: int) -> np.ndarray:
    """Up to `most` of `size` indices, evenly spread from the first to the last."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)


def true_dates(days: np.ndarray) -> np.ndarray:
    """Labels of days as dates; NaT for one that is none, or that a reader made up."""
    dates = np.full(days.shape, "NaT", "M8[D]")
    if days.dtype.kind in "MOU":
        with suppress(ValueError, TypeError):
            dates = days.astype("M8[D]")
    return np.where(dates < _NOMINAL_BEFORE, np.datetime64("NaT"), dates)


def zone_of(detectors: xr.Dataset) -> str | None:
    """The zone of the road's clock, if it is known."""
    zone = detectors.attrs.get("timezone")
    return None if zone == "unknown" else zone


def clock(seconds: float) -> str:
    """A time of day, as 07:05."""
    return "{:02d}:{:02d}".format(*divmod(round(float(seconds) / 60), 60))


def day_name(day: Any) -> str:
    """Such as Mon 8 Jul 2024."""
    date = true_dates(np.asarray(day)).item()
    if date is not None:
        return f"{date:%a} {date.day} {date:%b %Y}"
    day = np.asarray(day)
    return str(day.astype("M8[D]")) if day.dtype.kind == "M" else f"day {day}"


def times_of_day(times: Any, days: xr.Dataset) -> Any:
    """Clock times, durations and moments of these days, as s since local midnight."""
    if isinstance(times, xr.DataArray):
        times = array_in_units(times, "s", "starts").values
    if np.ndim(times):
        return [times_of_day(each, days) for each in times]
    if isinstance(times, np.ndarray):
        times = times[()]
    if isinstance(times, datetime.timedelta | np.timedelta64):
        return pd.Timedelta(times).total_seconds()
    if not isinstance(times, str | datetime.date | datetime.time | np.datetime64):
        return times
    parts = str(times).split(":")
    if len(parts) in (2, 3) and all(part.isdigit() for part in parts):
        return sum(int(part) * 60 ** (2 - k) for k, part in enumerate(parts))
    try:
        moment = pd.Timestamp(str(times))
    except ValueError:
        return times
    if moment.tzinfo:
        moment = moment.tz_convert(zone_of(days) or moment.tzinfo).tz_localize(None)
    dates = days["day"].values
    if dates.dtype.kind != "M" or moment.normalize().to_datetime64() not in dates:
        raise InputError(
            f"The start {moment} is on none of the data's days. Give a time of day, "
            "such as '07:00', which holds for each day."
        )
    return (moment - moment.normalize()).total_seconds()


def _local_dates(ds: xr.Dataset) -> pd.DatetimeIndex | None:
    index = ds.indexes["time"]
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None)
    own = Clock.of(ds)
    if own.origin is None or "-" not in own.origin[:5]:
        return None
    seconds = in_own_units(ds[["time"]], own)["time"].values
    origin = pd.Timestamp(own.origin).tz_localize(None)
    return origin + pd.to_timedelta(seconds, unit="s")


def _unstacked(ds: xr.Dataset, day: object, seconds: object) -> xr.Dataset:
    index = pd.MultiIndex.from_arrays([day, seconds], names=["day", "seconds"])
    if not index.is_unique:
        raise InputError("time holds a value twice. Use .drop_duplicates('time').")
    coords = xr.Coordinates.from_pandas_multiindex(index, "time")
    days = ds.drop_vars("time").assign_coords(coords).unstack("time")
    days = days.rename(seconds="time").transpose("day", "time", ...)
    days["time"].attrs = schema.describe("time")
    return days


def _along_x(ds: xr.Dataset) -> xr.Dataset:
    if "x" in ds.dims or "x" not in ds.coords:
        return ds
    if ds["x"].ndim == 1:
        return ds.swap_dims({ds["x"].dims[0]: "x"})
    return ds if ds["x"].ndim else ds.expand_dims("x")


def _check_axis(ds: xr.Dataset, dim: str) -> None:
    index = ds.indexes.get(dim)
    if index is None or not index.size or not np.isfinite(index).all():
        raise InputError(
            f"The detectors need a dimension {dim}, with finite numbers as its "
            "coordinate."
        )
    if not index.is_unique:
        raise InputError(
            f"{dim} holds the value {index[index.duplicated()][0]:g} twice. Use "
            f".drop_duplicates({dim!r}), or average the repeats."
        )
