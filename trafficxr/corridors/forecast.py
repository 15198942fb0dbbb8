"""``today.traffic.forecast``: speed, flow and travel time ahead, with intervals."""

from typing import Any

import numpy as np
import xarray as xr

from trafficxr import checks, progress, schema
from trafficxr.corridors.days import later
from trafficxr.corridors.forecaster import Forecasts, forecast_day
from trafficxr.corridors.intervals import METHODS
from trafficxr.corridors.today import Today, checked_times, matched
from trafficxr.corridors.trips import TRIP

HORIZONS = (60, 120, 300, 600, 900)
#: Places on `Forecasts`' last axis, with what they add to a name and a long name.
_BOUNDS = ((1, "", ""), (0, "_low", ", 5 % quantile"), (2, "_high", ", 95 % quantile"))


def forecast(
    today: xr.Dataset,
    corridor: xr.Dataset,
    *,
    starts: Any = None,
    horizons: Any = HORIZONS,
    method: str = "corrected",
) -> xr.Dataset:
    """Forecast the whole road at each station, from what was measured up to each start.

    An ensemble of LWR runs follows the detectors with a Kalman filter from the day's
    first measurement on, and then runs ahead. Nothing after a start is read. Where
    data is missing or faulty the interval is wider, and no value is NaN. Days run in
    parallel on dask, and the result is lazy if the detectors are.

    Parameters
    ----------
    corridor
        From ``history.traffic.corridor()``, on the same stations.
    starts
        In s since midnight, or as ``"07:30"``. By default the last time of the data.
    horizons
        In s.
    method
        ``"corrected"``, or ``"physics"`` for the traffic model with no learned
        correction.

    Returns
    -------
    xarray.Dataset
        ``speed_x``, and ``flow_x`` if the corridor has counts, over ``day``, ``start``,
        ``lead`` and ``x``, and the ``travel_time`` from the first station to the last
        of those who leave at the start. Each has a ``_low`` and a ``_high``, which
        bound a 90 % interval.

    Examples
    --------
    >>> detectors = txr.load_sample("detectors").isel(x=[7, 8, 9, 10])
    >>> corridor = detectors.isel(day=0).traffic.corridor(quiet=True)
    >>> ahead = detectors.isel(day=[1]).traffic.forecast(corridor, starts="07:00")
    >>> dict(ahead.speed_x.sizes)
    {'day': 1, 'start': 1, 'lead': 5, 'x': 4}
    """
    checks.one_of("method", method, METHODS)
    days, setting = matched(today, corridor)
    starts = days["time"].values[-1] if starts is None else starts
    starts, horizons = checked_times(days, setting, starts, horizons)
    arrays = _lazily(days, setting, starts, horizons, method)
    over = ("day", "start", "lead", "x")
    parts = [
        ("speed_x", over, arrays.speed, schema.describe("speed_x")),
        ("flow_x", over, arrays.flow, schema.describe("flow_x")),
        ("travel_time", over[:2], arrays.trip, schema.labels(*TRIP)),
    ]
    variables = {
        name + suffix: (
            dims,
            values[..., k],
            attrs | {"long_name": attrs["long_name"] + more},
        )
        for name, dims, values, attrs in parts
        if name != "flow_x" or "usual_flow" in corridor
        for k, suffix, more in _BOUNDS
    }
    coords = {
        "start": ("start", starts, schema.describe("start")),
        "lead": ("lead", horizons, schema.describe("lead")),
        "time": (
            ("start", "lead"),
            starts[:, None] + horizons,
            schema.describe("time"),
        ),
    }
    attrs = schema.global_attrs("forecast", "Corridor forecast", method=method)
    result = like_days(xr.Dataset(variables, coords, attrs), days, today, corridor)
    return result if today.chunks else progress.compute(result)


def like_days(
    result: xr.Dataset, days: xr.Dataset, given: xr.Dataset, corridor: xr.Dataset
) -> xr.Dataset:
    """Label days and stations. Data without the dimension ``day`` gives none."""
    result = result.assign_coords(days["day"].coords)
    if "x" in result.dims:
        result = result.assign_coords(corridor["x"].coords)
    return result if "day" in given.dims else result.isel(day=0)


def _lazily(
    days: xr.Dataset,
    today: Today,
    starts: np.ndarray,
    horizons: np.ndarray,
    method: str,
) -> Forecasts:
    import dask.array as da

    size = days.sizes["day"]
    tasks = [
        later(_one_day, days.isel(day=[k]), today, starts, horizons, method)
        for k in range(size)
    ]
    field = (starts.size, horizons.size, days.sizes["x"], 3)
    return Forecasts(
        *(
            da.stack([da.from_delayed(task[k], shape, float) for task in tasks])
            for k, shape in enumerate((field, field, (starts.size, 3)))
        )
    )


def _one_day(
    one: xr.Dataset, today: Today, starts: np.ndarray, horizons: np.ndarray, method: str
) -> list[np.ndarray]:
    day, (stations, usual, learned) = today.read(one), today.known
    found = forecast_day(
        day, stations, usual[day.kind], learned, starts, horizons, (method,)
    )
    return [each[0] for each in found]
