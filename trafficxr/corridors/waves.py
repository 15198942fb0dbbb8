"""How fast jams travel upstream, from the delay between neighbouring stations."""

import numpy as np

from trafficxr.corridors.days import Day
from trafficxr.corridors.usual import centred_mean
from trafficxr.units import KM_PER_H

#: In km/h.
_CANDIDATES = np.arange(6, 36.1, 0.25)
_NEIGHBOURS = 4
#: Waves are departures from the mean of so many s.
_WINDOW = 1200.0
#: A queue is slow on the mean of so many s, and half as many at its ends are left out.
_EDGE = 360.0
#: The best correlation must be this high, and so far above those at both ends.
_CLEAR, _PEAKED = 0.2, 0.03


def wave_sums(day: Day, x: np.ndarray) -> np.ndarray:
    """Over (3, candidate): sums of products and squares along the candidate's waves."""
    from scipy.interpolate import CubicSpline
    from scipy.ndimage import binary_erosion

    interval = day.time[1] - day.time[0]
    sums = np.zeros((3, _CANDIDATES.size))
    if np.isnan(day.speed).all():
        return sums
    # The coming and going of a queue would drown the waves inside it.
    slow = centred_mean(day.speed, _EDGE, interval) < 0.7 * np.nanquantile(
        day.speed, 0.95
    )
    queued = binary_erosion(slow, np.ones((2 * round(_EDGE / 2 / interval) + 1, 1)))
    inside = np.where(queued, day.speed, np.nan)
    level = centred_mean(inside, max(_WINDOW, 5 * interval), interval)
    ripple = np.nan_to_num(day.speed - level) * queued
    reach = max(1500.0, 3 * np.median(np.diff(x)))
    for step in range(1, min(_NEIGHBOURS + 1, x.size)):
        for up in np.flatnonzero(x[step:] - x[:-step] <= reach):
            delay = (x[up + step] - x[up]) / (_CANDIDATES * KM_PER_H) / interval
            both = queued[:, up] & queued[:, up + step]
            later, earlier = ripple[:, up] * both, ripple[:, up + step] * both
            lags = np.arange(min(int(delay.max()) + 3, later.size))
            products = [later[k:] @ earlier[: later.size - k] for k in lags]
            sums[0] += CubicSpline(lags, products)(delay.clip(max=lags[-1]))
            sums[1:] += [[later @ later], [earlier @ earlier]]
    return sums


def wave_speed(sums: np.ndarray) -> float | None:
    """In km/h, or None if no waves show."""
    correlation = sums[0] / np.maximum(np.sqrt(sums[1] * sums[2]), 1e-9)
    best = correlation.max()
    if best < _CLEAR or best < correlation[[0, -1]].max() + _PEAKED:
        return None
    return float(_CANDIDATES[correlation.argmax()])
