"""The speeds in a field, also where a first-order run stores only density."""

import numpy as np
import xarray as xr

from trafficxr import units
from trafficxr.errors import InputError
from trafficxr.fields.grid import Grid
from trafficxr.models.lwr import LWR
from trafficxr.simulation.result import recorded_model
from trafficxr.validation.error import closure_speed


def road_state(field: xr.Dataset, clock: str) -> xr.Dataset:
    """``density``, ``flow_x`` and ``flow_y`` of all lanes together, over `clock`."""
    field = field.compute()
    grid, density = Grid.of(field), field["density"]
    if not (density >= 0).all():
        raise InputError("The field's density is NaN or negative in places.")

    def across(values: xr.DataArray) -> xr.DataArray:
        values = values.where(density > 0, 0)
        return values if grid.y is None else values.sum("y", skipna=False) * grid.dy

    state = xr.Dataset({"density": across(density)})
    if "speed_x" in field:
        state["flow_x"] = across(density * field["speed_x"])
        state["flow_y"] = across(density * _lateral_speed(field, grid))
        if state.isnull().to_dataarray().any():
            raise InputError("The field's speeds are NaN where there are vehicles.")
        return state
    if "model" not in field.attrs:
        raise InputError(
            "Travel times need speeds, but this field has no speed_x and is not a run. "
            "Add speed_x, or simulate it first."
        )
    model = recorded_model(field)
    if isinstance(model, LWR) and "road" not in field.attrs:
        state["flow_x"] = across(density * closure_speed(field))
    else:
        # Traffic that passes between two saved times would seem arbitrarily fast.
        flow = _counted_flow(field, state["density"], grid, clock)
        state["flow_x"] = np.minimum(flow, state["density"] * model.flux_x.free_speed)
    return state.assign(flow_y=across(density * _lateral_speed(field, grid)))


def _lateral_speed(field: xr.Dataset, grid: Grid) -> xr.DataArray | float:
    if "speed_y" in field:
        return field["speed_y"]
    is_2d_run = "model" in field.attrs and grid.y is not None
    if is_2d_run and recorded_model(field).flux_y is not None:
        return closure_speed(field, "speed_y")
    return 0.0


def _counted_flow(
    run: xr.Dataset, density: xr.DataArray, grid: Grid, clock: str
) -> xr.DataArray:
    """Flow from conservation: what came in, and is no longer upstream, has passed."""
    held = density * units.PER_KM * grid.dx
    whole = np.allclose(held.sum("x") - run["vehicles_on_road"], 0, atol=1e-2)
    if clock not in run.dims or run.sizes[clock] < 2 or not whole:
        raise InputError(
            "This run's speeds follow from its vehicle counts, which needs the whole "
            "road and several times. Pass the whole run, and choose a stretch with x=."
        )
    passed = run["vehicles_in"] - (held.cumsum("x") - held / 2)
    if "vehicles_joined" in run:
        joined = run["vehicles_joined"]
        downstream = (1 + np.sign(run["x"] - run["ramp_x"])) / 2
        passed = passed + (joined * downstream - joined.clip(0)).sum("ramp")
    return passed.differentiate("lead").clip(0) / units.PER_H
