"""The simple forecasts of speed that a corridor has to beat."""

import numpy as np

from trafficxr.corridors.days import Day
from trafficxr.corridors.present import held
from trafficxr.corridors.usual import at_times, mean_between

NAMES = ("persistence", "recent mean", "history", "history's change", "wave shift")
#: In s: the recent mean, and the mean from which waves depart.
_RECENT, _LEVEL = 300.0, 900.0
#: In m/s.
_WAVE_SPEED = 5.0


def baselines(
    day: Day,
    x: np.ndarray,
    usual: tuple[np.ndarray, np.ndarray],
    rows: np.ndarray,
    then: np.ndarray,
) -> np.ndarray:
    """Over (name, start, horizon, x), from `rows` to the times `then`.

    `usual` holds times and their mean speeds. It stands in before a station's first
    value.
    """
    interval, now = day.time[1] - day.time[0], day.time[rows]
    time, speeds = usual
    usual_now, usual_then = at_times(speeds, time, now), at_times(speeds, time, then)
    last = held(day.speed)[0][rows]
    last = np.where(np.isnan(last), usual_now, last)

    def mean(duration: float) -> np.ndarray:
        first = np.maximum(rows + 1 - max(round(duration / interval), 3), 0)
        found = mean_between(day.speed, first, rows + 1)
        return np.where(np.isnan(found), last, found)

    level = mean(_LEVEL)
    reach = _WAVE_SPEED * (then - now[:, None])
    shifted = [
        np.interp(x + distances[:, None], x, departure)
        for distances, departure in zip(reach, last - level, strict=True)
    ]
    forecasts = (
        last[:, None],
        mean(_RECENT)[:, None],
        usual_then,
        (last - usual_now)[:, None] + usual_then,
        level[:, None] + shifted,
    )
    return np.stack(np.broadcast_arrays(*forecasts))
