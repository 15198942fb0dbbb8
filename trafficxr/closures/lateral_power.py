"""The power law that the paper fits across the road."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from trafficxr.closures.base import Closure
from trafficxr.values import Parameter, parameter


@dataclass(frozen=True, eq=False)
class LateralPower(Closure):
    """A sideways drift that fades as the road fills: q = α ρ (1 − (ρ/ρmax)^p).

    Parameters
    ----------
    alpha
        α, the lateral speed on an empty road in km/h; positive to the left.
    p
        The exponent. With 0, nothing moves sideways.
    jam_density
        ρmax, in veh/km.

    Examples
    --------
    >>> print(f"{txr.LateralPower(-0.6056, 0.3712).flow(40):.4f}")
    -13.9191
    """

    alpha: Parameter = parameter("km h-1")
    p: Parameter = parameter("1")
    jam_density: Parameter = parameter("km-1", default=400.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("alpha", np.isfinite, "finite")
        self._require_not_negative("p")

    def _flow(self, density: Any) -> Any:
        return self.alpha * density * (1 - (density / self.jam_density) ** self.p)

    @cached_property
    def free_speed(self) -> Parameter:
        return self.alpha * (self.p > 0)

    @cached_property
    def jam_wave_speed(self) -> Parameter:
        return -self.alpha * self.p

    @cached_property
    def critical_density(self) -> Parameter:
        p = np.maximum(self.p, 1e-12)
        return self.jam_density * np.exp(-np.log1p(p) / p)

    def _shape(self) -> tuple[str, tuple[Parameter, ...]]:
        return "power_law", (self.p,)
