"""The Gaussian process of one tile, given the points that serve it."""

from typing import NamedTuple

import numpy as np

from trafficxr import units
from trafficxr.estimation.covariance import Covariance, Pairs
from trafficxr.estimation.points import Points

#: Kernel entries at a time, so that they stay in the processor's cache.
_CHUNK = 2**16
_LEAST_VARIANCE = 1e-6
#: Points may be one vehicle's if it could link them within so many s, plus this share.
_TRACK_WIDTH, _TRACK_SPREAD = 6.0, 0.3


class LeftOut(NamedTuple):
    """A point, as it is estimated without its station or its vehicle."""

    value: float
    error: float
    std: float
    speed: float
    x: float
    filled: float


class LocalProcess:
    """It estimates the speed along with the value, since errors depend on it."""

    def __init__(self, covariance: Covariance, points: Points) -> None:
        self._covariance, self._points, self._pairs = covariance, points, Pairs(points)
        matrix = covariance.among(self._pairs)
        self._unresolved = _within_interval(covariance, points.interval)
        #: The variance far from all points.
        self.prior = matrix.diagonal().min() + self._unresolved
        self._whiten = np.linalg.inv(np.linalg.cholesky(matrix)).T
        self._speed = points.speed.mean()
        self._known = (
            np.array([points.value, points.speed - self._speed]) @ self._whiten
        )

    def on(self, time: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The value, the speed and the value's variance, each over (time, x)."""
        points = self._points
        away = (x[:, None] - points.x).astype(np.float32)
        solved, step = np.empty((3, time.size, x.size)), max(_CHUNK // away.size, 1)
        for first in range(0, time.size, step):
            rows = slice(first, first + step)
            lag = (time[rows, None, None] - points.time).astype(np.float32)
            kernel = self._covariance.between(lag, away).reshape(-1, len(points))
            kernel = kernel @ self._whiten
            solved[:2, rows] = (self._known @ kernel.T).reshape(2, -1, x.size)
            solved[2, rows] = np.einsum("ij,ij->i", kernel, kernel).reshape(-1, x.size)
        solved[1] += self._speed
        solved[2] = (self.prior - solved[2]).clip(min=_LEAST_VARIANCE)
        return solved

    def left_out(self, rows: np.ndarray) -> list[LeftOut]:
        """Each of these points in turn. The inverse gives that without a new solve."""
        points, found = self._points, []
        for row in rows:
            out = self._same_source(row)
            block = self._whiten[out]
            unknown = np.linalg.solve(block @ block.T, out == row)
            error, of_speed = self._known @ (unknown @ block)
            std = np.sqrt(unknown[out == row][0] + self._unresolved)
            speed = points.speed[row] - of_speed
            value, x, filled = points.value[row], points.x[row], points.filled[row]
            found.append(LeftOut(value, error, std, speed, x, filled))
        return found

    def _same_source(self, row: int) -> np.ndarray:
        points, pairs = self._points, self._pairs
        if points.fixed[row]:
            return np.flatnonzero(pairs.one_station[row])
        speed = np.maximum((points.speed + points.speed[row]) / 2, 1) * units.KM_PER_H
        drive = pairs.away[row] / speed
        reach = _TRACK_WIDTH + _TRACK_SPREAD * np.abs(drive)
        return np.flatnonzero((np.abs(pairs.lag[row] - drive) < reach) & ~points.fixed)


def _within_interval(covariance: Covariance, interval: float) -> float:
    """The variance of the traffic within an interval, which no measurement shows.

    A random walk strays from an interval's mean by a sixth of the variance of the
    second difference of such means. A steady rise or fall adds nothing.
    """
    return covariance.between(interval * np.arange(3), np.zeros(3)) @ [6, -8, 2] / 6
