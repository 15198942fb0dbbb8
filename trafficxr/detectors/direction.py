"""Which way traffic runs, from the way that its disturbances move.

In a jam, a change of speed moves upstream at about 18 km/h. In free traffic, a change
of flow moves downstream with the vehicles. Either shows as a correlation between two
stations that is higher at the lag of that journey than at the opposite lag.
"""

from collections.abc import Mapping

import numpy as np

from trafficxr.units import HOUR, KM_PER_H, WAVE_SPEED

#: Standard errors that a direction needs. Chance gives it less than once in 1,000.
SURE = 3.5
#: Traffic below this share of its free speed is jammed, and above the second free.
_JAMMED, _FREE = 0.65, 0.75
#: The speed of free traffic where none is measured, in km/h.
_FREE_SPEED = 105.0
#: Each station is paired with this many of the next ones.
_NEIGHBOURS = 12
#: A disturbance is followed for this long, in s, or for one interval.
_MEMORY = 240.0

Values = Mapping[str, np.ndarray]


def lean(values: Values, x: np.ndarray, step: float) -> float:
    """The evidence that traffic runs toward larger `x`, in standard errors.

    `values` are on (day, time, x[, lane]) in the Dataset's units, and `x` rises.
    """
    jams, platoons, free_speed = _disturbances(values)
    upstream = _drift(jams, x, WAVE_SPEED * KM_PER_H * step, step)
    downstream = _drift(platoons, x, free_speed * KM_PER_H * step, step)
    scores = np.array([-_score(upstream), _score(downstream)])
    # The clearer sign decides, less whatever the other says against it.
    clearer, other = scores[np.argsort(-np.abs(scores))]
    return float(
        np.sign(clearer) * np.hypot(*scores) if clearer * other > 0 else clearer + other
    )


def jam_speed(values: Values, position: np.ndarray, step: float) -> float | None:
    """How far jams move in an hour, in the unit of `position`; None if it is unclear."""
    jams, gap = _disturbances(values)[0], np.median(np.diff(position))
    best: tuple[float, float | None] = (SURE, None)
    # Intervals from one station to the next. Less than one cannot be timed.
    lags = np.geomspace(0.7, max(600 / step, 0.7), 25)
    fits = []
    for lag in lags:
        terms = _drift(jams, position, gap / lag, step, memory=3 * lag * step)
        fits.append((abs(terms.sum()), abs(_score(terms))))
    peak = int(np.argmax([fit for fit, _ in fits]))
    if 0 < peak < lags.size - 1 and fits[peak][1] > best[0]:
        return float(gap / lags[peak] * HOUR / step)
    return None


def _disturbances(values: Values) -> tuple[np.ndarray, np.ndarray, float]:
    """Changes in jams and in free traffic, on (day, time, x), and the free speed."""
    road = {name: _whole_road(array) for name, array in values.items()}
    crowding = road.get("occupancy", road.get("density"))
    free_speed = _FREE_SPEED
    if "speed" in road and (road["speed"] > 0).any():
        free_speed = float(np.nanquantile(road["speed"], 0.9))
        state = road["speed"] / free_speed
    elif "occupancy" in road:
        state = 1 - 2 * road["occupancy"]
    else:  # Flow alone does not tell a jam from an empty road.
        state = np.full(next(iter(road.values())).shape, np.nan)
    slowest = np.minimum(state[:, 1:], state[:, :-1])
    carried = road.get("flow", state if crowding is None else crowding)
    return (
        _changes(state, slowest < _JAMMED),
        _changes(carried, slowest > _FREE),
        free_speed,
    )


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
    step: float,
    memory: float = _MEMORY,
) -> np.ndarray:
    """By day and time, how much more of `change` moves to larger x than to smaller.

    It moves by `reach` in each interval.
    """
    terms = np.zeros(change.shape[:2])
    for apart in range(1, min(_NEIGHBOURS + 1, x.size)):
        journey = (x[apart:] - x[:-apart]) / reach
        lags = np.maximum(journey.round(), 1)
        lags[(journey < 0.15) | (lags > max(memory / step, 1))] = 0
        for lag in np.unique(lags[(lags > 0) & (lags < change.shape[1])]).astype(int):
            first = np.flatnonzero(lags == lag)
            low, high = change[..., first], change[..., first + apart]
            onward = low[:, :-lag] * high[:, lag:] - high[:, :-lag] * low[:, lag:]
            terms[:, lag:] += onward.sum(axis=2)
    return terms


def _score(terms: np.ndarray) -> float:
    """The sum over its standard error. Neighbouring times are summed first."""
    flat = terms.ravel()
    blocks = np.add.reduceat(flat, np.arange(0, flat.size, 3)) if flat.size else flat
    return float(blocks.sum() / (np.sqrt((blocks**2).sum()) or 1))
