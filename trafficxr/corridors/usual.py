"""The usual day: what past days had at each time and station."""

from typing import NamedTuple

import numpy as np

#: A corridor's usual values are means over so many s.
WINDOW = 900.0


class Usual(NamedTuple):
    """What the model expects with no news, over (time, x), in `Stations`' units."""

    time: np.ndarray
    speed: np.ndarray
    flow: np.ndarray
    model_flow: np.ndarray

    @classmethod
    def of(cls, time: np.ndarray, means: np.ndarray, days: int) -> "Usual":
        """From `means` of so many days, which are smoothed the more the fewer they are.

        With 0 days nothing is known of the time of day.
        """
        from scipy.ndimage import gaussian_filter1d

        if not days:
            return cls(
                time, *np.broadcast_to(means.mean(1, keepdims=True), means.shape)
            )
        width = 1400 * days**-0.2 / (time[1] - time[0])
        weight = gaussian_filter1d(np.ones(time.size), width, mode="constant")
        smooth = gaussian_filter1d(means, width, axis=1, mode="constant")
        return cls(time, *smooth / weight[:, None])

    def at(self, name: str, time: np.ndarray) -> np.ndarray:
        """One of the three at any times."""
        return at_times(getattr(self, name), self.time, time)


def at_times(values: np.ndarray, even: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Interpolate values over (even times, x). The first and the last go on."""
    place = np.clip((time - even[0]) / (even[1] - even[0]), 0, even.size - 1)
    row = np.minimum(place.astype(int), even.size - 2)
    share = (place - row)[..., None]
    return values[row] * (1 - share) + values[row + 1] * share


def sums_of(values: np.ndarray) -> np.ndarray:
    """One day's part in a mean over days: its values, and 1 for each."""
    return np.stack([np.nan_to_num(values), ~np.isnan(values)])


def mean_of(sums: np.ndarray, x: np.ndarray, interval: float) -> np.ndarray:
    """The usual values, from `sums_of`. Times and stations with no data are bridged."""
    total, count = sums
    mean = centred_mean(total / np.where(count > 0.5, count, np.nan), WINDOW, interval)
    seen, rows = ~np.isnan(mean), np.arange(len(mean))
    reporting = seen.any(axis=0)
    for station in np.flatnonzero(reporting & ~seen.all(axis=0)):
        known = seen[:, station]
        mean[:, station] = np.interp(rows, rows[known], mean[known, station])
    if reporting.any() and not reporting.all():
        mean = np.stack([np.interp(x, x[reporting], row[reporting]) for row in mean])
    return mean


def centred_mean(values: np.ndarray, window: float, interval: float) -> np.ndarray:
    """The mean along the first axis of the values that are there, in a window in s."""
    half = int(window / interval / 2 + 1e-6)
    rows = np.arange(len(values))
    first, last = np.maximum(rows - half, 0), np.minimum(rows + half + 1, rows.size)
    return mean_between(values, first, last)


def mean_between(values: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """The mean of the values that are there in each range of rows."""
    sums = np.cumsum(sums_of(values), axis=1)
    sums = np.concatenate([np.zeros_like(sums[:, :1]), sums], axis=1)
    total, count = sums[:, last] - sums[:, first]
    return total / np.where(count > 0, count, np.nan)
