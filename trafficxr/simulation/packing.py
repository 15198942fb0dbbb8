"""From a study and its parameters to the solver's `Problem`."""

from typing import Any

import numpy as np

from trafficxr.errors import InputError
from trafficxr.models.base import Model
from trafficxr.simulation.curves import Curves, curves
from trafficxr.simulation.dynamics import Dynamics
from trafficxr.simulation.initial import (
    check_density,
    conserved,
    lacks_speed,
    measurements,
)
from trafficxr.simulation.study import Study
from trafficxr.solver import road as codes
from trafficxr.solver.curves import line
from trafficxr.solver.equations import Transport, lwr_on_road, options
from trafficxr.solver.hooks import compile_hook
from trafficxr.solver.layout import PERIODIC, WALL
from trafficxr.solver.problem import Direction, Problem, Road
from trafficxr.solver.schemes import SCHEMES
from trafficxr.solver.solving import bundle_width


def pack(
    study: Study,
    model: Model,
    dynamics: Dynamics,
    planes: list[Any],
    field: np.ndarray,
    starts: np.ndarray,
    amounts: list[Any],
) -> Problem:
    """Run ``r`` begins at ``starts[r]`` from field ``field[r]`` of each of `planes`.

    The model's parameters and the events' amounts are numbers, or columns over runs.
    """
    grid, scheme, runs = study.grid, SCHEMES[study.scheme], field.size
    equation, (rows, columns) = dynamics.equation, grid.shape
    width = grid.width if model.width is None or grid.y is None else model.width
    along = curves(model.flux_x, width, runs)
    across = Curves(
        line, np.zeros_like(along.constants[:, :9]), along.backwards & False
    )
    if model.flux_y is not None and equation.across:
        across = curves(model.flux_y, width, runs)
    if along.backwards.any() and (dynamics.options or study.detectors or amounts):
        raise InputError(
            "flux_x has a negative speed, but x runs in the direction of travel. Only "
            "LWR with no data, Inflow or road features can run backwards."
        )
    jam, times = np.full(len(planes[0]), np.inf), np.empty(len(planes[0]))
    np.minimum.at(jam, field, along.jam)
    times[field] = starts
    check_density(planes[0], times, grid, jam, dynamics.local)
    if dynamics.second_order and any(
        map(lacks_speed, planes[1 : 1 + len(dynamics.carried)])
    ):
        # The closure fills in, and each run may have its own.
        planes, field = [p if p is None else p[field] for p in planes], np.arange(runs)

    constants = np.zeros((runs, options.COUNT))
    for column, value in dynamics.options:
        constants[:, column, None] = value
    constants[:, options.LATERAL_SIGN] = 1.0 - 2.0 * across.backwards
    if equation.drift:  # The sweep then follows the carried speed, not the curve.
        across = across._replace(backwards=np.zeros(runs, bool))
    together = equation.coupled or bool(study.events.ramps)
    sides = (PERIODIC, PERIODIC) if study.ends[0] == PERIODIC else (WALL, WALL)
    return Problem(
        initial=conserved(planes, model, dynamics, width, study.dtype),
        field=field,
        options=constants,
        stride=_stride(study, dynamics, along, across),
        leads=study.leads.copy(),  # It may have come read-only from another process.
        along=_direction(
            study,
            equation.along,
            along,
            study.ends,
            grid.dx,
            rows if together else bundle_width(columns, rows),
        ),
        across=_direction(
            study, equation.across, across, sides, grid.dy, bundle_width(rows, columns)
        ),
        react=_address(study, equation.react, along, None),
        drift=_address(study, equation.drift, across, None),
        stages=scheme.STAGES,
        cfl=study.cfl,
        strang=study.strang,
        fuse=scheme.SUBSTEPS > 1,
        measurements=measurements(study, starts, model, dynamics, width),
        road=_road(study, along, starts, amounts),
    )


def _address(study: Study, hook: Any, curve: Curves, scheme: Any) -> int:
    return compile_hook(hook, curve.form, scheme, study.dtype).address if hook else 0


def _direction(
    study: Study,
    transport: Transport | None,
    curve: Curves,
    ends: tuple[int, int],
    spacing: float,
    width: int,
) -> Direction:
    if transport and not transport.reads_curve:
        curve = curve._replace(form=line)  # One compiled version serves every closure.
    hooks = transport[:3] if transport else (None,) * 3
    survey, transfer, finish = (
        _address(study, hook, curve, SCHEMES[study.scheme]) for hook in hooks
    )
    constants = curve.constants.astype(study.dtype, copy=False)
    return Direction(
        constants, curve.backwards, survey, transfer, finish, ends, spacing, width
    )


def _stride(
    study: Study, dynamics: Dynamics, along: Curves, across: Curves
) -> np.ndarray:
    """For each run, the longest time between two steps across the road."""
    grid = study.grid
    step = study.cfl * grid.dx / np.maximum(along.steepest, 1e-12)
    reaction = dynamics.reaction_time
    if grid.y is not None and study.events.rows:
        reaction = codes.MERGE_TIME / 4
    stride = 256 * step if reaction is None else np.maximum(step, reaction)
    if dynamics.equation.across and not dynamics.carried:
        # Lateral waves are slow, so they take longer steps. The splitting errs by
        # stride² × lateral speed, and the square root holds that product steady.
        lateral = study.cfl * grid.dy / np.maximum(across.steepest, 1e-12)
        lateral = np.minimum(lateral, 2.4 * np.sqrt(lateral * step))
        stride = np.minimum(stride, SCHEMES[study.scheme].SUBSTEPS * step)
        stride = np.minimum(stride, lateral)
    return stride


def _road(study: Study, along: Curves, starts: np.ndarray, amounts: list[Any]) -> Road:
    events = np.empty((starts.size, len(amounts), codes.TAPER + 1))
    ramps = np.array(study.events.ramps, np.int64).reshape(-1, 2)
    if not amounts:
        return Road(events, ramps, 0)
    events[:] = study.events.rows
    events[:, :, codes.BEGIN : codes.END + 1] -= starts[:, None, None]
    for event, amount in enumerate(amounts):
        events[:, event, codes.AMOUNT, None] = np.minimum(amount, 1e18)
    intake = lwr_on_road.intake if ramps.size else None
    return Road(events, ramps, _address(study, intake, along, None))
