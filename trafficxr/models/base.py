"""What the models share."""

from dataclasses import dataclass, field

from trafficxr.closures.base import Closure
from trafficxr.errors import InputError
from trafficxr.models import display
from trafficxr.models.lane_choice import LaneChoice
from trafficxr.values import Parameter, Value, parameter


@dataclass(frozen=True, eq=False)
class Fit(Value):
    """How a model was fitted, and how well.

    Attributes
    ----------
    error_x, error_y
        ‖residual‖₂ / ‖flow‖₂ on the diagram, along and across the road.
    points
        Number of diagram points.
    forecast_error, forecast_error_before
        Relative L1 error on held-out times, after and before `calibrate`.
    notes
        What the data left open, in sentences.
    """

    error_x: float | None = None
    error_y: float | None = None
    points: int | None = None
    forecast_error: float | None = None
    forecast_error_before: float | None = None
    notes: tuple[str, ...] = ()

    def _repr_html_(self) -> str:
        return display.fit_html(self)


@dataclass(frozen=True, eq=False, repr=False)
class Model(Value):
    """A traffic model: the base of `LWR`, `NonlocalLWR` and `ARZ`."""

    flux_x: Closure
    flux_y: Closure | LaneChoice | None = None
    width: Parameter = parameter("m", default=None)
    fit: Fit | None = field(default=None, kw_only=True, compare=False)

    def __repr__(self) -> str:
        return display.text(self)

    def _repr_html_(self) -> str:
        return display.html(self)

    @property
    def _choice(self) -> LaneChoice | None:
        return self.flux_y if isinstance(self.flux_y, LaneChoice) else None

    @property
    def _drift(self) -> Closure | None:
        """The closure across the road, if that is what ``flux_y`` is."""
        return self.flux_y if isinstance(self.flux_y, Closure) else None

    def __post_init__(self) -> None:
        if not isinstance(self.flux_x, Closure) or not isinstance(
            self.flux_y, Closure | LaneChoice | None
        ):
            raise InputError(
                f"{type(self).__name__} takes closures, such as txr.Greenshields(100, "
                "400) or model.flux_x, and a txr.LaneChoice as flux_y only. Wrap a "
                "function in txr.CustomClosure."
            )
        if self.width is not None:
            self._require_positive("width")
