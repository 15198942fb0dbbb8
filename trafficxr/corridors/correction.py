"""The learned correction of the model's forecast, from trees and networks together."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from trafficxr.corridors.days import in_parallel
from trafficxr.corridors.learners import Networks, Trees
from trafficxr.corridors.outlook import error_by_lead
from trafficxr.threads import load, one_blas_thread

FOLDS = 3
#: The most samples that one fold's trees see.
_SAMPLES = 120_000
#: With fewer samples in a fold there is no correction.
_FEWEST = 300
#: Standard deviations at which a feature is cut off, so that nothing extrapolates.
_WILDEST = 5.0


class Correction(NamedTuple):
    """Trees give a change of speed, and networks one of speed and one of flow."""

    leads: np.ndarray
    centre: np.ndarray  # of each feature
    width: np.ndarray
    trees: Trees
    networks: Networks
    weights: np.ndarray  # over (lead, output), to km/h or a share of the mean flow

    def standard(self, table: np.ndarray) -> np.ndarray:
        """Features as the learners take them. One that is missing is taken as usual."""
        return _standard(table, self.centre, self.width)

    def novelty(self, table: np.ndarray, columns: list[int]) -> np.ndarray:
        """How many times some features exceed all that was learned, and at least 1."""
        most = np.abs(self.centre[columns]) + _WILDEST * self.width[columns]
        return np.fmax.reduce(np.abs(table[..., columns]) / most, axis=-1, initial=1)

    def __call__(self, table: np.ndarray, leads: np.ndarray) -> np.ndarray:
        """Over (quantity, start, lead, x), from a `standard` table."""
        weights = np.stack(
            [np.interp(leads, self.leads, w) for w in self.weights.T], -1
        )
        weights *= np.exp(-np.maximum(leads / self.leads[-1] - 1, 0))[:, None]
        return _weighed(_outputs(self.trees, self.networks, table), weights)


def learn_correction(
    table: np.ndarray, errors: np.ndarray, leads: np.ndarray, fold: np.ndarray
) -> tuple[Correction, np.ndarray]:
    """Learn `errors`, over (quantity, start, lead, x), once without each fold.

    The correction is the mean of the folds' learners. Also returned is what each start
    gets from the learners that never saw it. `table` is made standard in place.
    """
    flat = table.reshape(-1, table.shape[-1])
    centre, width = _moments(flat[:: max(len(flat) // 50_000, 1)])
    for part in table:
        part[...] = _standard(part, centre, width)
    sizes = np.stack([error_by_lead(each) for each in errors])
    target = np.moveaxis(errors / sizes[:, None, :, None], 0, -1)
    tasks = [
        (fit, table, target, fold == k, k)
        for fit in (_trees, _networks)
        for k in range(FOLDS)
    ]
    with one_blas_thread():
        learners, unseen = zip(*in_parallel(_without, tasks), strict=True)
    trees, networks = learners[:FOLDS], learners[FOLDS:]
    outputs = np.zeros((*table.shape[:-1], 3))
    for k in range(FOLDS):
        outputs[fold == k] = np.concatenate(unseen[k::FOLDS], axis=-1)
    weights = _weights(outputs, target) * sizes[[0, 0, 1]].T
    together = Trees.summed(trees, 1 / FOLDS), Networks.together(networks)
    correction = Correction(leads, centre, width, *together, weights)
    return correction, _weighed(outputs, weights)


def _without(
    fit: Callable[[np.ndarray, np.ndarray, int], Any],
    table: np.ndarray,
    target: np.ndarray,
    left_out: np.ndarray,
    seed: int,
) -> tuple[Any, np.ndarray]:
    """A learner, and its outputs for the starts that it has not seen."""
    load("sklearn", "ensemble", "neural_network")
    known = ~np.isnan(target[..., 0]) & ~left_out[:, None, None]
    if known.sum() < _FEWEST:  # Learners of nothing keep the shapes.
        known, target = np.ones(known.shape, bool), np.zeros(target.shape)
    order = np.random.default_rng(seed).permutation(np.flatnonzero(known))
    order, flat = order[: 2 * _SAMPLES], table.reshape(-1, table.shape[-1])
    learner = fit(flat[order], np.nan_to_num(target.reshape(-1, 2)[order]), seed)
    rows = np.flatnonzero(np.broadcast_to(left_out[:, None, None], known.shape))
    parts = [np.c_[learner(flat[part])] for part in np.array_split(rows, 8)]
    unseen = np.concatenate(parts).reshape(-1, *known.shape[1:], parts[0].shape[1])
    return learner, unseen * target.any()


def _trees(table: np.ndarray, target: np.ndarray, _seed: int) -> Trees:
    rounds = int(np.clip(len(table) // 600, 20, 200))
    return Trees.fit(
        table[:_SAMPLES],
        target[:_SAMPLES, 0],
        max_iter=rounds,
        learning_rate=min(14 / rounds, 0.12),
        min_samples_leaf=int(np.clip(len(table) // 300, 20, 100)),
        max_features=0.3,
    )


def _networks(table: np.ndarray, target: np.ndarray, seed: int) -> Networks:
    # Speed matters more.
    networks = Networks.fit(table, target * [1, 0.5], seed)
    networks.last[..., 1] *= 2
    return networks


def _outputs(trees: Trees, networks: Networks, table: np.ndarray) -> np.ndarray:
    flat = table.reshape(-1, table.shape[-1])
    return np.c_[trees(flat), networks(flat)].reshape(*table.shape[:-1], 3)


def _weighed(outputs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    parts = outputs * weights[:, None]
    return np.stack([parts[..., 0] + parts[..., 1], parts[..., 2]])


def _weights(outputs: np.ndarray, target: np.ndarray) -> np.ndarray:
    """How far to trust each output at each lead, by how it did on unseen starts."""
    from scipy.optimize import nnls

    weights = np.zeros((outputs.shape[1], 3))
    for lead, row in enumerate(weights):
        for quantity, columns in enumerate((slice(0, 2), slice(2, 3))):
            wanted = target[:, lead, :, quantity]
            known = ~np.isnan(wanted)
            if known.any():
                best = nnls(outputs[:, lead][known][:, columns], wanted[known])[0]
                row[columns] = best / max(best.sum() / 1.1, 1)
    return weights


def _moments(sample: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = np.maximum((~np.isnan(sample)).sum(axis=0), 1)
    centre = np.nansum(sample, axis=0, dtype=float) / count
    width = np.sqrt(np.nansum((sample - centre) ** 2, axis=0) / count)
    return centre, np.maximum(width, 1e-3)


def _standard(table: np.ndarray, centre: np.ndarray, width: np.ndarray) -> np.ndarray:
    scores = (table - centre.astype(np.float32)) / width.astype(np.float32)
    return np.nan_to_num(scores.clip(-_WILDEST, _WILDEST), copy=False)
