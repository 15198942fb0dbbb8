"""Detector data in one shape, however it was made: (day, time, x, lane)."""

import numpy as np
import pandas as pd
import xarray as xr

from trafficxr import schema
from trafficxr.border.clock import ORIGIN_ATTR, Clock
from trafficxr.border.variables import in_own_units
from trafficxr.errors import InputError
from trafficxr.units import DAY

DIMS = ("day", "time", "x", "lane")


def by_day(detectors: xr.Dataset) -> xr.Dataset:
    """What was measured, sorted, on all of `DIMS`; a missing one gets length one."""
    names = [name for name in (*schema.MEASURED, "observed") if name in detectors]
    ds = _along_x(detectors[names])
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
    ds = ds.assign({n: ds[n].broadcast_like(ds[names[0]]).astype(float) for n in names})
    return ds.transpose(*DIMS)


def with_days(ds: xr.Dataset) -> xr.Dataset:
    """Turn a time axis of dates into ``day`` and seconds since local midnight."""
    if "day" in ds.dims or "time" not in ds.indexes or "vehicle_index" in ds.variables:
        return ds
    dates = _local_dates(ds)
    if dates is None:
        return ds
    ds = ds.drop_vars(["day", "time_bounds"], errors="ignore")
    midnight = dates.normalize()
    seconds = (dates - midnight).total_seconds()
    # The hour that the end of summer time repeats is taken once.
    once = ~dates.duplicated() | ds.indexes["time"].duplicated()
    ds = _unstacked(ds.isel(time=once), midnight[once], seconds[once])
    ds.attrs = {k: v for k, v in ds.attrs.items() if k != ORIGIN_ATTR}
    return ds


def cut_into_days(ds: xr.Dataset) -> xr.Dataset:
    """The same for plain seconds that run on for more than a day."""
    if "day" in ds.dims or "time" not in ds.indexes or np.ptp(ds["time"].values) < DAY:
        return ds
    day, seconds = np.divmod(ds["time"].values, DAY)
    return _unstacked(ds.drop_vars("day", errors="ignore"), day.astype(int), seconds)


def _local_dates(ds: xr.Dataset) -> pd.DatetimeIndex | None:
    index = ds.indexes["time"]
    if isinstance(index, pd.DatetimeIndex):
        return index.tz_localize(None)
    clock = Clock.of(ds)
    if clock.origin is None or "-" not in clock.origin[:5]:
        return None
    seconds = in_own_units(ds[["time"]], clock)["time"].values
    origin = pd.Timestamp(clock.origin).tz_localize(None)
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
