"""How long real and virtual vehicles take to cross a stretch of road."""

import numpy as np

from trafficxr.trajectories.tracks import Tracks


def passing_times(tracks: Tracks, x: float) -> np.ndarray:
    """When each vehicle first passes `x`, between two samples; NaN if it does not."""
    ahead = tracks.x - x
    rows = np.flatnonzero(
        (ahead[:-1] <= 0)
        & (ahead[1:] >= 0)
        & (ahead[1:] > ahead[:-1])
        & (np.diff(tracks.vehicle) == 0)
    )
    vehicles, first = np.unique(tracks.owner[tracks.vehicle[rows]], return_index=True)
    rows = rows[first]
    share = ahead[rows] / (ahead[rows] - ahead[rows + 1])
    times = np.full(tracks.owner.max() + 1, np.nan)
    times[vehicles] = (1 - share) * tracks.time[rows] + share * tracks.time[rows + 1]
    return times


def drive_through(
    speed: np.ndarray, times: np.ndarray, cells: np.ndarray
) -> np.ndarray:
    """The time to cross for a vehicle that enters at each of `times`.

    `speed` is in m/s over (..., time, cell), and `cells` are the cells' lengths. A
    speed holds throughout its cell and until halfway to the next time, so each path is
    made of straight pieces and is exact. The result is NaN if the field ends first.
    """
    table = np.maximum(speed.reshape(-1, times.size, cells.size), 0)
    changes = np.r_[(times[1:] + times[:-1]) / 2, times[-1]]
    run, entry = np.indices(table.shape[:2]).reshape(2, -1)
    frame, cell = entry.copy(), np.zeros_like(entry)
    clock, left = times[entry], np.full(entry.size, cells[0])
    result = np.full(entry.size, np.nan)
    driving = np.arange(entry.size)
    while driving.size:
        now, here = frame[driving], cell[driving]
        velocity = table[run[driving], now, here]
        wait = changes[now] - clock[driving]
        leaves = velocity * wait >= left[driving]
        step = np.divide(left[driving], velocity, out=wait, where=leaves)
        clock[driving] += step
        following = cells[np.minimum(here + 1, cells.size - 1)]
        left[driving] = np.where(leaves, following, left[driving] - velocity * step)
        frame[driving] += ~leaves
        cell[driving] += leaves
        through = cell[driving] == cells.size
        done = driving[through]
        result[done] = clock[done] - times[entry[done]]
        driving = driving[~through & (frame[driving] < times.size)]
    return result.reshape(speed.shape[:-1])
