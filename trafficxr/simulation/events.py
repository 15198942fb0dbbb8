"""A road's features as the solver's timed events."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from trafficxr.errors import InputError
from trafficxr.fields.grid import Grid
from trafficxr.models.road import Feature, Inflow, LaneClosure, OffRamp, SpeedLimit
from trafficxr.solver.road import layout as codes
from trafficxr.units import KM_PER_H, PER_H, PER_KM

_ALWAYS = (-1e18, 1e18)


class Ramp(NamedTuple):
    x: float  # −∞ for the entrance
    cell: int  # it lies at the face behind this one
    is_exit: bool


@dataclass
class Events:
    #: Columns as in the solver, but on the field's clock, with FIRST and LAST in cells,
    #: and without the amount.
    rows: list[tuple[float, ...]] = field(default_factory=list)
    #: For each row, a number or a DataArray over batch dimensions.
    amounts: list[Any] = field(default_factory=list)
    ramps: list[Ramp] = field(default_factory=list)
    features: Sequence[Feature] = ()

    @property
    def closes_lanes(self) -> bool:
        return any(isinstance(feature, LaneClosure) for feature in self.features)

    @property
    def has_entrance(self) -> bool:
        """Whether ramp 0 is an `Inflow`."""
        return bool(self.features) and isinstance(self.features[0], Inflow)


def schedule(features: Sequence[Feature], grid: Grid) -> Events:
    events = Events(features=features)
    for feature in features:
        _, value, _ = next(feature._parameters())
        kind, factor, taper = _kind(feature, grid)
        if kind == codes.RAMP:
            events.ramps.append(_ramp(feature, grid))
        else:
            _require_on_road(feature, grid)
        for amount, when, where in _pieces(feature, value):
            place = (
                (len(events.ramps) - 1, 0)
                if kind == codes.RAMP
                else _in_cells(where, grid)
            )
            events.rows.append((kind, *when, *place, 0.0, taper))
            events.amounts.append(amount * factor)
    return events


def _kind(feature: Feature, grid: Grid) -> tuple[int, float, int]:
    """The kind of event, the factor to the solver's unit, and the taper in cells."""
    if isinstance(feature, LaneClosure):
        kind = codes.CLOSE_RIGHT if feature.side == "right" else codes.CLOSE_LEFT
        return kind, 1 / feature.lanes, max(round(feature.taper / grid.dx), 2)
    if isinstance(feature, SpeedLimit):
        return codes.SLOW_DOWN, KM_PER_H, 0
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


def _in_cells(where: tuple[float, float], grid: Grid) -> np.ndarray:
    cells = ((np.asarray(where) - grid.entrance) / grid.dx).clip(0, grid.x.size)
    # A feature that ends at a face must leave no sliver beyond it.
    return np.where(abs(cells - cells.round()) < 1e-3, cells.round(), cells)


def _require_on_road(feature: Any, grid: Grid) -> None:
    first, last = _in_cells(feature.x, grid)
    if first == last:
        raise InputError(
            f"{type(feature).__name__} at x={feature.x} covers no cell. The road runs "
            f"from {grid.entrance:g} to {grid.exit:g} m."
        )


def _ramp(feature: Any, grid: Grid) -> Ramp:
    if isinstance(feature, Inflow):
        return Ramp(-np.inf, 0, False)
    if not grid.entrance <= feature.x <= grid.exit:
        raise InputError(
            f"{type(feature).__name__} at x={feature.x:g} is off the road, which runs "
            f"from {grid.entrance:g} to {grid.exit:g} m."
        )
    cell = min(int(grid.x.searchsorted(feature.x)), grid.x.size - 1)
    return Ramp(feature.x, cell, isinstance(feature, OffRamp))
