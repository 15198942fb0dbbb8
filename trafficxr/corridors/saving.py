"""A corridor as plain arrays, and back. The names are part of the file format."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from trafficxr import schema
from trafficxr.corridors.correction import Correction
from trafficxr.corridors.days import DAY_TYPES
from trafficxr.corridors.features import OF_SPREAD
from trafficxr.corridors.forecaster import Learned
from trafficxr.corridors.history import usual_day
from trafficxr.corridors.intervals import METHODS, SHARES, Intervals
from trafficxr.corridors.learners import Networks, Trees
from trafficxr.corridors.outlook import FADING, QUANTITIES
from trafficxr.corridors.stations import UNCOUNTED_CAPACITY, Stations
from trafficxr.corridors.usual import Usual
from trafficxr.errors import InputError

#: The variables of `History.means`.
USUAL = ("usual_speed", "usual_flow", "model_flow")
_TREES = ("correction", "speed_error", "flow_error")
#: name: (dimensions, long name)
_LEARNED = {
    "fading": ("quantity parameter", "how the model's forecast is anchored and fades"),
    "feature_centre": ("feature", "mean of the feature"),
    "feature_width": ("feature", "standard deviation of the feature"),
    "correction_weight": ("lead output", "weight of the trees and the networks"),
    "network_first": ("network first_in first_out", "weights of a layer, and its bias"),
    "network_second": ("network second_in second_out", "weights of a layer"),
    "network_last": ("network last_in quantity", "weights of a layer"),
    "error_growth": ("quantity reach", "error at each lead, and with no data at all"),
    "error_quantile": ("method quantity lead share side", "bounds in expected errors"),
    "trip_quantile": ("method level", "bounds and median of the travel time's error"),
}


class Known(NamedTuple):
    """A corridor, as a forecast uses it."""

    stations: Stations
    usual: list[Usual]  # for each of DAY_TYPES
    learned: Learned


def learned_arrays(learned: Learned) -> xr.Dataset:
    correction, intervals = learned.correction, learned.intervals
    arrays = (
        *(learned.fading, correction.centre, correction.width, correction.weights),
        *(*correction.networks, intervals.errors, intervals.quantiles, learned.trips),
    )
    variables: dict[str, Any] = {
        name: (dims.split(), values, schema.labels("1", long_name))
        for (name, (dims, long_name)), values in zip(
            _LEARNED.items(), arrays, strict=True
        )
    }
    for prefix, trees in zip(_TREES, (correction.trees, *intervals.sizes), strict=True):
        for field, values in trees._asdict().items():
            dim = f"{prefix}_{'tree' if field == 'root' else 'node'}"
            labels = schema.labels("1", f"{field} in the trees of the {prefix}")
            variables[f"{prefix}_{field}"] = (dim, values, labels)
    names = {
        "quantity": QUANTITIES,
        "parameter": list(FADING),
        "feature": learned.features,
        "method": METHODS,
        "share": SHARES,
    }
    coords = {n: (n, list(v), schema.labels("1", n)) for n, v in names.items()}
    lead = ("lead", correction.leads, schema.describe("lead"))
    return xr.Dataset(variables, coords | {"lead": lead})


def known_of(corridor: xr.Dataset) -> Known:
    """Raises `InputError` for a corridor that lacks a part."""
    try:
        stations, learned = stations_of(corridor), _learned_of(corridor)
        return Known(stations, _usual_of(corridor, stations), learned)
    except (KeyError, ValueError) as error:
        raise InputError(
            f"The corridor is not whole ({error}). Pass it as .traffic.corridor() made "
            "it; to forecast fewer stations or times, select them in the result."
        ) from error


def stations_of(corridor: xr.Dataset) -> Stations:
    x = corridor["x"].values.astype(float)
    if x.size < 2 or (np.diff(x) <= 0).any():
        raise ValueError("it needs two stations or more, with rising x")
    scale, capacity = np.ones(x.size), np.full(x.size, UNCOUNTED_CAPACITY)
    if "usual_flow" in corridor:
        scale = corridor["mean_flow"].values
        capacity = corridor["capacity"].values / scale
    free_speed, wave_speed = corridor["free_speed"].values, corridor["wave_speed"]
    return Stations(x, free_speed, capacity, scale, float(wave_speed))


def usual_means(corridor: xr.Dataset, kind: int) -> tuple[np.ndarray, int]:
    """`History.means` of a type of day or else of the other, and of how many days."""
    have = corridor["day_type"].values.tolist()
    one = corridor.isel(day_type=have.index(DAY_TYPES[kind]) if len(have) > 1 else 0)
    speed = one["usual_speed"].transpose("time", "x")
    means = [
        one.get(name, speed * np.nan).transpose("time", "x").values for name in USUAL
    ]
    return np.stack(means), int(one["days"])


def _usual_of(corridor: xr.Dataset, stations: Stations) -> list[Usual]:
    usual, time = [], corridor["time"].values
    for kind in range(len(DAY_TYPES)):
        means, days = usual_means(corridor, kind)
        # One day alone was rehearsed without its times of day.
        days = days if corridor["days"].sum() > 1 else 0
        usual.append(usual_day(time, means, stations, days))
    return usual


def _learned_of(corridor: xr.Dataset) -> Learned:
    fading, centre, width, weights, *layers, errors, quantiles, trips = (
        corridor[name].transpose(*dims.split()).values
        for name, (dims, _) in _LEARNED.items()
    )
    names = [str(name) for name in corridor["feature"].values]
    trees = [
        Trees.summed([Trees(*(corridor[f"{p}_{f}"].values for f in Trees._fields))])
        for p in _TREES
    ]
    columns = (len(names), len(OF_SPREAD), len(OF_SPREAD))
    if not all(t.fit_a_table_of(n) for t, n in zip(trees, columns, strict=True)):
        raise ValueError("its trees are damaged")
    leads = corridor["lead"].values.astype(float)
    if errors.shape[1] != leads.size + 1:
        raise ValueError("some of its leads are gone")
    correction = Correction(leads, centre, width, trees[0], Networks(*layers), weights)
    intervals = Intervals(leads, trees[1:], errors, quantiles)
    return Learned(fading, names, correction, intervals, trips)
