"""Bottlenecks: places where the head of a queue stands still.

The idea is that of Chen, Skabardonis and Varaiya (2004): slow traffic at one station
and free traffic at the next, for long enough. Speeds are means of 15 minutes here, so
that stop-and-go waves count as one queue.
"""

import numpy as np
import xarray as xr

from trafficxr import schema
from trafficxr.corridors.stations import CONGESTED, Stations
from trafficxr.corridors.usual import centred_mean
from trafficxr.detectors.whole_road import CRAWL
from trafficxr.units import HOUR, KM

#: A head must stay at a station or its neighbours for so many s. It is also the length
#: of the means.
_STANDING = 900.0
#: Traffic that gains so many km/h has left its queue: their 20 mph.
_RELEASE = 32.0
#: What `queues` gives for each time and head.
ACTIVE, DELAY, LENGTH = range(3)
#: A bottleneck with less than this share of the worst one's queue is not listed.
_SLIGHT = 0.01


def queues(
    stations: Stations, speed: np.ndarray, flow: np.ndarray, interval: float
) -> np.ndarray:
    """Over (3, time, x): whether a queue's head is there, its delay, and its length.

    `flow` is in veh/h, the delay in vehicle hours, and the length in m.
    """
    from scipy.ndimage import binary_dilation, binary_opening

    level = centred_mean(speed, _STANDING, interval)
    slow = level < CONGESTED * stations.free_speed
    # One station that is a little faster does not part a queue.
    slow[:, 1:-1] |= slow[:, :-2] & slow[:, 2:] & (np.diff(level[:, :-1]) < _RELEASE)
    heads = slow & ~np.pad(slow[:, 1:], ((0, 0), (0, 1)))
    lasting = np.ones((max(round(_STANDING / interval), 1), 1), bool)
    standing = heads & binary_opening(binary_dilation(heads, [[1, 1, 1]]), lasting)
    # Each slow station belongs to the first head at or after it.
    places = np.where(heads, np.arange(slow.shape[1]), slow.shape[1])
    head = np.minimum.accumulate(places[:, ::-1], axis=1)[:, ::-1]
    lost = delay(stations, speed, flow, interval)
    found = np.zeros((3, *slow.shape))
    rows, columns = np.nonzero(slow)
    np.add.at(found[DELAY], (rows, head[slow]), lost[slow])
    np.add.at(found[LENGTH], (rows, head[slow]), stations.lengths[columns])
    found[ACTIVE] = 1
    return found * standing


def delay(
    stations: Stations, speed: np.ndarray, flow: np.ndarray, interval: float
) -> np.ndarray:
    """The vehicle hours beyond those at the free speed, over (time, x)."""
    pace = np.maximum(1 / np.maximum(speed, CRAWL) - 1 / stations.free_speed, 0)
    return flow * pace * (stations.lengths / KM * interval / HOUR)


def ranked(
    mean: np.ndarray, by_day: np.ndarray, time: np.ndarray, x: np.ndarray
) -> xr.Dataset:
    """The bottlenecks, the worst first.

    `mean` is that of `queues` over the days. `by_day` is over (day, 2, x): the hours
    for which each head stood, and its longest queue.
    """
    counted = not np.isnan(mean[DELAY]).all()
    weight = mean[DELAY if counted else LENGTH].sum(axis=0)
    left, groups = weight.copy(), []
    while left.max() > _SLIGHT * weight.max():
        # A head wanders a little, so a bottleneck takes in its neighbours.
        near = (np.abs(np.arange(x.size) - left.argmax()) <= 1) & (left > 0)
        groups.append((int(left.argmax()), near))
        left[near] = 0
    groups.sort(key=lambda group: -weight[group[1]].sum())
    heads = np.array([head for head, _ in groups], int)
    members = np.array([near for _, near in groups], float).reshape(-1, x.size)
    active = members @ mean[ACTIVE].T
    hours = members @ by_day[:, 0].T
    days = (hours > 0).sum(axis=1)
    longest = (members[:, None] * by_day[:, 1]).max(axis=2, initial=0)
    # The times between which it does the middle 90 % of its standing.
    so_far = active.cumsum(axis=1) / active.sum(axis=1, keepdims=True)
    begins, ends = (time[(so_far < share).sum(axis=1)] for share in (0.05, 0.95))
    columns = {
        "x": (x[heads], "m", "last station in its queue"),
        "begins": (begins, "s", "time of day before which it is seldom active"),
        "ends": (ends, "s", "time of day after which it is seldom active"),
        "days": (days.astype("i4"), "1", "days on which it was active"),
        "duration": (hours.sum(axis=1) / days * HOUR, "s", "time active on such a day"),
        "queue": (longest.sum(axis=1) / days, "m", "longest queue of such a day"),
    }
    if counted:
        columns["delay"] = (members @ weight, "h", "vehicle hours lost on a mean day")
    found = {
        f"bottleneck_{name}": ("bottleneck", values, schema.labels(*labels))
        for name, (values, *labels) in columns.items()
    }
    labels = schema.labels("1", "share of the days on which it is active at this time")
    rank = np.arange(1, heads.size + 1, dtype="i4")
    return xr.Dataset(
        found
        | {"bottleneck_active": (("bottleneck", "time"), active.clip(0, 1), labels)},
        {"bottleneck": ("bottleneck", rank, schema.labels("1", "rank by delay"))},
    )
