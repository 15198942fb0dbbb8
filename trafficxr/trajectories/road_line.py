"""A smooth line along a road, and coordinates along and across it.

Points in the plane are complex numbers: east + i north.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from trafficxr.errors import InputError

#: The distance between the vertices of a line, in m, on all but very long roads.
STEP = 0.5
_MOST_VERTICES = 200_000
_CHUNK = 2**18
_UNEVEN = 3.0


@dataclass(frozen=True)
class RoadLine:
    """Closely spaced vertices. Past its ends the line goes on straight."""

    points: np.ndarray

    @classmethod
    def through(cls, points: np.ndarray) -> "RoadLine":
        """Interpolate `points` with a continuous heading."""
        from scipy.interpolate import Akima1DInterpolator, CubicSpline

        points = points[np.abs(np.diff(points, prepend=np.inf)) > 1e-3]
        if points.size < 2:
            raise InputError("reference needs at least two different points.")
        steps = np.abs(np.diff(points))
        # A spline follows an evenly sampled bend best, but swings out where a long
        # straight meets short steps.
        even = (np.abs(np.diff(np.log(steps))) < np.log(_UNEVEN)).all()
        if not even:
            points = _with_straights(points, steps)
        along = np.concatenate([[0], np.abs(np.diff(points)).cumsum()])
        if even:
            curve = CubicSpline(along, _planar(points))
        else:
            curve = Akima1DInterpolator(along, _planar(points), method="makima")
        return cls(curve(stations(0, along[-1])) @ np.array([1, 1j]))

    @cached_property
    def station(self) -> np.ndarray:
        """The distance of each vertex from the first."""
        return np.concatenate([[0], np.abs(np.diff(self.points)).cumsum()])

    @cached_property
    def tangent(self) -> np.ndarray:
        """The unit vector along the line at each vertex."""
        slope = np.gradient(self.points, self.station, edge_order=2)
        return slope / np.abs(slope)

    def heading(self, station: np.ndarray) -> np.ndarray:
        """The angle from east, without jumps of a full turn."""
        return np.interp(station, self.station, np.unwrap(np.angle(self.tangent)))

    def place(self, station: np.ndarray) -> np.ndarray:
        """The point of the line at each station."""
        inside = np.clip(station, 0, self.station[-1])
        point = np.interp(inside, self.station, self.points)
        return point + (station - inside) * np.exp(1j * self.heading(inside))

    def locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The station of each point, and its distance to the left of the line."""
        from scipy.spatial import KDTree

        # Few vertices are enough to find the neighbourhood, and much faster.
        coarse = np.unique(np.append(np.arange(0, self.points.size, 8), -1))
        tree = KDTree(_planar(self.points[coarse]))
        along, across = np.empty(points.size), np.empty(points.size)
        for start in range(0, points.size, _CHUNK):
            part = slice(start, start + _CHUNK)
            guess = self.station[coarse][tree.query(_planar(points[part]))[1]]
            along[part], across[part] = self._refine(points[part], guess)
        return along, across

    def _refine(
        self, points: np.ndarray, station: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        bend = np.gradient(self.heading(self.station), self.station)
        for _ in range(3):  # Newton's method for the foot of the perpendicular.
            offset = (points - self.place(station)) * np.exp(
                -1j * self.heading(station)
            )
            curvature = np.interp(station, self.station, bend, 0, 0)
            stretch = np.clip(1 - curvature * offset.imag, 0.5, 2)
            station = station + offset.real / stretch
        return station, offset.imag


def stations(first: float, last: float) -> np.ndarray:
    """Evenly spaced stations for the vertices of a line."""
    count = np.clip((last - first) / STEP, 2, _MOST_VERTICES)
    return np.linspace(first, last, int(count) + 1)


def _with_straights(points: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Add points near the ends of each step that is far longer than a neighbour."""
    around = np.concatenate([[np.inf], steps, [np.inf]])
    share = np.minimum(around[:-2], around[2:]) / steps
    index = np.arange(points.size)
    long = np.flatnonzero(share <= 1 / _UNEVEN)
    near = share[long] * np.array([[0.3], [0.6], [0.9]])
    at = np.sort(np.concatenate([index, *(long + near), *(long + 1 - near)]))
    return np.interp(at, index, points)


def _planar(points: np.ndarray) -> np.ndarray:
    return np.column_stack([points.real, points.imag])
