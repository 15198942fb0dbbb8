"""Greenshields' parabola."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from trafficxr.closures.base import Closure
from trafficxr.values import Parameter, parameter


@dataclass(frozen=True, eq=False)
class Greenshields(Closure):
    """Speed falls in a straight line with density: q = v ρ (1 − ρ/ρmax).

    Parameters
    ----------
    free_speed
        v, in km/h. Negative for a lateral drift to the right.
    jam_density
        ρmax, in veh/km.

    Examples
    --------
    >>> print(txr.Greenshields(100, 400).flow(200))
    10000.0
    """

    free_speed: Parameter = parameter("km h-1")
    jam_density: Parameter = parameter("km-1")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require("free_speed", lambda speed: speed != 0, "finite and not zero")

    def _flow(self, density: Any) -> Any:
        return self.free_speed * density * (1 - density / self.jam_density)

    @cached_property
    def critical_density(self) -> Parameter:
        return self.jam_density / 2

    @cached_property
    def jam_wave_speed(self) -> Parameter:
        return -self.free_speed

    def _shape(self) -> tuple[str, tuple[Parameter, ...]]:
        return "parabola", ()
