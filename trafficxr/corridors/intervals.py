"""90 % intervals, from the errors of forecasts that the learners had not seen.

Trees tell how large an error to expect. The errors' quantiles in units of that size,
for slow and for fast traffic apart, give the interval's two sides.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trafficxr.corridors.learners import Trees
from trafficxr.corridors.outlook import error_by_lead

METHODS = ("corrected", "physics")
LEVELS = (0.05, 0.95)
#: Forecast speeds, as shares of the free speed, that have quantiles of their own.
SHARES = np.array([0.25, 0.55, 0.8, 1.0])
#: A class with few samples leans on this many of all classes'.
_PRIOR_SAMPLES = 200
_SAMPLES = 40_000
#: No expected error is smaller than this share of the lead's mean one.
_FLOOR = 0.05
#: A gap that was filled in looks calmer than traffic is, which this factor undoes.
_FILLED_IN = 1.05


class Intervals(NamedTuple):
    leads: np.ndarray
    sizes: Sequence[Trees]  # for each quantity, the logarithm of a factor on `errors`
    errors: np.ndarray  # (quantity, lead); a last column holds that of no news at all
    quantiles: np.ndarray  # (method, quantity, lead, share, side)

    def around(
        self,
        method: str,
        table: np.ndarray,
        leads: np.ndarray,
        share: np.ndarray,
        age: np.ndarray,
    ) -> np.ndarray:
        """What to add for the bounds, over (side, quantity, start, lead, x).

        Old news is like more lead: `age`, over (quantity, start, x), is added to it.
        """
        later = np.r_[self.leads, 2 * self.leads[-1] + 3600]
        bounds = np.zeros((2, 2, *share.shape))
        by_lead = _hats(self.leads, leads)
        by_share = _hats(SHARES, share)
        for k, errors in enumerate(self.errors):
            size = _size(self.sizes[k], table)
            size *= np.interp(leads[:, None] + age[k, :, None], later, errors)
            size *= np.where(age[k, :, None] > 0, _FILLED_IN, 1)
            quantiles = self.quantiles[METHODS.index(method), k]
            own = np.einsum("lk,kcb->lcb", by_lead, quantiles)
            bounds[:, k] = size * np.einsum("slxc,lcb->bslx", by_share, own)
        return bounds


def learn_intervals(
    table: np.ndarray,
    errors: np.ndarray,
    shares: np.ndarray,
    leads: np.ndarray,
    without_news: np.ndarray,
) -> Intervals:
    """`errors` are over (method, quantity, start, lead, x).

    `shares` of the free speed lack the quantity. `without_news` is the usual day's
    error in each quantity.
    """
    sizes, growth = [], []
    quantiles = np.zeros((*errors.shape[:2], leads.size, SHARES.size, 2))
    flat = table.reshape(-1, table.shape[-1])
    for k in range(errors.shape[1]):
        mean = np.maximum.accumulate(error_by_lead(errors[0, k]))
        growth.append(np.r_[mean, 1.1 * max(mean[-1], without_news[k])])
        relative = errors[:, k] / mean[:, None]
        sizes.append(_fit_size(flat, relative[0].ravel()))
        relative /= _size(sizes[k], table)
        for method, lead in np.ndindex(len(errors), leads.size):
            quantiles[method, k, lead] = _quantiles(
                relative[method, :, lead].ravel(), shares[method, :, lead].ravel()
            )
    return Intervals(leads, sizes, np.array(growth), quantiles)


def _fit_size(table: np.ndarray, errors: np.ndarray) -> Trees:
    known = np.flatnonzero(~np.isnan(errors))
    if not known.size:
        known, errors = np.arange(2), np.ones(2)
    chosen = np.random.default_rng(0).permutation(known)[:_SAMPLES]
    return Trees.fit(
        table[chosen],
        np.abs(errors[chosen]) + _FLOOR,
        loss="gamma",
        max_iter=50,
        max_leaf_nodes=12,
        min_samples_leaf=300,
    )


def _size(trees: Trees, table: np.ndarray) -> np.ndarray:
    return np.exp(trees(table.reshape(-1, table.shape[-1]))).reshape(table.shape[:-1])


def _quantiles(errors: np.ndarray, share: np.ndarray) -> np.ndarray:
    known = ~np.isnan(errors)
    if known.sum() < 20:  # Those of a normal distribution, by its mean size.
        return np.array([-2.06, 2.06])
    errors, near = errors[known], _hats(SHARES, share[known])
    weights = near + _PRIOR_SAMPLES / errors.size
    found = [
        np.quantile(errors, LEVELS, weights=w, method="inverted_cdf") for w in weights.T
    ]
    # An interval holds its own forecast.
    return np.clip(found, [-np.inf, 0.1], [-0.1, np.inf])


def _hats(knots: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The weight of each knot in a linear interpolation, along a new last axis."""
    return np.stack([np.interp(values, knots, row) for row in np.eye(knots.size)], -1)
