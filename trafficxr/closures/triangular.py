"""The triangular diagram of Newell and Daganzo."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from trafficxr.closures.base import Closure
from trafficxr.values import Parameter, parameter


@dataclass(frozen=True, eq=False)
class Triangular(Closure):
    """Two straight branches: q = min(v ρ, w (ρmax − ρ)).

    Parameters
    ----------
    free_speed
        v, in km/h.
    wave_speed
        w, the speed at which jams travel upstream, in km/h. Either sign will do.
    jam_density
        ρmax, in veh/km.

    Examples
    --------
    >>> print(txr.Triangular(100, 25, 400).capacity)
    8000.0
    """

    free_speed: Parameter = parameter("km h-1")
    wave_speed: Parameter = parameter("km h-1")
    jam_density: Parameter = parameter("km-1")

    def __post_init__(self) -> None:
        self._require_positive("free_speed", "jam_density")
        self._require("wave_speed", lambda speed: speed != 0, "finite and not zero")

    def _flow(self, density: Any) -> Any:
        congested = abs(self.wave_speed) * (self.jam_density - density)
        return np.minimum(self.free_speed * density, congested)

    @cached_property
    def critical_density(self) -> Parameter:
        wave = abs(self.wave_speed)
        return self.jam_density * wave / (self.free_speed + wave)

    @cached_property
    def jam_wave_speed(self) -> Parameter:
        return -abs(self.wave_speed)

    def _shape(self) -> tuple[str, tuple[Parameter, ...]]:
        return "triangle", (abs(self.wave_speed) / self.free_speed,)
