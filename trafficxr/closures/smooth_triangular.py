"""The smooth triangular closure that the paper fits along the road."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from trafficxr.closures.base import Closure
from trafficxr.values import Parameter, parameter


@dataclass(frozen=True, eq=False)
class SmoothTriangular(Closure):
    """A triangle with a rounded top: q = α (d₁ + (d₂ − d₁) ρ/ρmax − √(1 + d₃²)).

    Here d₁ = √(1 + (λp)²), d₂ = √(1 + (λ(1 − p))²) and d₃ = λ(ρ/ρmax − p).

    Parameters
    ----------
    alpha
        α, the scale of the flow, in veh/h.
    lam
        λ, the sharpness of the top: a parabola near 0, a triangle when large.
    p
        Where the top lies, as a share of jam density.
    jam_density
        ρmax, in veh/km.

    Examples
    --------
    >>> closure = txr.SmoothTriangular(252.6686, 80.8620, 0.1033)
    >>> print(f"{closure.capacity:.1f} veh/h at {closure.critical_density:.2f} veh/km")
    3644.7 veh/h at 47.75 veh/km
    """

    alpha: Parameter = parameter("h-1")
    lam: Parameter = parameter("1")
    p: Parameter = parameter("1")
    jam_density: Parameter = parameter("km-1", default=400.0)

    def __post_init__(self) -> None:
        self._require_positive("alpha", "lam", "jam_density")
        wanted = "between 0 and 1 (the paper prints lam and p swapped)"
        self._require("p", lambda p: (p > 0) & (p < 1), wanted)

    def _root(self, share: Any) -> Any:
        offset = self.lam * (share - self.p)
        return np.sqrt(1 + offset * offset)

    @cached_property
    def _tilt(self) -> Parameter:
        """d₂ − d₁, written so that it does not cancel for a small λ."""
        return self.lam * self.lam * (1 - 2 * self.p) / (self._root(0) + self._root(1))

    def _relative_speed(self, share: Any) -> Any:
        bend = self.lam * self.lam * (2 * self.p - share)
        return self._tilt + bend / (self._root(0) + self._root(share))

    def _flow(self, density: Any) -> Any:
        share = density / self.jam_density
        return self.alpha * share * self._relative_speed(share)

    @cached_property
    def free_speed(self) -> Parameter:
        return self.alpha * self._relative_speed(0) / self.jam_density

    @cached_property
    def jam_wave_speed(self) -> Parameter:
        slope = self._tilt - self.lam**2 * (1 - self.p) / self._root(1)
        return self.alpha * slope / self.jam_density

    @cached_property
    def critical_density(self) -> Parameter:
        sine = self._tilt / self.lam
        return self.jam_density * (self.p + sine / np.sqrt(1 - sine * sine) / self.lam)

    def _shape(self) -> tuple[str, tuple[Parameter, ...]]:
        scale = 1 / self._relative_speed(0)
        return "hyperbola", (scale, self._root(0), self._tilt, self.lam, self.p)
