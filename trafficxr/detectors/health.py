"""Which detectors are dead, stuck or miscounting, and the data without them."""

from typing import Any

import numpy as np
import xarray as xr

from trafficxr import schema
from trafficxr.border.days import DIMS, by_day
from trafficxr.detectors import faults
from trafficxr.errors import warn

DEAD, STUCK, MISCOUNTING = 1, 2, 4
FAULTS = {DEAD: "dead", STUCK: "stuck", MISCOUNTING: "miscounting"}
HEALTH_ATTRS = {
    "long_name": "faults of the detector on this day",
    "flag_masks": np.array(list(FAULTS), np.int8),
    "flag_meanings": " ".join(FAULTS.values()),
}

#: A count is wrong if it lies beyond both neighbours' by these factors: a station's,
#: a lane's (which an exit lane may double), or one that is unlike its other days.
_STATION, _LANE, _UNUSUAL = 1.5, 2.5, 1.35
#: Fewer veh/h than this are too few to judge.
_FEW = 100.0


def with_health(detectors: xr.Dataset) -> xr.Dataset:
    """Add the variable ``health``, and warn of what it holds."""
    flags = health(by_day(detectors))
    if lines := describe_faults(flags):
        more = f"; and {len(lines) - 4} more" if len(lines) > 4 else ""
        warn(
            f"Faulty detectors: {'; '.join(lines[:4])}{more}. Their values are kept "
            "as read, but estimate, corridor and forecast do not trust them. The "
            "variable health lists them all."
        )
    return detectors.assign(health=_shaped_like(flags, detectors))


def trusted(detectors: xr.Dataset) -> xr.Dataset:
    """The data with NaN for faulty values, and for the counts of those that miscount."""
    days = screened(by_day(detectors), causal=False)
    wrong = _miscounting(days)
    for name in {"flow_x", "density"} & set(days.data_vars):
        days[name] = days[name].where(~wrong)
    return _shaped_like(days, detectors)


def screened(days: xr.Dataset, *, causal: bool) -> xr.Dataset:
    """Blank impossible, stuck and dead values; if `causal`, only by earlier ones."""
    found = _faults(days, causal)
    return days.assign(
        {name: days[name].where(bad == 0) for name, bad in found.items()}
    )


def health(days: xr.Dataset) -> xr.DataArray:
    """The sum of `FAULTS` over (day, x, lane), for data from `by_day`."""
    found = _faults(days, causal=False).to_dataarray("quantity")
    values = days[list(found["quantity"].values)].to_dataarray("quantity")
    seen = xr.Dataset(
        {
            "stuck": (found == STUCK).any(["quantity", "time"]),
            "silent": (found == DEAD).any(["quantity", "time"]),
            "reports": values.notnull().any(["quantity", "time"]),
        }
    ).compute()
    reports = seen["reports"]
    # An outer lane that never reports is one that the station does not have.
    ever = reports.any("day")
    exists = (ever.cumsum("lane") > 0) & (ever.cumsum("lane") - ever < ever.sum("lane"))
    absent = ~reports & (exists | ~ever.any("lane"))
    miscounting = _miscounting(screened(days, causal=False))
    flags = DEAD * (seen["silent"] | absent) + STUCK * seen["stuck"]
    flags = (flags + MISCOUNTING * miscounting).astype(np.int8)
    return (
        flags.transpose("day", "x", "lane")
        .drop_attrs(deep=False)
        .assign_attrs(HEALTH_ATTRS)
    )


def describe_faults(flags: xr.DataArray) -> list[str]:
    """A line for each station and fault, from `health`."""
    lines, values = [], flags.transpose("x", "day", "lane").values
    for station in np.flatnonzero(values.any(axis=(1, 2))):
        for code, fault in FAULTS.items():
            hit = values[station] & code > 0
            if hit.any():
                where = place_name(flags["x"][station]) + _lanes(flags, hit.any(axis=0))
                lines.append(f"{where} is {fault}{_days(flags, hit.any(axis=1))}")
    return lines


def place_name(x: xr.DataArray) -> str:
    """How its owners know the station at one value of x."""
    if "milepost" in x.coords:
        return f"milepost {x['milepost'].item():g}"
    if "station" in x.coords:
        return f"station {x['station'].item()}"
    return f"x = {x.item():,.0f} m"


