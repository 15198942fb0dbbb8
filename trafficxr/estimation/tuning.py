"""The covariance under which each measurement is best foretold by those beside it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trafficxr.estimation.covariance import IS_SLOWNESS, PARAMETERS, Covariance, Pairs
from trafficxr.estimation.tiles import Tile, Tiling

_GUESS, _LEEWAY, _REGIME_LEEWAY = np.array(list(PARAMETERS.values()), float).T
_GUESS[~IS_SLOWNESS] = np.log(_GUESS[~IS_SLOWNESS])
_IS_DURATION = np.array([name.endswith("duration") for name in PARAMETERS])
#: The guesses are for intervals up to so many s.
_FINE_INTERVAL = 30.0
#: No parameter moves by more than so many times its leeway.
_FURTHEST = 4.0
_WAVE = list(PARAMETERS).index("wave_slowness")
#: The speed between a jam and free flow, and the width of that change, in km/h.
_CROSSOVER, _TRANSITION = 70.0, 25.0
_PATCHES, _STEPS = 48, 20
#: Neighbouring values repeat each other more than the likelihood knows.
_PRIOR = 10.0


@dataclass(frozen=True)
class Tuning:
    """The tuned parameters, which move between those of a jam and of free flow."""

    middle: np.ndarray
    toward_free: np.ndarray

    def at(self, freedom: float) -> Covariance:
        """From −1 in a jam to 1 in free flow."""
        return Covariance(self.middle + freedom * self.toward_free)


def freedom(tiling: Tiling, tile: Tile) -> float:
    """How freely the traffic in a tile flows, from −1 to 1."""
    speed = tiling.points.speed[tile.rows].mean()
    return float(np.tanh((speed - _CROSSOVER) / _TRANSITION))


def tuned(tilings: Sequence[Tiling], patch_points: int) -> Tuning:
    """Maximise the likelihood of a sample of patches, under a weak prior.

    A patch's likelihood is that of predicting each value from those before it, so the
    value itself is always left out.
    """
    from scipy.optimize import minimize

    patches = _patches(tilings, patch_points)
    # The optimiser wants a cost that does not grow with the data.
    weight = 15 / sum(len(pairs.points) for _, pairs in patches)

    # Means over long intervals show only what lasts long.
    coarseness = max(tilings[0].points.interval / _FINE_INTERVAL, 1)
    guess = _GUESS + _IS_DURATION * np.log(coarseness)

    def tuning(moves: np.ndarray) -> Tuning:
        middle, toward_free = moves.reshape(2, -1)
        return Tuning(guess + _LEEWAY * middle, _REGIME_LEEWAY * toward_free)

    def cost(moves: np.ndarray, every: int = 1) -> tuple[float, np.ndarray]:
        total, gradient = _PRIOR * (moves @ moves) / 2, _PRIOR * moves
        trial = tuning(moves)
        for free, pairs in patches[::every]:
            surprise, slope = trial.at(free).surprise(pairs)
            total += surprise
            gradient += np.append(slope * _LEEWAY, slope * free * _REGIME_LEEWAY)
        return weight * total, weight * gradient

    # A train of waves also fits when it is shifted by one: try several speeds first.
    starts = np.zeros((7, 2 * _GUESS.size))
    starts[:, _WAVE] = np.arange(-3, 4)
    best = minimize(
        cost,
        min(starts, key=lambda start: cost(start, every=2)[0]),
        jac=True,
        method="L-BFGS-B",
        bounds=[(-_FURTHEST, _FURTHEST)] * starts.shape[1],
        options={"maxiter": _STEPS, "ftol": 1e-4},
    )
    return tuning(best.x)


def _patches(tilings: Sequence[Tiling], size: int) -> list[tuple[float, Pairs]]:
    """Spread over all states of traffic, so that a day's one jam is not missed."""
    tiles = [
        (freedom(each, tile), each, tile) for each in tilings for tile in each.tiles
    ]
    tiles.sort(key=lambda entry: entry[0])
    state = np.digitize([entry[0] for entry in tiles], [-0.6, -0.2, 0.2, 0.6])
    shares = np.cumsum(np.bincount(state)[state] ** -0.5)
    # More patches than this would only repeat the same points.
    count = min(_PATCHES, sum(len(each.points) for each in tilings) // size + 1)
    chosen = np.searchsorted(shares, (np.arange(count) + 0.5) / count * shares[-1])
    return [
        (free, Pairs(tiling.around(tile, size)))
        for free, tiling, tile in (tiles[k] for k in np.unique(chosen))
    ]
