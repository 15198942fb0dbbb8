"""How fast lanes mix: the rate at which a departure from the usual shares fades.

A departure also travels, with the vehicles and with the waves. So the later one is
taken as a weighted mean of earlier ones nearby, faded as the model would fade them.
What that mean smooths away may have only scattered along the road, or have faded as
well. These two readings bound the rate, and their geometric mean is the estimate.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import brentq, minimize_scalar, nnls

from trafficxr.calibration.lanes.measured import Measured
from trafficxr.units import KM_PER_H

#: The time over which fading is measured, in s, if the road is long enough.
_LAG = 10.0
#: The fastest wave upstream, and the fastest traffic if speeds are not known, in m/s.
_UPSTREAM, _DOWNSTREAM = 7.0, 30.0
#: Where the earlier departures may lie, as a share of the road.
_MOST_REACH = 0.7
_MOST_SHIFTS, _FEWEST_PAIRS, _MOST_PAIRS = 40, 100, 200_000
#: The mixing times that are tried, in lags.
_RANGE = (0.3, 100.0)


class Fading(NamedTuple):
    slowest: float  # 1/s
    fastest: float
    explained: float  # the share of the later departures' variance
    #: What the usual shares lack, if the data was still on its way to balance.
    offset: np.ndarray

    @property
    def rate(self) -> float:
        return float(np.sqrt(self.slowest * self.fastest))


def fit_fading(
    data: Measured, usual: np.ndarray, chosen: np.ndarray | bool = True
) -> Fading | None:
    """From the cells that are `chosen`. None if the data cannot tell."""
    if (plan := _plan(data)) is None:
        return None
    lag, seconds, (back, ahead), merged = plan
    total = data.density.sum(axis=-1, keepdims=True)
    rates, to_modes = _modes(np.nansum(data.density, axis=(0, 1, 2)))
    cells = np.concatenate([(data.density - usual * total) @ to_modes, total], axis=-1)
    cells = _merged(cells, merged)
    later = cells[:, lag:, back : cells.shape[2] - ahead]
    earlier = sliding_window_view(cells[:, :-lag], back + ahead + 1, axis=2)
    chosen = _merged(np.broadcast_to(chosen, total.shape[:-1])[..., None] * 1.0, merged)
    usable = chosen[:, lag:, back : cells.shape[2] - ahead, 0] > 0.5
    usable &= np.isclose(data.time[lag:] - data.time[:-lag], seconds, rtol=0.01)[
        :, None
    ]
    usable &= np.isfinite(later[..., -1]) & np.isfinite(
        earlier[..., -1, :].sum(axis=-1)
    )
    pairs = np.nonzero(usable)
    if pairs[0].size < _FEWEST_PAIRS:
        return None
    pairs = tuple(index[:: 1 + index.size // _MOST_PAIRS] for index in pairs)
    road = later[pairs][:, -1]
    # Over (mode, pair, shift), with the later value last.
    values = np.concatenate([earlier[pairs], later[pairs][..., None]], axis=-1)
    values = values[:, :-1].swapaxes(0, 1)
    if not values[..., -1].std() > 1e-3 * road.mean() / len(to_modes):
        return None
    means = road @ values / (road @ road)
    values = values - road[:, None] * means[:, None]
    products = values.swapaxes(1, 2) @ values

    def miss(log_lags: float) -> float:
        return _weights(products, np.exp(-rates / np.exp(log_lags)))[1]

    best = minimize_scalar(miss, bounds=np.log(_RANGE), method="bounded").x
    kept = np.exp(-rates / np.exp(best))
    weights, missed = _weights(products, kept)
    if missed > 0.95 or np.abs(best - np.log(_RANGE)).min() < 0.05:
        return None
    offset = (means[:, -1] - kept * (means[:, :-1] @ weights)) / (1 - kept)
    from_modes = np.linalg.pinv(np.c_[to_modes, np.ones(len(to_modes))])[:-1]
    fastest = _forgetting(products[:, :-1, :-1], weights, kept, rates) / seconds
    return Fading(
        1 / (np.exp(best) * seconds), fastest, 1 - missed, offset @ from_modes
    )


def _forgetting(
    products: np.ndarray, weights: np.ndarray, kept: np.ndarray, rates: np.ndarray
) -> float:
    """The rate, in 1 / lag, that leaves as much of a departure as could be foretold."""
    before, foretold = (
        products.diagonal(0, 1, 2) @ weights,
        kept**2 @ (products @ weights @ weights),
    )
    return brentq(lambda rate: np.exp(-2 * rate * rates) @ before - foretold, 0, 1e3)


def _plan(data: Measured) -> tuple[int, float, tuple[int, int], int] | None:
    """The lag in times and in s, the reach back and ahead, and the cells to merge."""
    if data.time.size < 3 or data.x.size < 3:
        return None
    dt, dx = np.median(np.diff(data.time)), np.median(np.diff(data.x))
    if dt <= 0 or not np.allclose(np.diff(data.x), dx, rtol=0.2):
        return None
    fastest = _DOWNSTREAM
    if (speed := data.speed) is not None:
        fastest = 1.1 * np.nanquantile(speed, 0.95) * KM_PER_H
    longest = _MOST_REACH * np.ptp(data.x) / (fastest + _UPSTREAM)
    lag = max(int(min(_LAG, longest, np.ptp(data.time) / 3) / dt + 0.01), 1)
    # A speed that was only assumed may be cut to the road.
    fastest = (
        min(fastest, _MOST_REACH * np.ptp(data.x) / (lag * dt) - _UPSTREAM)
        if speed is None
        else fastest
    )
    merged = int((fastest + _UPSTREAM) * lag * dt / dx / _MOST_SHIFTS) + 1
    back, ahead = (
        int(np.ceil(v * lag * dt / (merged * dx))) for v in (fastest, _UPSTREAM)
    )
    if (
        fastest <= _UPSTREAM and speed is None
    ) or back + ahead >= data.x.size // merged:
        return None
    return lag, lag * dt, (back, ahead), merged


def _merged(cells: np.ndarray, count: int) -> np.ndarray:
    whole = cells[:, :, : cells.shape[2] // count * count]
    return whole.reshape(*cells.shape[:2], -1, count, cells.shape[-1]).mean(axis=3)


def _modes(vehicles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rates in 1 / mixing time, and the patterns over (lane, mode) that fade so."""
    shares = np.maximum(vehicles / vehicles.sum(), 0.01)
    gradient = np.diff(np.diag(shares**-0.5), axis=0)
    between = 2 * shares[1:] * shares[:-1] / (shares[1:] + shares[:-1])
    rates, patterns = np.linalg.eigh(gradient.T @ (between[:, None] * gradient))
    return rates[1:], patterns[:, 1:] / np.sqrt(shares.size * shares[:, None])


def _weights(products: np.ndarray, kept: np.ndarray) -> tuple[np.ndarray, float]:
    """The best weights of the shifts, and the share of the variance that they miss."""
    products = products / products[:, -1, -1].sum()
    square = np.tensordot(kept**2, products[:, :-1, :-1], 1)
    cross = kept @ products[:, :-1, -1]
    root = np.linalg.cholesky(square + 1e-9 * np.eye(cross.size))
    heavy = np.full((1, cross.size), 1e3)  # It makes them sum to 1.
    targets = np.r_[np.linalg.solve(root, cross), 1e3]
    weights = nnls(np.r_[root.T, heavy], targets, maxiter=100 * cross.size)[0]
    return weights, float(1 - 2 * weights @ cross + weights @ square @ weights)
