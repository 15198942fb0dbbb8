"""The Dataset that a run returns, and the model that it records."""

import json
from typing import Any

import numpy as np
import xarray as xr

from trafficxr import schema
from trafficxr.errors import InputError
from trafficxr.fields.grid import variable
from trafficxr.models.base import Model
from trafficxr.simulation.approach import LAGS
from trafficxr.simulation.assembling import assemble
from trafficxr.simulation.batch import Batch
from trafficxr.simulation.block import outputs
from trafficxr.simulation.study import Study
from trafficxr.simulation.tallies import tallies
from trafficxr.values import from_record, to_record

_SPEED_LOST = schema.labels("km h-1", "speed that closures and limits take away")


def label(
    arrays: tuple[Any, ...], batch: Batch, study: Study, setting: dict[str, str]
) -> xr.Dataset:
    """`setting` is the attributes that describe the boundary and the road."""
    grid, starts, counted = study.grid, batch.starts, tallies(study)
    clock = "lead" if starts.ndim else "time"
    variables = {}
    for name, array in zip(outputs(study), arrays, strict=True):
        if name in counted:
            core, *described = counted[name]
            attrs = schema.labels(*described)
        else:
            core, array = grid.dims, grid.labelled_order(array)
            attrs = (
                dict(_SPEED_LOST)
                if name == "speed_lost"
                else schema.describe(name, per_width=grid.y is not None)
            )
        variables[name] = variable((*batch.sizes, clock, *core), array, attrs)
    times = starts.values[..., None] + study.leads
    coords = batch.coords | {
        "time": variable((*starts.dims, clock), times, schema.describe("time")),
        "lead": variable((clock,), study.leads, schema.describe("lead")),
        **grid.coords(),
    }
    if "start" in coords:
        coords["start"] = xr.Variable(
            coords["start"].dims, coords["start"].values, schema.describe("start")
        )
    if study.events.ramps:
        places = grid.x[[ramp.cell for ramp in study.events.ramps]] - grid.dx / 2
        attrs = schema.labels("m", "position of the ramp or entrance")
        coords["ramp_x"] = xr.Variable("ramp", places, attrs)
    if study.events.has_entrance:
        attrs = schema.labels(
            "s", "time since a span began; it ends with the lag before"
        )
        coords["lag"] = xr.Variable("lag", LAGS[1:], attrs)
    attrs = schema.global_attrs(
        "field",
        "Simulated traffic",
        model=json.dumps(to_record(study.model)),
        scheme=study.scheme,
        splitting="strang" if study.strang else "godunov",
        cfl=study.cfl,
        **setting,
    )
    if study.events.rows:  # To tell a stretch of this road from a thinned grid.
        attrs["cell_size"], attrs["cells"] = (
            grid.dx,
            np.array(grid.shape[::-1], np.int32),
        )
        attrs["entrance"] = grid.entrance
    if study.bandwidth:
        attrs["bandwidth_x"], attrs["bandwidth_y"] = study.bandwidth
    if form := study.dynamics.form:
        attrs["form"] = form
    return assemble(variables, coords, attrs)


def recorded_model(run: xr.Dataset) -> Model:
    """The model that made this run, also after a trip through a file."""
    if "model" not in run.attrs:
        raise InputError(
            "This Dataset records no model: it is not a result of simulate."
        )
    return from_record(json.loads(run.attrs["model"]), run.coords)
