"""What all the runs of one ``simulate`` call share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from trafficxr.fields.grid import Grid
from trafficxr.models.base import Model
from trafficxr.simulation.boundary_data import Source
from trafficxr.simulation.dynamics import Dynamics, Setting, dynamics
from trafficxr.simulation.events import Events
from trafficxr.solver.schemes import SCHEMES


@dataclass(frozen=True, eq=False)
class Study:
    """It travels to dask's workers, so it holds plain values only."""

    model: Model
    grid: Grid
    bandwidth: tuple[float, float] | None
    leads: np.ndarray
    scheme: str
    strang: bool
    cfl: float
    dtype: np.dtype
    ends: tuple[int, int]
    #: Boundary data, for each side that has it.
    sources: dict[int, Source]
    events: Events
    #: Whether the initial speeds are those that the open road would have.
    speeds_are_open: bool

    @cached_property
    def dynamics(self) -> Dynamics:
        return self.dynamics_of(self.model)

    def dynamics_of(self, model: Any) -> Dynamics:
        """The dynamics of a copy of the study's model with other parameters."""
        features = len(self.events.features)
        has_bottleneck = features > self.events.has_entrance
        scheme = SCHEMES[self.scheme]
        setting = Setting(
            self.grid, self.bandwidth, scheme, features > 0, has_bottleneck
        )
        return dynamics(model, setting)

    def closure_width(self, model: Model) -> Any:
        """The factor from the field's density to the closure's."""
        is_given = model.width is not None and self.grid.y is not None
        return model.width if is_given else self.grid.width
