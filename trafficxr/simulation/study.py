"""What all the runs of one ``simulate`` call share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from trafficxr.fields.grid import Grid
from trafficxr.models.base import Model
from trafficxr.simulation.detectors import Detector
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
    detectors: dict[int, Detector]
    events: Events

    @cached_property
    def dynamics(self) -> Dynamics:
        return self.dynamics_of(self.model)

    def dynamics_of(self, model: Any) -> Dynamics:
        """The dynamics of a copy of the study's model with other parameters."""
        changes = bool(self.events.rows)
        return dynamics(
            model, Setting(self.grid, self.bandwidth, SCHEMES[self.scheme], changes)
        )
