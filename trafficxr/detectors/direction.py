"""Which way traffic runs, from the way that its disturbances move.

In a jam, a change of speed moves upstream at about 18 km/h. In free traffic, a change
of flow moves downstream with the vehicles. Either shows as a correlation between two
stations that is higher at the lag of that journey than at the opposite lag.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from trafficxr.units import HOUR, KM, KM_PER_H, WAVE_SPEED

#: The standard errors that a direction needs.
SURE = 3.3
#: A clean wave that moves at such a speed is a jam, in km/h.
_WAVES = (8.0, 30.0)
#: Traffic below the first share of its free speed is jammed, and above the second free.
_JAMMED, _FREE = 0.65, 0.75
#: The speed of free traffic where none is measured, in km/h.
_FREE_SPEED = 105.0
#: Each station is paired with this many of the next ones.
_NEIGHBOURS = 12
#: A disturbance is followed for this long, in s, and always to the next station.
_MEMORY = 240.0

Values = Mapping[str, np.ndarray]


class _Drift(NamedTuple):
    """How much more of a disturbance moves toward larger x than toward smaller."""

    correlation: float
    standard_errors: float


def lean(values: Values, x: np.ndarray, step: float) -> float:
    """The evidence that traffic runs toward larger `x`, in standard errors.

    `values` are on (day, time, x[, lane]) in the Dataset's units, and `x` rises.
    """
    jams, free, free_speed = _disturbances(values)
    wave, memory = WAVE_SPEED * KM_PER_H * step, _MEMORY / step
    by_jams = -_drift(jams, x, wave, memory).standard_errors
    if abs(by_jams) >= 2 * SURE:
        return by_jams
    clean = _clean_wave(values, x, step, 0.8)
    if clean and _WAVES[0] < abs(clean) / KM < _WAVES[1] and by_jams * clean <= 0:
        return float(np.copysign(max(SURE, abs(by_jams)), -clean))
    fast = _drift(free, x, free_speed * KM_PER_H * step, memory)
    # A wave that is too mild to count as a jam is no platoon either.
    slow = _drift(free, x, wave, memory)
    is_wave = slow.correlation / (fast.correlation or 1e-9) > 1
    by_platoons = 0.0 if is_wave else fast.standard_errors
    if by_jams * by_platoons < 0:
        return by_jams + by_platoons
    return float(np.copysign(np.hypot(by_jams, by_platoons), by_jams + by_platoons))


def jam_speed(values: Values, position: np.ndarray, step: float) -> float | None:
    """How far jams move in an hour, in the unit of `position`; None if unclear."""
    jams, gap = _disturbances(values)[0], np.median(np.diff(position))
    # Intervals from one station to the next.
    lags = np.geomspace(0.3, max(900 / step, 1), 40)
    drifts = [_drift(jams, position, gap / lag, max(4, 2 * lag), 0.7) for lag in lags]
    strength = np.abs([drift.correlation for drift in drifts])
    peak = int(strength.argmax())
    if not 0 < peak < lags.size - 1 or abs(drifts[peak].standard_errors) < SURE:
        return abs(_clean_wave(values, position, step, 0.98)) or None
    return float(gap / np.median(lags[strength > 0.9 * strength[peak]]) * HOUR / step)


def _clean_wave(values: Values, x: np.ndarray, step: float, least: float) -> float:
    """The velocity, in x an hour, at which neighbours repeat each other's speed; or 0.

    One wave in a simulation is too little for statistics, but needs none if most
    neighbours correlate by `least` or more.
    """
    if "speed" not in values or values["speed"].shape[1] < 12:
        return 0.0
    speed = _whole_road(values["speed"])
    known = np.isfinite(speed)
    mean = np.nansum(speed, axis=1) / np.maximum(known.sum(axis=1), 1)
    level = np.where(known, speed - mean[:, None], 0)
    most = min(max(int(600 / step), 2), level.shape[1] // 4)
    lags, middle = np.arange(-most, most + 1), level[:, most:-most]
    for apart in range(1, min(4, x.size)):
        low, fits = middle[..., :-apart], []
        for lag in lags:
            high = level[:, most + lag :, apart:][:, : low.shape[1]]
            both, own, other = (
                (a * b).sum(axis=(0, 1))
                for a, b in ((low, high), (low, low), (high, high))
            )
            fits.append(both / np.sqrt(own * other + 1e-12) - 1e-3 * abs(lag))
        repeats = np.max(fits, axis=0) > least
        best = lags[np.argmax(fits, axis=0)][repeats]
        if repeats.mean() > 0.5 and abs(np.sign(best).mean()) > 0.8:
            distance = (x[apart:] - x[:-apart])[repeats].sum()
            return float(distance / (best.sum() * step) * HOUR)
    return 0.0


def _disturbances(values: Values) -> tuple[np.ndarray, np.ndarray, float]:
    """Changes in jams and in free traffic, on (day, time, x), and the free speed."""
    road = {name: _whole_road(array) for name, array in values.items()}
    free_speed = _FREE_SPEED
    if "speed" in road and (road["speed"] > 0).any():
        free_speed = float(np.quantile(road["speed"][road["speed"] > 0], 0.9))
        state = np.where(road["speed"] > 0, road["speed"] / free_speed, np.nan)
    elif "occupancy" in road:
        state = 1 - 2 * road["occupancy"]
    else:  # Flow alone does not tell a jam from an empty road.
        state = np.full(next(iter(road.values())).shape, np.nan)
    slowest = np.minimum(state[:, 1:], state[:, :-1])
    carried = road.get("flow", road.get("occupancy", state))
    jams, free = _changes(state, slowest < _JAMMED), _changes(carried, slowest > _FREE)
    return jams, free, free_speed


def _whole_road(array: np.ndarray) -> np.ndarray:
    if array.ndim == 3:
        return array
    count = np.isfinite(array).sum(axis=3)
    return np.nansum(array, axis=3) / np.where(count, count, np.nan)


def _changes(series: np.ndarray, where: np.ndarray) -> np.ndarray:
    """Steps from one interval to the next, scaled and clipped; 0 outside `where`."""
    change = np.nan_to_num(np.where(where, np.diff(series, axis=1), 0))
    size = np.abs(change).sum() / max(np.count_nonzero(change), 1)
    return np.clip(change / (size or 1), -3, 3)


def _drift(
    change: np.ndarray,
    x: np.ndarray,
    reach: float,
    longest: float,
    shortest: float = 0.15,
) -> _Drift:
    """For a disturbance that moves by `reach` in an interval.

    Pairs of stations count whose journey takes from `shortest` to `longest` intervals.
    """
    terms, pairs = np.zeros(change.shape), 0
    for apart in range(1, min(_NEIGHBOURS + 1, x.size)):
        journey = (x[apart:] - x[:-apart]) / reach
        lags = np.maximum(journey.round(), 1).astype(int)
        is_near = (lags <= max(longest, 1)) | (apart == 1)
        lags[(journey < shortest) | ~is_near | (lags >= change.shape[1])] = 0
        for lag in np.unique(lags[lags > 0]):
            first = np.flatnonzero(lags == lag)
            low, high = change[..., first], change[..., first + apart]
            terms[:, lag:, first + apart] += low[:, :-lag] * high[:, lag:]
            terms[:, lag:, first + apart] -= high[:, :-lag] * low[:, lag:]
            pairs += first.size
    total, error = terms.sum(), np.sqrt(1.5 * np.square(terms).sum())
    return _Drift(float(total / max(pairs, 1)), float(total / (error or 1)))
