"""``today.traffic.validate``: a corridor's errors, always beside the baselines."""

from typing import Any

import numpy as np
import xarray as xr

from trafficxr import checks, progress, schema
from trafficxr.border.days import true_dates
from trafficxr.corridors import baselines
from trafficxr.corridors.days import DAY_TYPES, in_parallel
from trafficxr.corridors.forecast import like_days
from trafficxr.corridors.forecaster import forecast_day, last_rows
from trafficxr.corridors.intervals import METHODS
from trafficxr.corridors.saving import usual_means
from trafficxr.corridors.today import Today, checked_times, matched
from trafficxr.errors import InputError, warn
from trafficxr.units import INSTANT

MODELS = ("corridor", "physics")
#: By default, forecasts start this often, from so far into the day; in s.
_EVERY, _RUN_IN = 150.0, 1200.0
_HORIZONS = np.array([60, 120, 300, 600, 900, 1800])
#: The sums that a day gives, for each model and horizon.
_COUNT, _SUM, _ABSOLUTE, _SQUARE, _INSIDE = range(5)


def validate_corridor(
    today: xr.Dataset, corridor: xr.Dataset, *, starts: Any = None, horizons: Any = None
) -> xr.Dataset:
    """Errors of the whole road's speed, over all days, starts and stations."""
    days, setting = matched(today, corridor)
    interval, time = setting.interval, days["time"].values
    if horizons is None:
        rows = np.maximum(np.round(_HORIZONS[: 5 + (interval > 120)] / interval), 1)
        horizons = interval * rows
    if starts is None:
        # All horizons are scored from the same starts.
        last = time[-1] - checks.numbers("horizons", horizons).max()
        starts = time[(time >= time[0] + _RUN_IN - INSTANT) & (time <= last + INSTANT)]
        starts = starts[:: max(round(_EVERY / interval), 1)]
        if not starts.size:
            raise InputError(
                f"The data lasts {np.ptp(time):g} s, and forecasts are scored from "
                f"{_RUN_IN:g} s into a day. Pass starts=, shorter horizons=, or a "
                "longer day."
            )
    starts, horizons = checked_times(days, setting, starts, horizons)
    _warn_if_learned(days, corridor, starts)
    usual = [usual_means(corridor, kind)[0][0] for kind in range(len(DAY_TYPES))]
    size = days.sizes["day"]
    tasks = (
        (days.isel(day=[k]), setting, usual, starts, horizons) for k in range(size)
    )
    results = in_parallel(_sums, tasks)
    sums = np.stack(list(progress.bar("validating", iterable=results, total=size)), -2)
    if (empty := sums[_COUNT, 0].sum(axis=0) == 0).any():
        raise InputError(
            f"Nothing was measured {horizons[empty][0]:g} s after any start. The data "
            f"has a value every {interval:g} s until {time[-1]:g} s: choose horizons= "
            "and starts= that end on such times."
        )
    return like_days(_labelled(sums, horizons), days, today, corridor)


def _warn_if_learned(
    days: xr.Dataset, corridor: xr.Dataset, starts: np.ndarray
) -> None:
    both = np.intersect1d(
        true_dates(days["day"].values), true_dates(corridor["day"].values)
    )
    first, last = corridor["time"].values[[0, -1]]
    if both.size and ((starts >= first) & (starts < last)).any():
        warn(
            f"The corridor has learned {both[0]}, so its errors on that day are too "
            "small. Validate on other days."
        )


def _sums(
    one: xr.Dataset,
    today: Today,
    usual: list[np.ndarray],
    starts: np.ndarray,
    horizons: np.ndarray,
) -> np.ndarray:
    day, (stations, expected, learned) = today.read(one), today.known
    then = starts[:, None] + horizons
    truth = today.read(one, causal=False).at("speed", then)
    bands = forecast_day(
        day, stations, expected[day.kind], learned, starts, horizons, METHODS
    ).speed
    rows = last_rows(day, starts)
    history = (expected[0].time, usual[day.kind])
    simple = baselines.baselines(
        day.until(rows.max() + 2), stations.x, history, rows, then
    )
    errors = np.concatenate([bands[..., 1], simple]) - truth
    inside = np.zeros(errors.shape)
    inside[: len(MODELS)] = (bands[..., 0] <= truth) & (truth <= bands[..., 2])
    terms = (~np.isnan(errors), errors, np.abs(errors), errors**2, inside)
    return np.stack([np.nansum(term, axis=(1, 3)) for term in terms])


def _labelled(sums: np.ndarray, horizons: np.ndarray) -> xr.Dataset:
    """`sums` are over (sum, model, day, horizon)."""
    total = sums.sum(axis=2)
    mean = total / total[_COUNT]
    daily = np.sqrt(sums[_SQUARE] / np.where(sums[_COUNT] > 0, sums[_COUNT], np.nan))
    over, speed = ("model", "horizon"), "km h-1"
    variables = {
        "rmse": (
            over,
            np.sqrt(mean[_SQUARE]),
            speed,
            "root mean square error of speed",
        ),
        "mae": (over, mean[_ABSOLUTE], speed, "mean absolute error of speed"),
        "bias": (over, mean[_SUM], speed, "mean error of speed"),
        "coverage": ("horizon", mean[_INSIDE, 0], "1", "share in the 90 % interval"),
        "physics_coverage": ("horizon", mean[_INSIDE, 1], "1", "the same for physics"),
        "samples": ("horizon", total[_COUNT, 0], "1", "speeds that were scored"),
        "daily_rmse": (("model", "day", "horizon"), daily, speed, "rmse of each day"),
    }
    return xr.Dataset(
        {
            n: (dims, v, schema.labels(*rest))
            for n, (dims, v, *rest) in variables.items()
        },
        {
            "model": (
                "model",
                [*MODELS, *baselines.NAMES],
                schema.labels("1", "forecast"),
            ),
            "horizon": ("horizon", horizons, schema.labels("s", "forecast horizon")),
        },
        schema.global_attrs("scores", "Forecast errors"),
    )