def _lanes(flags: xr.DataArray, hit: np.ndarray) -> str:
    if hit.all():
        return ""
    return ", lane " + " and ".join(map(str, flags["lane"].values[hit])) + ","


def _days(flags: xr.DataArray, hit: np.ndarray) -> str:
    if hit.size == 1:
        return ""
    if hit.sum() > 1:
        return f" on {hit.sum()} of {hit.size} days"
    day = flags["day"].values[hit][0]
    return f" on {day.astype('M8[D]') if flags['day'].dtype.kind == 'M' else day}"


def _faults(days: xr.Dataset, causal: bool) -> xr.Dataset:
    """For each quantity: 0, the code of its fault, or −1 for an impossible value."""
    names = [name for name in schema.MEASURED if name in days]
    steps = np.diff(days["time"].values)
    interval = float(np.median(steps)) if steps.size else 0.0
    core = list(DIMS[1:])
    if days.chunks:
        days = days.chunk(dict.fromkeys(core, -1))
    found = xr.apply_ufunc(
        _faults_of_days,
        *(days[name] for name in names),
        kwargs={"names": names, "interval": interval, "causal": causal},
        input_core_dims=[core] * len(names),
        output_core_dims=[[*core, "quantity"]],
        dask="parallelized",
        output_dtypes=[np.int8],
        dask_gufunc_kwargs={"output_sizes": {"quantity": len(names)}},
        keep_attrs=False,
    )
    return xr.Dataset({name: found[..., k] for k, name in enumerate(names)})


def _faults_of_days(
    *arrays: np.ndarray, names: list[str], interval: float, causal: bool
) -> np.ndarray:
    found = np.zeros((*arrays[0].shape, len(names)), np.int8)
    for day, codes in enumerate(found):
        for k, name in enumerate(names):
            wrong = faults.impossible(name, arrays[k][day])
            values = np.where(wrong, np.nan, arrays[k][day])
            codes[wrong, k] = -1
            codes[faults.stuck(name, values, causal=causal), k] = STUCK
        if "flow_x" in names:
            flow = arrays[names.index("flow_x")][day]
            codes[faults.silent(flow, interval, causal=causal)] = DEAD
    return found


def _miscounting(days: xr.Dataset) -> xr.DataArray:
    like = days[next(iter(days.data_vars))].isel(time=0, drop=True)
    wrong = xr.DataArray(np.zeros(like.shape, bool), like.coords, like.dims)
    if "flow_x" not in days:
        return wrong
    # Shares of the road's mean at the time, so that an outage biases no station.
    flow = days["flow_x"]
    typical = flow.mean(["x", "lane"]).where(flow.notnull())
    level = flow.sum("time") / typical.sum("time").where(lambda total: total > 0)
    level = (level * typical.mean(["time", "x", "lane"])).transpose("day", "lane", "x")
    lanes = level.values
    whole = np.isnan(lanes) <= np.isnan(lanes).all(axis=0)
    stations = np.where(whole.all(axis=1), np.nansum(lanes, axis=1), np.nan)[:, None]
    found = _beyond(stations, _STATION) | _beyond(lanes, _LANE)
    if len(lanes) > 2:
        usual = level.median("day").values
        with np.errstate(divide="ignore", invalid="ignore"):
            found |= _beyond(np.where(usual > _FEW, lanes / usual, np.nan), _UNUSUAL)
    busy = np.fmax.reduce(lanes, axis=-1, keepdims=True) > _FEW
    return wrong.copy(data=(found & busy & ~np.isnan(lanes)).swapaxes(1, 2))


def _beyond(level: np.ndarray, limit: float) -> np.ndarray:
    """Take out the worst first, or it would make its neighbours look wrong too."""
    level, found = level.copy(), np.zeros(level.shape, bool)
    while True:
        off = np.abs(np.log(faults.against_neighbours(level)))
        worst = (off > np.log(limit)) & (off == off.max(axis=-1, keepdims=True))
        if not worst.any():
            return found
        level[worst], found = np.nan, found | worst


def _shaped_like(result: Any, given: xr.Dataset) -> Any:
    """Without the dimensions that `by_day` added."""
    return result.squeeze([dim for dim in ("day", "lane") if dim not in given.dims])
