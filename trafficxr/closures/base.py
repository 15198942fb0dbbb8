"""What every closure offers, derived from its formula for flow."""

import dataclasses
from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from trafficxr.border.quantities import array_in_units
from trafficxr.closures import display
from trafficxr.errors import InputError
from trafficxr.schema import describe
from trafficxr.values import Parameter, Value


@dataclasses.dataclass(frozen=True, eq=False)
class Closure(Value, ABC):
    """Flow in veh/h as a function of density in veh/km of road, all lanes together.

    A subclass is a frozen dataclass with a ``jam_density`` and a ``_flow`` method. Its
    flow must be zero on an empty and on a jammed road, with one extremum between.

    Attributes
    ----------
    free_speed
        Speed on an empty road, in km/h.
    capacity
        The largest flow, in veh/h; negative if the flow is.
    critical_density
        Density at capacity, in veh/km.
    jam_wave_speed
        Slope of the flow at jam density, in km/h.
    """

    if TYPE_CHECKING:
        jam_density: Parameter = dataclasses.field(init=False)

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "__repr__" not in vars(cls):  # Or @dataclass would write its own.
            cls.__repr__ = display.call_text  # type: ignore[method-assign]

    def _repr_html_(self) -> str:
        return display.card(repr(self), display.key_figures(self), [("flow", self)])

    def __post_init__(self) -> None:
        self._require_positive("jam_density")

    @abstractmethod
    def _flow(self, density: Any) -> Any:
        """The formula, for densities up to jam density. It must broadcast."""

    def flow(self, density: Any) -> Any:
        """Flow in veh/h at `density` in veh/km; zero above jam density."""
        return _labelled(self._capped_flow(self._accept(density)), "flow_x")

    def speed(self, density: Any) -> Any:
        """Speed in km/h at `density` in veh/km; zero above jam density."""
        density = self._accept(density)
        empty = density == 0
        speed = self._capped_flow(density) / (density + empty) + empty * self.free_speed
        return _labelled(speed, "speed_x")

    @cached_property
    def free_speed(self) -> Parameter:
        nearly_empty = 1e-8 * self.jam_density
        return self._flow(nearly_empty) / nearly_empty

    @cached_property
    def jam_wave_speed(self) -> Parameter:
        gap = 1e-8 * self.jam_density
        return -self._flow(self.jam_density - gap) / gap

    @cached_property
    def critical_density(self) -> Parameter:
        # Ternary search, in arithmetic alone so that batches broadcast.
        low, span = 0 * self.jam_density, self.jam_density
        for _ in range(60):
            left, right = self._flow(low + span / 3), self._flow(low + 2 * span / 3)
            low, span = low + (abs(left) < abs(right)) * span / 3, 2 * span / 3
        return low + span / 2

    @cached_property
    def capacity(self) -> Parameter:
        return self._flow(self.critical_density)

    def _shape(self) -> tuple[str, tuple[Parameter, ...]] | None:
        """Name and unitless constants of a compiled curve; None to use a table."""
        return None

    def _capped_flow(self, density: Any) -> Any:
        flow = self._flow(np.minimum(density, self.jam_density))
        return flow * (density < self.jam_density) + 0.0

    def _accept(self, density: Any) -> Any:
        density = as_density(density)
        if getattr(density, "chunks", None) is None and np.any(density < 0):
            raise InputError(f"Density cannot be negative: {float(np.min(density)):g}.")
        return density


def as_density(density: Any) -> Any:
    """Turn a list into an array, and a DataArray into veh/km."""
    if isinstance(density, list | tuple):
        return np.asarray(density, float)
    return array_in_units(density, "km-1", "density")


def _labelled(result: Any, like: str) -> Any:
    if isinstance(result, xr.DataArray):
        name = like.removesuffix("_x")
        result = result.rename(name)
        result.attrs = describe(like) | {"long_name": name}
    return result
