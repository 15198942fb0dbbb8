"""A Gaussian process, solved tile by tile, with its error checked on data left out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trafficxr.estimation.local import LeftOut, LocalProcess
from trafficxr.estimation.points import Points
from trafficxr.estimation.tiles import Tile, Tiling
from trafficxr.estimation.tuning import freedom, tuned

#: The most points in a tile, and in a patch that is tuned on.
_TILE_POINTS, _PATCH_POINTS = 48, 150
#: Errors are checked in so many tiles, at so many points of each.
_CHECKED_TILES, _CHECKED_POINTS = 240, 10
_ERRORS_PER_FACTOR, _MOST_FACTORS = 200, 10
_PLACES_FOR_HALF_TRUST = 8
#: 90 % of a normal distribution is within so many standard deviations.
_NINETY = 1.645


class Guess(NamedTuple):
    """An estimate over (time, x), or over (time, x, lane)."""

    mean: np.ndarray
    variance: np.ndarray


class Kriging:
    """Layers of points that share a covariance, such as the lanes of a road.

    A tile is solved with `neighbours` points. No layer's spread counts as less than
    `least_spread`, since constant values do not promise that nothing ever changes.
    """

    def __init__(
        self, layers: Sequence[Points], neighbours: int, least_spread: float
    ) -> None:
        self._neighbours = neighbours
        self._means = [layer.value.mean() for layer in layers]
        spread = np.sqrt(np.mean([layer.value.var() for layer in layers]))
        self.spread = max(float(spread), least_spread)
        layers = [layer.standardised(self.spread) for layer in layers]
        size = min(neighbours // 2, _TILE_POINTS)
        self._tilings = [Tiling(layer, size) for layer in layers]
        self.tuning = tuned(self._tilings, min(neighbours, _PATCH_POINTS))
        for tiling in self._tilings:
            tiling.align(self.tuning.at(0).values["wave_slowness"])
        checked = self._left_out()
        #: Some values, and by how much each exceeds its estimate when it is left out.
        self.left_out = (
            np.mean(self._means) + self.spread * checked["value"],
            self.spread * checked["error"],
        )
        #: Speeds, and what the process's own deviations are multiplied by at each.
        self.factors = _factors(checked)

    def on(self, time: np.ndarray, x: np.ndarray, layer: int = 0) -> Guess:
        """What a measurement would give on a grid of rising times and places."""
        tiling, sums = self._tilings[layer], np.zeros((3, time.size, x.size))
        for tile in tiling.tiles:
            rows, in_time = tiling.share(tile, 0, time)
            columns, in_x = tiling.share(tile, 1, x)
            if in_time.size and in_x.size:
                weight, local = np.outer(in_time, in_x), self._local(tiling, tile)
                mean, speed, variance = local.on(time[rows], x[columns])
                scale = np.interp(speed, *self.factors) ** 2
                # Nothing was checked far from the data, so nothing is narrowed there.
                scale += (1 - scale).clip(min=0) * (variance / local.prior) ** 2
                variance *= scale
                sums[:, rows, columns] += weight, weight * mean, weight * variance
        mean, variance = sums[1:] / sums[0]
        return Guess(self._means[layer] + self.spread * mean, self.spread**2 * variance)

    def _local(self, tiling: Tiling, tile: Tile) -> LocalProcess:
        points = tiling.serving(tile, self._neighbours)
        return LocalProcess(self.tuning.at(freedom(tiling, tile)), points)

    def _left_out(self) -> dict[str, np.ndarray]:
        tiles = [(tiling, tile) for tiling in self._tilings for tile in tiling.tiles]
        found = []
        for k in _spread_out(len(tiles), _CHECKED_TILES):
            tiling, tile = tiles[k]
            # A tile's own points come first.
            rows = _spread_out(tile.rows.size, _CHECKED_POINTS)
            found += self._local(tiling, tile).left_out(rows)
        columns = dict(zip(LeftOut._fields, np.transpose(found), strict=True))
        measured = columns["filled"] <= max(0.5, columns["filled"].min())
        return {name: column[measured] for name, column in columns.items()}


def _spread_out(size: int, count: int) -> np.ndarray:
    """About `count` of `size` indices, in golden steps that fall in with no pattern."""
    if size <= count:
        return np.arange(size)
    return np.unique((np.arange(count) * (np.sqrt(5) - 1) / 2 % 1 * size).astype(int))


def _factors(checked: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Make 90 % intervals hold 90 % at each speed, as far as the errors can tell."""
    speeds, ratios = checked["speed"], np.abs(checked["error"]) / checked["std"]
    count = np.clip(speeds.size // _ERRORS_PER_FACTOR, 1, _MOST_FACTORS)
    groups = np.array_split(np.argsort(speeds), count)
    factors = np.array([np.quantile(ratios[g], 0.9) for g in groups]) / _NINETY
    # The errors at one place are much alike, so it is the places that count.
    places = np.unique(checked["x"]).size
    trust = places / (places + _PLACES_FOR_HALF_TRUST)
    return np.array([speeds[g].mean() for g in groups]), factors.clip(0.2, 5) ** trust
