"""Lane choice's other parts in the time loop: its curves, its entrance, its records."""

from typing import Any

from trafficxr.compiling import helper
from trafficxr.solver.arithmetic import clip, like
from trafficxr.solver.curves import JAM, speed_at
from trafficxr.solver.curves.by_lane import in_lane, write_lane
from trafficxr.solver.equations.options import KNEE
from trafficxr.solver.hooks import call_hook, call_part
from trafficxr.solver.lanes.balance import Strip, find_balance, find_means, road_curve
from trafficxr.solver.lanes.layout import MEAN, OWN_SPEED, OWN_WEIGHT, WEIGHT
from trafficxr.solver.layout import GHOSTS, PERIODIC, UPSTREAM
from trafficxr.solver.problem import Job
from trafficxr.solver.references import Ref
from trafficxr.solver.saving import save_hook_speeds
from trafficxr.solver.sweeping import meet


def shape_lanes(job: Ref[Job], is_open: bool) -> float:
    """Write the curves of the open road, or else those near the present closures."""
    if job.worker.rank != 0:
        return 0.0
    lanes, (_, rows, columns) = job.problem.lanes, job.shared.state.shape
    (origin, step), is_ring = lanes.places, job.problem.along.ends[UPSTREAM] == PERIODIC
    _write(job, lanes.curves.shape[1] - rows, -1)
    for i in range(0 if job.program.paint_rows else columns):
        lanes.critical[i] = road_curve(job).critical
    for i in range(-GHOSTS, columns + GHOSTS if step else -GHOSTS):
        column = i % columns if is_ring else clip(i, 0, columns - 1)
        _write(job, origin + i * step, -1 if is_open else column)
    return 0.0


@helper
def _write(job: Job, first: int, column: int) -> None:
    problem, run = job.problem, job.run
    knee, jam = problem.options[run, KNEE], problem.along.constants[run, JAM]
    for row in range(job.shared.state.shape[1]):
        traits = traits_at(job, row, column)
        write_lane(problem.lanes.curves, first + row, traits, knee, jam)


@helper
def traits_at(job: Job, row: int, column: int) -> tuple[float, float]:
    """A cell's own weight and speed; for the column −1, those of the open road."""
    lanes, kept, is_limited = job.problem.lanes, 1.0, False
    if column >= 0:
        kept = 1.0 - lanes.evenness[column]
        # A limit that sets the capacity sets every lane's speed.
        is_limited = lanes.critical[column] > 1.0001 * road_curve(job).critical
    weight, speed = (
        lanes.traits[job.run, OWN_WEIGHT, row],
        lanes.traits[job.run, OWN_SPEED, row],
    )
    return 1 + (weight - 1) * kept, 1.0 if is_limited else 1 + (speed - 1) * kept


def share_demand(form: Any, scheme: Any, job: Ref[Job], _: float) -> float:
    """Those who enter take the lanes so that the first cells are in balance."""
    lanes, road, total = job.problem.lanes, road_curve(job), 0.0
    if not job.road.has_entrance:
        return 0.0
    find_means(job, Strip(0, 1))
    find_balance(job, Strip(0, 1))
    mean = min(job.worker.strip_lines[MEAN, 0], road.critical)
    for row in range(len(lanes.entering)):
        weight = job.worker.strip[WEIGHT, row, 0]
        curve = in_lane(form, road, lanes.curves, lanes.places[0] + row)
        density = min(like(mean, weight * mean), curve.critical)
        lanes.entering[row] = weight * speed_at(form, curve, density)
        total += lanes.entering[row]
    for row in range(len(lanes.entering)):
        lanes.entering[row] /= total
    return 0.0


def save_lanes(job: Ref[Job], slot: int) -> float:
    """Save the speeds and the rate of lane changes, which need the whole state."""
    program, time = job.program, job.problem.leads[slot]
    meet(job.worker, time)
    call_hook(program.change_lanes, job, -1.0 - slot)
    if program.save_speeds:
        call_part(program.save_speeds, job, slot)
    elif job.worker.rank == 0:
        save_hook_speeds(job, slot)
    meet(job.worker, time)
    return 0.0
