"""The Dataset that a run returns, and the model that it records."""

import json
from typing import Any

import xarray as xr

from trafficxr import schema
from trafficxr.errors import InputError
from trafficxr.fields.grid import variable
from trafficxr.models.base import Model
from trafficxr.simulation.assembling import assemble
from trafficxr.simulation.batch import Batch
from trafficxr.simulation.block import outputs
from trafficxr.simulation.study import Study
from trafficxr.values import from_record, to_record

_COUNTS = {
    "vehicles_on_road": "vehicles on the road",
    "vehicles_in": "vehicles that have entered, ramps included",
    "vehicles_out": "vehicles that have left, ramps included",
    "vehicles_waiting": "vehicles that wait at the entrance and on ramps",
    "vehicles_joined": "vehicles that have joined at each ramp; negative at an exit",
}


def label(
    arrays: tuple[Any, ...], batch: Batch, study: Study, boundary: str
) -> xr.Dataset:
    grid, starts = study.grid, batch.starts
    clock = "lead" if starts.ndim else "time"
    variables = {}
    for (name, core), array in zip(outputs(study).items(), arrays, strict=True):
        if name in _COUNTS:
            attrs = schema.labels("1", _COUNTS[name])
            variables[name] = variable((*batch.sizes, clock, *core[1:]), array, attrs)
        else:
            attrs = schema.describe(name, per_width=grid.y is not None)
            dims = (*batch.sizes, clock, *grid.dims)
            variables[name] = variable(dims, grid.labelled_order(array), attrs)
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
        places = grid.x[[cell for cell, _ in study.events.ramps]] - grid.dx / 2
        attrs = schema.labels("m", "position of the ramp or entrance")
        coords["ramp_x"] = xr.Variable("ramp", places, attrs)
    attrs = schema.global_attrs(
        "field",
        "Simulated traffic",
        model=json.dumps(to_record(study.model)),
        scheme=study.scheme,
        splitting="strang" if study.strang else "godunov",
        cfl=study.cfl,
        boundary=boundary,
    )
    if study.events.names:
        attrs["road"] = ", ".join(study.events.names)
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
