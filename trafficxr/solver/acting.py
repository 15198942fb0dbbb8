"""The terms that are no transport, and act between two sweeps."""

import numpy as np

from trafficxr.solver.ghosts import locate
from trafficxr.solver.hooks import call_hook
from trafficxr.solver.problem import Job, sheet_of
from trafficxr.solver.references import Ref
from trafficxr.solver.sweeping import meet

_NEAREST = 0  # of the ghost cells


def act(job: Ref[Job], time: float, dt: float, before: bool) -> float:
    """Called `before` the step across the road, and after it if there is a drift."""
    meet(job.worker, time)
    if job.worker.rank != 0:
        return 0.0
    program, boundary, sheet = job.program, job.problem.boundary, sheet_of(job)
    if program.drift:
        call_hook(program.drift, sheet, dt / 2)
    if before and program.react:
        table = boundary.table[job.run]
        early, way = locate(boundary.times[table], time)
        for side, variable, row in np.ndindex(sheet.measured.shape):
            a = boundary.ghosts[table, early, side, variable, _NEAREST, row]
            b = boundary.ghosts[table, early + 1, side, variable, _NEAREST, row]
            sheet.measured[side, variable, row] = a + way * (b - a)
        call_hook(program.react, sheet, dt)
    return 0.0
