"""A run's road features as JSON, so that a saved run can be read and run again."""

import dataclasses
import json
from collections.abc import Sequence
from typing import Any

import xarray as xr

from trafficxr.errors import InputError
from trafficxr.models.road import Feature, Inflow
from trafficxr.simulation.boundaries import Boundary
from trafficxr.values import from_record, members, to_record

ATTR = "road_features"
_SCHEDULE = ("time", "x")


def record(
    features: Sequence[Feature],
) -> tuple[str, dict[str, tuple[xr.DataArray, str]]]:
    """The JSON, and the coordinates (with their units) that label a batch.

    A batch's values are a coordinate, so that they follow a selection. If they also
    vary over time or x, the coordinate holds each member's row in a table.
    """
    records = []
    labels: dict[str, tuple[Any, str]] = {}
    for feature in features:
        entry = {f.name: getattr(feature, f.name) for f in dataclasses.fields(feature)}
        name, value, units = next(feature._parameters())
        if isinstance(value, xr.DataArray):
            label = f"{type(feature).__name__.lower()}_{name}"
            is_table = not set(_SCHEDULE).isdisjoint(value.dims)
            label += "_member" * is_table
            label += f"_{len(labels)}" if label in labels else ""
            entry[name] = to_record(value, over=_SCHEDULE)
            if (batch := members(value, _SCHEDULE)) is not None or not is_table:
                entry[name]["coordinate"] = label
                labels[label] = (batch, "1") if is_table else (value, units)
        records.append({"type": type(feature).__name__} | entry)
    return json.dumps(records, default=float), labels


def _features(run: xr.Dataset) -> list[Feature]:
    if "model" not in run.attrs:
        raise InputError(
            "This Dataset records no road: it is not a result of simulate."
        )
    if "road" in run.attrs and ATTR not in run.attrs:
        raise InputError(
            f"This run was saved at format version 1, which names its road's features "
            f"({run.attrs['road']}) but does not hold their values."
        )
    return [
        from_record(entry, run.coords)
        for entry in json.loads(run.attrs.get(ATTR, "[]"))
    ]


def recorded_road(run: xr.Dataset) -> list[Feature]:
    """The features that were given as ``road=``."""
    return [feature for feature in _features(run) if not isinstance(feature, Inflow)]


def recorded_boundary(run: xr.Dataset) -> Boundary | str:
    """What was given as ``boundary=``, as it acted."""
    features, ends = _features(run), run.attrs["boundary"].split(", ")
    if "data" in ends:
        raise InputError(
            "This run took its boundary from data, which it does not hold. Pass the "
            "same Dataset again."
        )
    if ends == ["periodic"]:
        return "periodic"
    entrance = [feature for feature in features if isinstance(feature, Inflow)]
    return Boundary(entrance[0] if entrance else ends[0], ends[-1])
