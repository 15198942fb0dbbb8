"""The solver's door: it allocates every buffer, then starts the time loop."""

from collections.abc import Callable

import numpy as np

from trafficxr.solver.layout import GHOSTS, ROAD_PLANES, WORK_ROWS
from trafficxr.solver.problem import TALLIES, Problem, Records, Shared, Worker
from trafficxr.solver.road.layout import Road
from trafficxr.solver.team import work_together
from trafficxr.solver.time_loop import march, march_on_road

#: Planes of scratch space for the terms that act between sweeps.
_WORK_PLANES = 5
#: Cells in a bundle: its three busiest rows of float64 then fill a 32 kB cache.
_BUNDLE_CELLS = 1400


def bundle_width(size: int, lines: int) -> int:
    """How many lines of `size` cells to advance together."""
    width = _BUNDLE_CELLS // size
    # Whole vectors, or single lines.
    return min(lines, width // 8 * 8 if width >= 8 else 1)


def solve(
    problem: Problem,
    road: Road | None,
    *,
    saved: int,
    threads: int = 1,
    report: Callable[[float], None] | None = None,
) -> Records:
    """Run the batch, and keep `saved` planes of each state. `road` is filled in too.

    With `report`, the work goes to `threads` threads in the background, and `report`
    hears the simulated time now and then.
    """
    _, variables, rows, columns = problem.initial.shape
    runs, leads, dtype = len(problem.field), len(problem.leads), problem.initial.dtype
    planes = variables + (0 if road is None else ROAD_PLANES)
    records = Records(
        np.empty((saved, runs, leads, rows, columns), dtype),
        np.empty((runs, leads, TALLIES, rows)),
    )
    shared = Shared(
        np.empty((planes, rows, columns), dtype),
        np.empty((_WORK_PLANES if planes > 1 else 0, rows, columns), dtype),
        np.empty((2, variables, rows), dtype),
        np.empty((TALLIES, rows)),
        np.empty((variables if leads > 2 else 0, rows, columns), dtype),
        np.empty((TALLIES, rows)),
    )
    length = 32 + max(
        (columns + 2 * GHOSTS) * problem.along.width,
        (rows + 2 * GHOSTS) * problem.across.width,
    )

    def work(rank: int, meeting: int) -> None:
        heights = (planes, variables, WORK_ROWS, 3 * variables)
        cells, flux, scratch, stages = _buffers(heights, length, dtype)
        worker = Worker(rank, team, meeting, cells, flux, scratch, stages, np.empty(3))
        if road is None:
            march(shared.state, problem, shared, worker, records)
        else:
            march_on_road(shared.state, problem, shared, worker, records, road)

    if report is None:
        team = 1
        work(0, 0)
    else:
        # Ramps pool their queues over all lines, so a changing road is not shared out.
        team = min(threads, rows) if road is None else 1
        work_together(work, team, report)
    return records


def _buffers(
    heights: tuple[int, ...], length: int, dtype: np.dtype
) -> list[np.ndarray]:
    """Rows that start on a cache line, and not a whole page from each other."""
    line = 64 // dtype.itemsize
    length = (-(-length // (64 * line)) * 64 + 13) * line
    memory = np.empty(sum(heights) * length + line, dtype)
    skip = -memory.ctypes.data % 64 // dtype.itemsize
    rows = memory[skip : skip + sum(heights) * length].reshape(-1, length)
    buffers, top = [], 0
    for height in heights:
        buffers.append(rows[top : top + height])
        top += height
    return buffers
