"""How alike traffic is at two points of time and road.

The covariance is a sum of three parts, each of which runs along lines of its own
slowness s: waves that go upstream, platoons that go downstream, and a slow trend. With
r² = (Δx / length)² + ((Δt − s Δx) / duration)², a part is size² exp(−r), and the waves,
which are smoother, have a further factor 1 + r. A measurement adds its own noise, and a
station's adds a bias that drifts. Sizes are in units of the data's spread.
"""

import math

import numpy as np

from trafficxr.estimation.points import Points

#: name: (first guess, how far it may be off, how far jam and free flow may differ).
#: All but a slowness (s/m) are tuned, and may be off, in their logarithm.
PARAMETERS = {
    "wave_size": (0.4, 1, 1),
    "wave_length": (800, 1, 1),
    "wave_duration": (40, 1, 1),
    "wave_slowness": (-0.2, 0.04, 0),
    "platoon_size": (0.2, 1, 1),
    "platoon_length": (500, 1, 1),
    "platoon_duration": (20, 1, 1),
    "platoon_slowness": (0.045, 0.01, 0.01),
    # Far from all data, the trend alone says that anything measured may happen.
    "trend_size": (1, 0, 0),
    "trend_length": (5000, 0.7, 0.7),
    "trend_duration": (2000, 0.7, 0.7),
    "trend_slowness": (0, 0, 0),
    "bias_size": (0.15, 1, 1),
    "bias_duration": (1000, 1, 1),
    "station_noise": (0.1, 1, 1),
    "probe_noise": (0.1, 1, 1),
}
IS_SLOWNESS = np.array([name.endswith("slowness") for name in PARAMETERS])
_PARTS = ("wave", "platoon", "trend")
_OF_PART = ("size", "length", "duration", "slowness")
#: The variance of the bias of a value that was filled in and not measured.
_FILLED_BIAS = 0.1
#: Added to the diagonal, relative to it, for the rounding of single precision.
_JITTER = 3e-5


class Pairs:
    """What the covariance needs to know of every two of some points."""

    def __init__(self, points: Points) -> None:
        self.points = points
        self.lag = (points.time[:, None] - points.time).astype(np.float32)
        self.away = (points.x[:, None] - points.x).astype(np.float32)
        self.one_station = (self.away == 0) & points.fixed & points.fixed[:, None]


class _Part:
    """One part of the covariance, at `across` = (Δt − s Δx) / duration and `along`."""

    def __init__(
        self, across: np.ndarray, along: np.ndarray, size: float, is_smooth: bool
    ) -> None:
        self.across, self.along, self.is_smooth = across, along, is_smooth
        self.distance = np.sqrt(across * across + along * along)
        self.fading = np.exp(2 * math.log(size) - self.distance)
        self.value = self.fading * (1 + self.distance) if is_smooth else self.fading

    @property
    def steepness(self) -> np.ndarray:
        """−(d value / dr) / r."""
        return self.fading if self.is_smooth else self.fading / (self.distance + 1e-9)


class Covariance:
    """The covariance for one value of each of `PARAMETERS`."""

    def __init__(self, tuned: np.ndarray) -> None:
        values = np.where(IS_SLOWNESS, tuned, np.exp(tuned))
        self.values: dict[str, float] = dict(
            zip(PARAMETERS, values.tolist(), strict=True)
        )

    def between(self, lag: np.ndarray, away: np.ndarray) -> np.ndarray:
        """Of the traffic itself, at points `lag` s and `away` m apart."""
        wave, platoon, trend = (self._part(name, lag, away).value for name in _PARTS)
        return wave + platoon + trend

    def among(self, pairs: Pairs) -> np.ndarray:
        """The matrix of the measurements."""
        return self._with_errors(self.between(pairs.lag, pairs.away), pairs)

    def surprise(self, pairs: Pairs) -> tuple[float, np.ndarray]:
        """−log likelihood of the values, and its gradient in the tuned parameters."""
        parts = {name: self._part(name, pairs.lag, pairs.away) for name in _PARTS}
        wave, platoon, trend = (part.value for part in parts.values())
        matrix = self._with_errors(wave + platoon + trend, pairs)
        inverse = np.linalg.inv(matrix)
        weights = inverse @ pairs.points.value
        surprise = np.log(np.linalg.cholesky(matrix).diagonal()).sum()
        surprise += weights @ pairs.points.value / 2

        # The derivative by each entry of the matrix.
        pull = ((inverse - np.outer(weights, weights)) / 2).astype(np.float32)
        gradient = []
        for name, part in parts.items():
            steep = pull * part.steepness
            across = steep * part.across
            gradient += [
                2 * _dot(pull, part.value),
                _dot(steep * part.along, part.along),
                _dot(across, part.across),
                _dot(across, pairs.away) / self.values[f"{name}_duration"],
            ]
        bias, fixed = pull * self._bias(pairs), pairs.points.fixed
        noise = 2 * pull.diagonal() * self._noise(pairs)
        drift = _dot(bias, np.abs(pairs.lag)) / self.values["bias_duration"]
        gradient += [2 * bias.sum(), drift, noise[fixed].sum(), noise[~fixed].sum()]
        return surprise, np.array(gradient, float)

    def _part(self, name: str, lag: np.ndarray, away: np.ndarray) -> _Part:
        size, length, duration, slowness = (
            self.values[f"{name}_{p}"] for p in _OF_PART
        )
        across = lag / duration - away * (slowness / duration)
        return _Part(across, away / length, size, name == "wave")

    def _with_errors(self, traffic: np.ndarray, pairs: Pairs) -> np.ndarray:
        matrix = (traffic + self._bias(pairs)).astype(float)
        if (filled := pairs.points.filled).any():
            matrix += _FILLED_BIAS * pairs.one_station * np.outer(filled, filled)
        np.fill_diagonal(matrix, matrix.diagonal() * (1 + _JITTER) + self._noise(pairs))
        return matrix

    def _bias(self, pairs: Pairs) -> np.ndarray:
        drift = np.exp(np.abs(pairs.lag) / -self.values["bias_duration"])
        return self.values["bias_size"] ** 2 * drift * pairs.one_station

    def _noise(self, pairs: Pairs) -> np.ndarray:
        sizes = self.values["station_noise"], self.values["probe_noise"]
        return np.where(pairs.points.fixed, *sizes) ** 2


def _dot(first: np.ndarray, second: np.ndarray) -> float:
    """Without BLAS, whose threads cost more than so small a sum."""
    return float(np.einsum("ij,ij", first, second))
