"""``ds.traffic``: each method is a plain function that takes the Dataset first."""

import functools
from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar

import xarray as xr

from trafficxr import schema
from trafficxr.calibration.fit import fit
from trafficxr.diagrams.diagram import diagram
from trafficxr.fields.adaptive_smoothing import adaptive_smoothing
from trafficxr.fields.density import density
from trafficxr.fields.edie import edie
from trafficxr.models.base import Model
from trafficxr.models.road import Feature
from trafficxr.plotting.plot import animate, plot
from trafficxr.simulation.boundaries import Boundary
from trafficxr.simulation.recording import recorded_boundary, recorded_road
from trafficxr.simulation.result import recorded_model
from trafficxr.simulation.simulate import simulate
from trafficxr.trajectories.collision import time_to_collision
from trafficxr.trajectories.lanes import lane_changes
from trafficxr.trajectories.resample import resample
from trafficxr.trajectories.rows import to_dataframe
from trafficxr.trajectories.section import section
from trafficxr.trajectories.smooth import smooth
from trafficxr.trajectories.straighten import straighten
from trafficxr.validation.calibrate import calibrate
from trafficxr.validation.congestion import congestion
from trafficxr.validation.error import error
from trafficxr.validation.observed import observed
from trafficxr.validation.travel_time import travel_time
from trafficxr.validation.validate import validate

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def _method(
    function: Callable[Concatenate[xr.Dataset, Arguments], Result], *kinds: schema.Kind
) -> Callable[Concatenate["TrafficAccessor", Arguments], Result]:
    """Make `function` a method that first checks the kind of Dataset."""

    @functools.wraps(function)
    def method(
        self: "TrafficAccessor", /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result:
        schema.require(self._ds, function.__name__, *kinds)
        result = function(self._ds, *args, **kwargs)
        if isinstance(result, xr.Dataset):
            schema.conform(result)
        return result

    return method


@xr.register_dataset_accessor("traffic")
class TrafficAccessor:
    """The methods of ``ds.traffic``."""

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    @property
    def kind(self) -> schema.Kind | None:
        """What the Dataset holds: trajectories, a diagram, a field or scores."""
        return schema.kind_of(self._ds)

    @property
    def model(self) -> Model:
        """The model that made this run, also after a trip through a file."""
        return recorded_model(self._ds)

    @property
    def road(self) -> list[Feature]:
        """The features of this run's road, as ``simulate(road=...)`` takes them."""
        return recorded_road(self._ds)

    @property
    def boundary(self) -> Boundary | str:
        """This run's boundary, as ``simulate(boundary=...)`` takes it."""
        return recorded_boundary(self._ds)

    section = _method(section, "trajectories")
    diagram = _method(diagram, "trajectories", "field")
    fit = _method(fit, "diagram")
    lane_changes = _method(lane_changes, "trajectories")
    plot = _method(plot, "field", "trajectories", "diagram", "scores")
    animate = _method(animate, "field")
    straighten = _method(straighten, "trajectories")
    resample = _method(resample, "trajectories")
    smooth = _method(smooth, "trajectories")
    to_dataframe = _method(to_dataframe, "trajectories")
    time_to_collision = _method(time_to_collision, "trajectories")
    edie = _method(edie, "trajectories")
    adaptive_smoothing = _method(adaptive_smoothing, "field")
    density = _method(density, "trajectories")
    simulate = _method(simulate, "field")
    observed = _method(observed, "field")
    error = _method(error, "field")
    validate = _method(validate, "trajectories")
    calibrate = _method(calibrate, "trajectories", "field")
    congestion = _method(congestion, "field")
    travel_time = _method(travel_time, "field", "trajectories")
