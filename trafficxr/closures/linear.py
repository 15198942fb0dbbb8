"""Transport at one speed, whatever the density."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from trafficxr.closures.base import Closure, as_density
from trafficxr.values import Parameter, parameter


@dataclass(frozen=True, eq=False, init=False)
class Linear(Closure):
    """Everything moves at one speed: q = v ρ. It never jams, and ρ may be negative.

    Parameters
    ----------
    speed
        v, in km/h. It is kept as ``free_speed``, since ``speed`` is a method.

    Examples
    --------
    >>> print(txr.Linear(90).flow(10))
    900.0
    """

    free_speed: Parameter = parameter("km h-1")
    jam_density: ClassVar[float] = np.inf  # type: ignore[misc]

    def __init__(self, speed: Parameter = None, *, free_speed: Parameter = None):
        object.__setattr__(self, "free_speed", free_speed if speed is None else speed)
        self._convert()
        self._require("free_speed", np.isfinite, "finite")

    def _flow(self, density: Any) -> Any:
        return self.free_speed * density

    @cached_property
    def critical_density(self) -> Parameter:
        return np.inf

    @cached_property
    def jam_wave_speed(self) -> Parameter:
        return self.free_speed

    def _shape(self) -> tuple[str, tuple[Parameter, ...]]:
        return "line", ()

    def _accept(self, density: Any) -> Any:
        return as_density(density)
