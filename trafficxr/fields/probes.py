"""Probe vehicles, in whatever form they come, as one table of speeds."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from trafficxr import units
from trafficxr.border.clock import Clock
from trafficxr.border.numbering import SAMPLE
from trafficxr.errors import InputError

#: The date at time 0, for arguments that the border does not put on the clock.
CLOCK_ATTR = "trafficxr_clock"
_COLUMNS = ("time", "x", "speed_x", "lane", "day", "vehicle")


def is_points(ds: xr.Dataset) -> bool:
    """Whether time and x label rows, as in trajectories, and not the axes of a grid."""
    time, x = ds.variables.get("time"), ds.variables.get("x")
    return time is not None and x is not None and x.ndim == 1 and time.dims == x.dims


def as_measurements(ds: xr.Dataset) -> xr.Dataset:
    """Make loose points pass the border as detectors do."""
    if "vehicle_index" not in ds.variables and is_points(ds):
        rows = ds["time"].dims[0]
        ds = ds[[name for name in _COLUMNS if name in ds.variables]]
        ds = ds.swap_dims({rows: "time"})
        if "speed_x" not in ds:
            ds = ds.assign(speed_x=("time", np.full(ds.sizes["time"], np.nan)))
    origin = Clock.of(ds).origin
    return ds if origin is None else ds.assign_attrs({CLOCK_ATTR: origin})


def probe_table(ds: xr.Dataset) -> pd.DataFrame:
    """Rows of ``time``, ``x`` and ``speed_x``, with ``lane`` and ``day`` if known."""
    if "vehicle_index" in ds.variables and "x" not in ds.variables:
        raise InputError(
            "These trajectories are in map coordinates: call .traffic.straighten() "
            "first."
        )
    if absent := [name for name in ("time", "x") if name not in ds.variables]:
        raise InputError(f"The probes need time and x, but have no {absent[0]}.")
    table = _rows(ds) if is_points(ds) else _seen_cells(ds)
    table = table[np.isfinite(table["time"]) & np.isfinite(table["x"])]
    if "vehicle" in table and table.get("speed_x", pd.Series()).isna().all():
        table = _from_positions(table)
    if "speed_x" in table:
        fastest = units.TOP_SPEED / units.KM_PER_H
        table = table[table["speed_x"].between(0, fastest)]
    if "speed_x" not in table or table.empty:
        raise InputError(
            "The probes hold no speed. Give speed_x in km/h, or a column vehicle and "
            "two samples of each, with x growing in the direction of travel."
        )
    return table.drop(columns=["vehicle", SAMPLE], errors="ignore")


def _rows(ds: xr.Dataset) -> pd.DataFrame:
    rows = ds["time"].dims
    columns: dict[str, Any] = {
        name: ds[name].values
        for name in (*_COLUMNS, SAMPLE)
        if name in ds.variables and ds[name].dims == rows
    }
    if "vehicle_index" in ds.variables:
        columns["vehicle"] = ds["vehicle_index"].values
        if "lane" in ds.variables and ds["lane"].dims == ("vehicle",):
            columns["lane"] = ds["lane"].values[columns["vehicle"]]
    return pd.DataFrame(columns)


def _seen_cells(ds: xr.Dataset) -> pd.DataFrame:
    if "speed_x" not in ds or not set(ds["speed_x"].dims) <= set(_COLUMNS):
        raise InputError(
            "A grid of probes needs speed_x on time, x, lane and day only."
        )
    speed = ds["speed_x"]
    if "density" in ds:
        speed = speed.where(ds["density"] != 0)
    speed = speed.compute()
    seen = np.nonzero(speed.notnull().values)
    labels = {
        name: speed[name].broadcast_like(speed).transpose(*speed.dims).values[seen]
        for name in _COLUMNS
        if name in speed.coords
    }
    return pd.DataFrame({**labels, "speed_x": speed.values[seen]})


def _from_positions(table: pd.DataFrame) -> pd.DataFrame:
    """The speed of each move from sample to sample, placed at its middle."""
    track = [name for name in ("day", "vehicle") if name in table]
    table = table.sort_values([*track, "time"])
    moves = table.groupby(track, observed=True)[["time", "x"]].diff()
    is_move = moves["time"] > 0
    if SAMPLE in table:
        is_move &= table[SAMPLE].diff() == 1
    speed = moves["x"] / moves["time"] / units.KM_PER_H
    if speed[is_move].median() < -1:
        raise InputError(
            "The probes drive toward smaller x. Negate it: x grows in the direction "
            "of travel."
        )
    return table.assign(
        time=table["time"] - moves["time"] / 2,
        x=table["x"] - moves["x"] / 2,
        # A standing vehicle's position jitters backward too.
        speed_x=speed.clip(lower=0),
    )[is_move]
