"""From the lanes of a station to its whole road, in arrays over (time, x, lane)."""

from collections.abc import Mapping

import numpy as np

#: A standing lane counts as this slow, in km/h, so that its density is finite.
CRAWL = 1.0
#: With nobody counted, a detector with a higher occupancy has a vehicle on it.
STANDING = 0.3


def station_edges(x: np.ndarray) -> np.ndarray:
    """Each station stands for the road half the way to its neighbours."""
    return np.r_[x[0], (x[1:] + x[:-1]) / 2, x[-1]]


def road_speed(lanes: Mapping[str, np.ndarray]) -> np.ndarray:
    """Total flow over total density of the lanes that report.

    Where nothing tells the densities, it is the lanes' plain mean.
    """
    speed = lanes["speed_x"]
    mean = lane_mean(speed)
    if "flow_x" in lanes:
        weight = lanes["flow_x"] / np.maximum(speed, CRAWL)
    elif (name := next((n for n in ("density", "occupancy") if n in lanes), "")) != "":
        weight = lanes[name]
    else:
        return mean
    weighted = _weighted(speed, weight)
    return np.where(np.isnan(weighted), mean, weighted)


def road_flow(flow: np.ndarray, shares: np.ndarray | None) -> np.ndarray:
    """The lanes' sum, in which a lane that is missing carries its usual share.

    Without `shares` over (x, lane), the lanes that have reported so far are alike.
    """
    known = ~np.isnan(flow)
    if shares is None:
        shares = np.maximum.accumulate(known, axis=0)
    counted, whole = (shares * known).sum(axis=-1), shares.sum(axis=-1)
    # A thin lane says too little about the rest.
    counted = np.where(counted > 0.15 * whole, counted, np.nan)
    return np.nansum(flow, axis=-1) * (whole / counted)


def lane_mean(values: np.ndarray) -> np.ndarray:
    """The plain mean of the lanes that report."""
    return _weighted(values, np.ones(values.shape))


def lane_signs(
    lanes: Mapping[str, np.ndarray], speed: np.ndarray
) -> dict[str, np.ndarray]:
    """What the road's speed and flow leave out: how lanes differ, and occupancy."""
    signs = {}
    if (own := lanes["speed_x"]).shape[-1] > 1:
        signs = {
            "slowest": np.fmin.reduce(own, axis=-1) - speed,
            "fastest": np.fmax.reduce(own, axis=-1) - speed,
            "left": own[..., 0] - speed,
            "right": own[..., -1] - speed,
        }
    if "occupancy" in lanes:
        signs["occupancy"] = lane_mean(lanes["occupancy"])
    return signs


def _weighted(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    weight = np.where(np.isnan(values), 0, np.nan_to_num(weight))
    total = weight.sum(axis=-1)
    return np.nansum(values * weight, axis=-1) / np.where(total > 0, total, np.nan)
