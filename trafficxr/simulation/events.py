"""A road's features as the solver's timed events."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from trafficxr.errors import InputError
from trafficxr.fields.grid import Grid
from trafficxr.models.road import Feature, Inflow, LaneClosure, OffRamp, SpeedLimit
from trafficxr.solver import road as codes
from trafficxr.units import KM_PER_H, PER_H, PER_KM

_ALWAYS = (-1e18, 1e18)


@dataclass
class Events:
    #: Columns as in the solver, on the field's clock, without the amount.
    rows: list[tuple[float, ...]] = field(default_factory=list)
    #: For each row, a number or a DataArray over batch dimensions.
    amounts: list[Any] = field(default_factory=list)
    #: For each ramp, its cell and whether it is an exit.
    ramps: list[tuple[int, bool]] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    #: The batch parameters, as coordinates for the result.
    labels: dict[str, tuple[xr.DataArray, str]] = field(default_factory=dict)


def schedule(features: Sequence[Feature], grid: Grid) -> Events:
    events = Events()
    for feature in features:
        events.names.append(type(feature).__name__)
        name, value, units = next(feature._parameters())
        kind, factor, taper = _kind(feature, grid)
        if kind == codes.RAMP:
            events.ramps.append(
                (_ramp_cell(feature, grid), isinstance(feature, OffRamp))
            )
        for amount, when, where in _pieces(feature, value):
            cells = (
                (len(events.ramps) - 1, 0)
                if kind == codes.RAMP
                else _cells(where, grid)
            )
            events.rows.append((kind, *when, *cells, 0.0, taper))
            events.amounts.append(amount * factor)
        if kind != codes.RAMP:
            _require_on_road(feature, grid)
        if isinstance(value, xr.DataArray) and not {"time", "x"} & set(value.dims):
            label = f"{type(feature).__name__.lower()}_{name}"
            label += f"_{len(events.labels)}" if label in events.labels else ""
            events.labels[label] = value, units
    return events


def _kind(feature: Feature, grid: Grid) -> tuple[int, float, int]:
    """The kind of event, the factor to the solver's unit, and the taper in cells."""
    if isinstance(feature, LaneClosure):
        kind = codes.CLOSE_RIGHT if feature.side == "right" else codes.CLOSE_LEFT
        return kind, 1 / feature.lanes, max(round(feature.taper / grid.dx), 1)
    if isinstance(feature, SpeedLimit):
        return codes.LIMIT, KM_PER_H, 0
    if isinstance(feature, OffRamp):
        return codes.RAMP, 1.0, 0
    return codes.RAMP, PER_H / PER_KM / grid.dy, 0


def _pieces(feature: Feature, value: Any) -> Iterator[tuple[Any, Any, Any]]:
    """Split a value over time and x into pieces that are constant in both."""
    bounds = {"time": feature.time or _ALWAYS, "x": getattr(feature, "x", None)}
    steps: dict[str, list[tuple[int | None, Any]]] = {}
    for dim, outer in bounds.items():
        if dim not in getattr(value, "dims", ()):
            steps[dim] = [(None, outer)]
            continue
        starts = value[dim].values
        usable = dim in value.coords and starts.dtype.kind in "fiu"
        if not (usable and isinstance(outer, tuple) and (np.diff(starts) > 0).all()):
            raise InputError(
                f"{type(feature).__name__} cannot vary over this {dim}: it needs a "
                "rising numeric coordinate, and a ramp has only one place."
            )
        edges = np.r_[starts, np.inf].clip(*outer)
        steps[dim] = list(enumerate(itertools.pairwise(edges)))
    for (k, when), (i, where) in itertools.product(steps["time"], steps["x"]):
        picked = {dim: n for dim, n in (("time", k), ("x", i)) if n is not None}
        amount = value.isel(picked, drop=True) if picked else value
        yield (
            amount if np.ndim(amount) else float(amount),
            np.clip(when, *_ALWAYS),
            where,
        )


def _cells(where: tuple[float, float], grid: Grid) -> tuple[int, int]:
    first, last = grid.x.searchsorted(where)
    return first, last


def _require_on_road(feature: Any, grid: Grid) -> None:
    first, last = _cells(feature.x, grid)
    if first == last:
        raise InputError(
            f"{type(feature).__name__} at x={feature.x} covers no cell's centre. The "
            f"road runs from {grid.entrance:g} to {grid.exit:g} m in cells of "
            f"{grid.dx:g} m."
        )


def _ramp_cell(feature: Any, grid: Grid) -> int:
    if isinstance(feature, Inflow):
        return 0
    if not grid.entrance <= feature.x <= grid.exit:
        raise InputError(
            f"{type(feature).__name__} at x={feature.x:g} is off the road, which runs "
            f"from {grid.entrance:g} to {grid.exit:g} m."
        )
    return min(int(grid.x.searchsorted(feature.x)), grid.x.size - 1)
