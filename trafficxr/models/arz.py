"""The second-order model of Aw, Rascle and Zhang."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal, Self

import numpy as np

from trafficxr.checks import one_of
from trafficxr.closures.base import Closure
from trafficxr.models.base import Model
from trafficxr.models.lane_choice import LaneChoice
from trafficxr.values import Parameter, parameter


@dataclass(frozen=True, eq=False, repr=False)
class ARZ(Model):
    """Vehicles carry their measured speeds, react to traffic ahead, and relax.

    Along the road, with D/Dt the change that a vehicle sees and V the closure's speed:

    - the *lane* form, for fields that resolve single vehicles, is
      Dv/Dt = sensitivity × Σ exp(−gap / look_ahead) (v_ahead − v) + (V − v) / τ,
      summed over the vehicles ahead in the lane;
    - the *local* form, for smooth fields, is
      D(v − V(ρ))/Dt = (V(ρ) − v) / τ + ∂x(viscosity × ρ ∂x v) / ρ.
      Between two detectors, V is shifted to pass through what they measure.

    Lateral speed relaxes to that of `flux_y`, or to zero, and leans toward that of the
    vehicles ahead in all lanes. With a `LaneChoice` there is no lateral speed, and
    those who change lane keep v − V, or v in the lane form.

    Parameters
    ----------
    flux_x, flux_y, width
        As in `LWR`.
    form
        ``"auto"`` takes the lane form for kernels narrower than 10 m (or, where the
        field does not say, for a 2D grid of at most 2 m) on a road that does not
        change, and the local form otherwise. A run records the choice in its
        ``form`` attribute.
    relaxation_time, lateral_relaxation_time
        τ along and across the road, in s; ``np.inf`` for none.
    sensitivity, lateral_sensitivity
        In 1/s for each vehicle ahead.
    look_ahead
        In m.
    viscosity
        In m²/s.

    Examples
    --------
    >>> txr.ARZ.classical(txr.Greenshields(100, 400)).form
    'local'
    """

    _: KW_ONLY
    form: Literal["auto", "lane", "local"] = "auto"
    relaxation_time: Parameter = parameter("s", default=30.0)
    sensitivity: Parameter = parameter("s-1", default=0.9)
    look_ahead: Parameter = parameter("m", default=15.0)
    viscosity: Parameter = parameter("m2 s-1", default=100.0)
    lateral_relaxation_time: Parameter = parameter("s", default=1.3)
    lateral_sensitivity: Parameter = parameter("s-1", default=0.5)

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("ARZ: form", self.form, ("auto", "lane", "local"))
        for name in ("relaxation_time", "lateral_relaxation_time"):
            self._require(name, lambda time: time > 0, "positive", finite=False)
        self._require_positive("look_ahead")
        self._require_not_negative("sensitivity", "lateral_sensitivity", "viscosity")

    @classmethod
    def classical(
        cls,
        flux_x: Closure,
        flux_y: Closure | LaneChoice | None = None,
        width: Parameter = None,
    ) -> Self:
        """The local form with no relaxation or viscosity: it has exact solutions."""
        return cls(
            flux_x, flux_y, width, form="local", relaxation_time=np.inf, viscosity=0.0
        )
