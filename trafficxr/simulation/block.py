"""A block of runs: one dask task, or a whole small study. Arrays in, arrays out."""

import math
from collections.abc import Callable

import numpy as np

from trafficxr.schema import PLANES
from trafficxr.simulation.packing import pack
from trafficxr.simulation.study import Study
from trafficxr.solver.problem import ENTERED, LEFT, ON_ROAD, Records
from trafficxr.solver.solving import solve
from trafficxr.units import KM_PER_H, PER_KM


def outputs(study: Study) -> dict[str, tuple[str, ...]]:
    """The arrays that a block returns, with their dimensions after the batch's."""
    shapes = dict.fromkeys(study.dynamics.planes, ("lead", "row", "column"))
    counts = ("vehicles_on_road", "vehicles_in", "vehicles_out")
    result: dict[str, tuple[str, ...]] = {**shapes, **dict.fromkeys(counts, ("lead",))}
    if study.events.ramps:
        result |= {"vehicles_waiting": ("lead",), "vehicles_joined": ("lead", "ramp")}
    return result


def run_block(
    *arrays: np.ndarray,
    names: tuple[str, ...],
    study: Study,
    threads: int = 1,
    report: Callable[[float], None] | None = None,
) -> tuple[np.ndarray, ...]:
    """Run every combination of the named inputs, whose batch dimensions broadcast."""
    inputs = dict(zip(names, arrays, strict=True))
    planes = {name: inputs.pop(name) for name in PLANES if name in inputs}
    fields = np.broadcast_shapes(*(plane.shape[:-2] for plane in planes.values()))
    shape = np.broadcast_shapes(fields, *(value.shape for value in inputs.values()))

    def per_run(values: np.ndarray) -> np.ndarray:
        return _spread(values, shape).ravel()

    stack = [
        _spread(planes[name], fields + study.grid.shape).reshape(-1, *study.grid.shape)
        if name in planes
        else None
        for name in PLANES
    ]
    field = np.array(per_run(np.arange(math.prod(fields)).reshape(fields)))
    starts = per_run(inputs.pop("start")).astype(float)
    columns = {
        name: per_run(value).astype(float)[:, None] for name, value in inputs.items()
    }
    amounts = [columns.get(f"event{k}", a) for k, a in enumerate(study.events.amounts)]
    model = study.model._with(columns) if columns else study.model
    dynamics = study.dynamics_of(model) if columns else study.dynamics
    problem = pack(study, model, dynamics, stack, field, starts, amounts)
    saved, records = solve(
        problem,
        saved=len(dynamics.planes),
        road_planes=dynamics.equation.reads_road or bool(amounts),
        threads=threads,
        report=report,
    )
    saved[1:] /= KM_PER_H
    results = [*saved, *_count_vehicles(study, records)]
    return tuple(result.reshape(shape + result.shape[1:]) for result in results)


def _spread(values: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return values if values.shape == shape else np.broadcast_to(values, shape)


def _count_vehicles(study: Study, records: Records) -> list[np.ndarray]:
    per_cell = study.grid.dx * study.grid.dy * PER_KM
    ledger = records.ledger.sum(axis=-1) * per_cell
    on_road, entered, left = (ledger[..., tally] for tally in (ON_ROAD, ENTERED, LEFT))
    if not study.events.ramps:
        return [on_road, entered, left]
    served, waiting = records.ramps.transpose(2, 0, 1, 3) * per_cell
    exits = np.array([is_exit for _, is_exit in study.events.ramps])
    entered, left = (
        entered + served[..., ~exits].sum(-1),
        left + served[..., exits].sum(-1),
    )
    return [on_road, entered, left, waiting.sum(-1), np.where(exits, -served, served)]
