"""Time and road cut into tiles of a few measurements, each with its neighbours.

The tiles depend on the measurements alone, so no estimate depends on the grid.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from trafficxr import units
from trafficxr.estimation.points import Points
from trafficxr.fields.asked_grid import usual_step

#: A tile fades into the next over this share of its size, on each side of its edge.
_OVERLAP = 0.1
_ANCHORS = np.linspace(0, 1, 4)
#: So many m along a wave count as far as 1 s across it: for probes, and at most.
_PROBE_ASPECT, _LARGEST_ASPECT = 15.0, 25.0


class Tile(NamedTuple):
    """A box, over (time and x, low and high), and the rows of the points in it."""

    box: np.ndarray
    rows: np.ndarray


class Tiling:
    """Tiles of up to `size` points."""

    def __init__(self, points: Points, size: int) -> None:
        self.points, self._size, self._aspect = points, size, _aspect(points)
        self._places = np.array([points.time, points.x])
        self._span = np.c_[self._places.min(axis=1), self._places.max(axis=1)]
        self.tiles = list(self._split(Tile(self._span, np.arange(len(points)))))
        self._usual_size = np.median([np.diff(t.box)[:, 0] for t in self.tiles], axis=0)
        self.align(-1 / (units.WAVE_SPEED * units.KM_PER_H))

    def align(self, slowness: float) -> None:
        """From now on, look for neighbours along waves of so many s/m."""
        from scipy.spatial import KDTree

        self._shear = np.array([[1, 0], [-slowness, 1 / self._aspect]])
        self._tree = KDTree(self._places.T @ self._shear)

    def around(self, tile: Tile, count: int) -> Points:
        """The `count` points nearest to the tile's middle."""
        middle = self._places[:, tile.rows].mean(axis=1, keepdims=True)
        return self.points[self._nearest(middle.T, count)[0]]

    def serving(self, tile: Tile, count: int) -> Points:
        """The tile's own points, and then the nearest to each of its parts in turn."""
        anchors = np.meshgrid(*(tile.box[:, :1] + np.diff(tile.box) * _ANCHORS))
        nearest = self._nearest(np.reshape(anchors, (2, -1)).T, count)
        rows = np.append(tile.rows, nearest.T)
        first = np.unique(rows, return_index=True)[1]
        return self.points[rows[np.sort(first)[:count]]]

    def share(
        self, tile: Tile, axis: int, rising: np.ndarray
    ) -> tuple[slice, np.ndarray]:
        """Which of the times (axis 0) or places (1) a tile serves, and its weights."""
        low, high = tile.box[axis]
        margin = _OVERLAP * min(high - low, self._usual_size[axis]) + 1e-6
        low = -np.inf if low == self._span[axis, 0] else low - margin
        high = np.inf if high == self._span[axis, 1] else high + margin
        served = slice(*np.searchsorted(rising, [low, high]))
        inside = np.minimum(rising[served] - low, high - rising[served])
        return served, np.minimum(inside / (2 * margin), 1)

    def _nearest(self, places: np.ndarray, count: int) -> np.ndarray:
        rows = self._tree.query(places @ self._shear, min(count, len(self.points)))[1]
        return np.reshape(rows, (len(places), -1))

    def _split(self, tile: Tile) -> Iterator[Tile]:
        if tile.rows.size <= self._size:
            yield tile
            return
        places = self._places[:, tile.rows]
        sizes = (
            np.diff(tile.box)[:, 0] / [1, self._aspect] * (np.ptp(places, axis=1) > 0)
        )
        axis = int(sizes.argmax())
        distinct = np.unique(places[axis])
        after = max(np.searchsorted(distinct, np.median(places[axis])), 1)
        cut = distinct[after - 1 : after + 1].mean()
        below = places[axis] < distinct[after]
        for edge, rows in ((1, tile.rows[below]), (0, tile.rows[~below])):
            box = tile.box.copy()
            box[axis, edge] = cut
            yield from self._split(Tile(box, rows))


def _aspect(points: Points) -> float:
    if not points.fixed.all():
        return _PROBE_ASPECT
    # The next station counts as far as the second next interval.
    gap, interval = (usual_step(np.unique(v)) for v in (points.x, points.time))
    return float(np.fmin(gap / (2 * interval), _LARGEST_ASPECT))
