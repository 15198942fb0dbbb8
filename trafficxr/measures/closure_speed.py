"""The speeds of a first-order run, which stores only density."""

import numpy as np
import xarray as xr

from trafficxr.errors import InputError
from trafficxr.fields.grid import Grid
from trafficxr.models.nonlocal_lwr import NonlocalLWR
from trafficxr.simulation.result import recorded_model


def closure_speed(run: xr.Dataset, variable: str = "speed_x") -> xr.DataArray:
    """The speed that the closure gives each cell of a first-order run."""
    model = recorded_model(run)
    closure = model.flux_x if variable == "speed_x" else model._drift
    if closure is None:
        raise InputError(
            f"This run has no {variable}, and its model no closure for it."
        )
    if model._choice and {"y", "lane"} & set(run.coords):
        raise InputError("With a LaneChoice, a run stores speed_x: keep that variable.")
    grid, seen = Grid.of(run), run["density"]
    if grid.y is not None:
        seen = seen * (grid.width if model.width is None else model.width)
    if isinstance(model, NonlocalLWR):
        seen = xr.apply_ufunc(
            _average_ahead,
            seen if grid.y is None else seen.mean("y"),
            np.exp(-grid.dx / model.look_ahead),
            input_core_dims=[["x"], []],
            output_core_dims=[["x"]],
            dask="parallelized",
        )
    return closure.speed(seen)


def _average_ahead(density: np.ndarray, decay: np.ndarray) -> np.ndarray:
    means, total, weight = [], 0.0, 0.0
    for cells in np.moveaxis(density, -1, 0)[::-1]:
        total, weight = cells + decay * total, 1 + decay * weight
        means.append(total / weight)
    return np.stack(means[::-1], axis=-1)
