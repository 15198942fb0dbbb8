"""From a study and its parameters to the solver's `Problem`."""

from typing import Any

import numpy as np

from trafficxr.errors import InputError
from trafficxr.models.base import Model
from trafficxr.models.road import LaneClosure
from trafficxr.simulation.boundary_tables import tabulate
from trafficxr.simulation.curves import Curves, curves
from trafficxr.simulation.dynamics import Dynamics
from trafficxr.simulation.initial import (
    check_density,
    conserved,
    lacks_speed,
)
from trafficxr.simulation.road_packing import lay_out
from trafficxr.simulation.study import Study
from trafficxr.solver.curves import HEADER, SHAPE_SIZE, line
from trafficxr.solver.equations import options
from trafficxr.solver.layout import DENSITY, PERIODIC, WALL
from trafficxr.solver.linking import Needs, link
from trafficxr.solver.problem import Direction, Problem
from trafficxr.solver.road.layout import Road
from trafficxr.solver.schemes import SCHEMES
from trafficxr.solver.solving import bundle_width

#: Most steps along the road in one sweep. A side step to a saved time repeats half of
#: them. Setting a sweep up costs about two, or less than one on a road that changes.
_STEPS, _STEPS_ON_ROAD = 64, 8


def pack(
    study: Study,
    model: Model,
    dynamics: Dynamics,
    planes: list[Any],
    field: np.ndarray,
    starts: np.ndarray,
    amounts: list[Any],
    waiting: np.ndarray | None,
) -> tuple[Problem, Road | None]:
    """Run ``r`` begins at ``starts[r]`` from field ``field[r]`` of each of `planes`.

    The model's parameters and the events' amounts are numbers, or columns over runs.
    """
    grid, scheme, runs = study.grid, SCHEMES[study.scheme], field.size
    equation, (rows, columns) = dynamics.equation, grid.shape
    width = study.closure_width(model)
    along = curves(model.flux_x, width, runs)
    across = Curves(line, np.zeros((runs, HEADER + SHAPE_SIZE)), np.zeros(runs, bool))
    if model.flux_y is not None and equation.across:
        across = curves(model.flux_y, width, runs)
    if along.backwards.any() and (dynamics.options or study.sources or amounts):
        raise InputError(
            "flux_x has a negative speed, but x runs in the direction of travel. Only "
            "LWR with no data, Inflow or road features can run backwards."
        )
    density = planes[DENSITY]
    jam, times = np.full(len(density), np.inf), np.empty(len(density))
    np.minimum.at(jam, field, along.jam)
    times[field] = starts
    check_density(density, times, grid, jam, dynamics.local)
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
    together = equation.coupled or bool(amounts)
    sides = (PERIODIC, PERIODIC) if PERIODIC in study.ends else (WALL, WALL)
    needs = Needs(
        equation,
        along.form,
        across.form,
        scheme,
        study.dtype,
        boundary_data=bool(study.sources),
        inner_times=study.leads.size > 2,
        speeds=len(dynamics.planes) > 1,
        road=bool(amounts),
    )
    problem = Problem(
        initial=conserved(planes, model, dynamics, width, study.dtype),
        boundary=tabulate(study, starts, model, dynamics, width),
        program=link(needs),
        field=field,
        options=constants,
        stride=_stride(study, dynamics, along, across),
        leads=study.leads.copy(),  # It may have come read-only from another process.
        along=Direction(
            along.constants.astype(study.dtype),
            along.backwards,
            study.ends,
            grid.dx,
            rows if together else bundle_width(columns, rows),
        ),
        across=Direction(
            across.constants.astype(study.dtype),
            across.backwards,
            sides,
            grid.dy,
            bundle_width(rows, columns),
        ),
        stages=scheme.STAGES,
        cfl=study.cfl,
        strang=study.strang,
        fuse=scheme.SUBSTEPS > 1,
    )
    return problem, lay_out(study, starts, amounts, waiting) if amounts else None


def _stride(
    study: Study, dynamics: Dynamics, along: Curves, across: Curves
) -> np.ndarray:
    """For each run, the longest time between two steps across the road."""
    grid = study.grid
    step = study.cfl * grid.dx / np.maximum(along.steepest, 1e-12)
    reaction = dynamics.reaction_time
    steps = _STEPS_ON_ROAD if study.events.rows else _STEPS
    stride = steps * step if reaction is None else np.maximum(step, reaction)
    closes = any(isinstance(f, LaneClosure) for f in study.events.features)
    if closes and grid.y is not None:  # The lanes near it mix between two sweeps.
        stride = step
    if dynamics.equation.across and not dynamics.carried:
        # Lateral waves are slow, so they take longer steps. The splitting errs by
        # stride² × lateral speed, and the square root holds that product steady.
        lateral = study.cfl * grid.dy / np.maximum(across.steepest, 1e-12)
        lateral = np.minimum(lateral, 2.4 * np.sqrt(lateral * step))
        stride = np.minimum(stride, SCHEMES[study.scheme].SUBSTEPS * step)
        stride = np.minimum(stride, lateral)
    return stride
