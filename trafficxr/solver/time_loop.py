"""The time loop: dimensional splitting, in strides that ignore the saved times.

A time within a stride is reached by a *side step* from that stride's beginning, which
is then undone. So a state is the same whichever others are saved.
"""

from trafficxr.compiling import helper
from trafficxr.solver.equations.options import OVERFLOW
from trafficxr.solver.hooks import call_hook, call_part
from trafficxr.solver.lanes.layout import SPILLS
from trafficxr.solver.problem import Job, Problem, Records, Shared, Worker
from trafficxr.solver.references import Ref, refer
from trafficxr.solver.road.layout import SIMULTANEOUS, Road
from trafficxr.solver.saving import begin
from trafficxr.solver.sweeping import count_steps, meet


def run_batch(
    problem: Ref[Problem],
    shared: Ref[Shared],
    worker: Ref[Worker],
    records: Ref[Records],
    road: Ref[Road],
) -> float:
    """Every thread of a team runs this same loop on its own share of the lines."""
    program, duration = problem.program, problem.leads[-1]
    for run in range(len(problem.field)):
        job = refer(Job(program, problem, shared, worker, records, road, run))
        begin(job)
        if program.shape_lanes:
            call_part(program.shape_lanes, job, True)
        time, until, slot = 0.0, duration, 0
        while True:
            if program.change_road:
                until = call_part(program.change_road, job, time)
            if time >= duration:
                break
            time, slot = until, _advance(job, time, until, slot)
            if slot < 0:
                return 0.0
        for last in range(slot, len(problem.leads)):
            call_part(program.save, job, last)
    return 0.0


@helper
def _advance(job: Job, time: float, until: float, slot: int) -> int:
    """Go to `until`, and save the times before it. Returns the next slot, or −1."""
    program, leads = job.program, job.problem.leads
    count = count_steps(until - time, job.problem.stride[job.run])
    length, reached = (until - time) / count, time
    for k in range(count):
        start = time + k * length
        while slot < len(leads) - 1 and leads[slot] < start + length - SIMULTANEOUS:
            steps_aside = leads[slot] > reached + SIMULTANEOUS
            if steps_aside:
                call_part(program.set_aside, job, True)
                # Not a literal True, for which numba would compile a second copy.
                _stride(job, reached, start, leads[slot] - start, steps_aside)
            call_part(program.save, job, slot)
            if steps_aside:
                call_part(program.set_aside, job, False)
            slot += 1
        reached = _stride(job, reached, start, length, k == count - 1)
        if not meet(job.worker, reached):
            return -1
    return slot


@helper
def _stride(
    job: Job, reached: float, start: float, length: float, is_last: bool
) -> float:
    """Strang splitting is x(h/2) y(h) x(h/2), and first-order splitting x(h) y(h).

    The sweeps along the road have `reached` a time, and h is `length`. Unless this
    stride is the last, its second half is left to the next, to be done in one sweep
    with its first. Returns how far those sweeps have then got.
    """
    program, sideways = job.program, job.program.across.step != 0
    halves = job.problem.strang and (
        sideways or program.act + program.change_lanes != 0
    )
    if length > 0:
        goal = start + (0.5 if halves else 1.0) * length
        parts = 2 if halves and reached < start and not job.problem.fuse else 1
        call_part(program.sweep, job, True, reached, goal - reached, parts)
        reached = goal
        if program.act:
            call_part(program.act, job, reached, length, True)
        if sideways:
            call_part(program.sweep, job, False, reached, length, 1)
        if program.change_lanes:
            _change_lanes(job, reached, length)
        if program.drift:
            call_part(program.act, job, reached, length, False)
        start += length
    if not is_last:
        return reached
    if halves:
        call_part(program.sweep, job, True, reached, start - reached, 1)
        if job.problem.options[job.run, OVERFLOW] == SPILLS:
            _change_lanes(job, start, 0.0)
    meet(job.worker, start)
    return start


@helper
def _change_lanes(job: Job, time: float, dt: float) -> None:
    meet(job.worker, time)
    call_hook(job.program.change_lanes, job, dt)
