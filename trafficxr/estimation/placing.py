"""Where the stations are, by the times at which the waves of jams pass them.

Waves keep their speed, so one that reaches a station too early and the next too late
says that the station is not quite where its table puts it, or that its clock is off.
"""

import numpy as np

from trafficxr.fields.asked_grid import usual_step

#: Waves are what is left of speeds below so many km/h without their mean of so many s.
_JAM, _TREND = 80.0, 240.0
#: The slownesses that a wave may have, in s/m: from 36 to 10 km/h.
_QUICKEST, _SLOWEST = 0.1, 0.36
#: Two stations see the same waves if they correlate so well.
_ALIKE = 0.6
_FEWEST_PAIRS, _LONGEST_INTERVAL = 4, 60.0
#: How much the stated position counts, against the lag to one neighbour.
_STATED = 0.3


def shifts(speed: np.ndarray, time: np.ndarray, x: np.ndarray) -> np.ndarray:
    """What to add to each x, from speeds over (time, x). It is 0 without waves."""
    found, step = np.zeros(x.size), usual_step(time)
    live = np.flatnonzero((~np.isnan(speed)).mean(axis=0) > 0.5)
    if not step <= _LONGEST_INTERVAL or live.size <= _FEWEST_PAIRS:
        return found
    waves, gaps = [_waves(speed[:, k], time, step) for k in live], np.diff(x[live])
    lags = np.array(list(map(_lag, waves[:-1], waves[1:], gaps / step)))
    timed = ~np.isnan(lags)
    if timed.sum() < _FEWEST_PAIRS:
        return found
    excess = (lags * np.nanmedian(gaps / lags) - gaps)[timed]
    pairs = np.diff(np.eye(live.size), axis=0)[timed]
    normal = pairs.T @ pairs + _STATED * np.eye(live.size)
    found[live] = np.linalg.solve(normal, pairs.T @ excess)
    # No station passes another.
    room = 0.4 * np.minimum(np.diff(x, prepend=-np.inf), np.diff(x, append=np.inf))
    return found.clip(-room, room)


def _waves(speed: np.ndarray, time: np.ndarray, step: float) -> np.ndarray:
    from scipy.ndimage import gaussian_filter1d

    known = ~np.isnan(speed)
    even = np.interp(np.arange(time[0], time[-1], step), time[known], speed[known])
    trend = gaussian_filter1d(even, _TREND / step)
    waves = (even - trend) * (trend < _JAM)
    return waves / max(np.linalg.norm(waves), 1e-9)


def _lag(upstream: np.ndarray, downstream: np.ndarray, scale: float) -> float:
    """The intervals that a wave takes, which are `scale` times its slowness, or NaN."""
    last = min(int(_SLOWEST * scale) + 2, upstream.size - 1)
    lags = np.arange(int(_QUICKEST * scale), last + 1)
    if lags.size < 3:
        return np.nan
    alike = np.array([upstream[n:] @ downstream[: upstream.size - n] for n in lags])
    best = int(alike.argmax())
    if alike[best] < _ALIKE or best in (0, lags.size - 1):
        return np.nan
    before, peak, after = alike[best - 1 : best + 2]
    return lags[best] + (after - before) / (2 * (2 * peak - before - after))
