"""Which part of each cell lies in a queue.

Every scheme smears a queue's ends over some cells, and a coarse grid over more metres.
So each end is put where a sharp step would hold the same vehicles.
"""

import numpy as np

from trafficxr.compiling import entry_point, helper
from trafficxr.solver.arithmetic import clip

#: A slope reaches up and down as far as it has these shares of its steepest rise.
_AT_TOP, _AT_FOOT = 0.05, 0.005
#: Below this share of the crowding at its top, a slope's foot is partly a gap between
#: two queues that the smearing has filled in.
_GAP = 0.25
#: Between these shares of a queue's worst crowding, its discharge becomes part of it.
_DISCHARGE = (0.03, 0.07)


def queued_parts(saturation: np.ndarray) -> np.ndarray:
    """From density over that at which a queue begins, with x last, to 0 … 1."""
    lines = np.array(saturation, float, order="C").reshape(-1, saturation.shape[-1])
    parts = np.zeros_like(lines)
    _fill(lines, parts)
    return parts.reshape(saturation.shape)


@entry_point
def _fill(lines: np.ndarray, parts: np.ndarray) -> None:
    for line in range(len(lines)):
        _mark_queues(lines[line], parts[line])
        for way in range(-1, 2, 2):
            saturation, part = lines[line, ::way], parts[line, ::way]
            start = 0
            while start < len(saturation) - 1:
                foot, top = _next_slope(saturation, start)
                if saturation[top] > 1:
                    _place_step(saturation[foot : top + 1], part[foot : top + 1])
                start = max(top, start + 1)


@helper
def _mark_queues(saturation: np.ndarray, part: np.ndarray) -> None:
    """Crowding is saturation above 1, and a queue is an unbroken stretch of it."""
    first, (none, all_) = 0, _DISCHARGE
    while first < len(saturation):
        last, worst = first, 0.0
        while last < len(saturation) and saturation[last] > 1:
            last, worst = last + 1, max(worst, saturation[last] - 1)
        for i in range(first, last):
            share = (saturation[i] - 1) / worst
            part[i] = clip((share - none) / (all_ - none), 0.0, 1.0)
        first = last + 1


@helper
def _next_slope(saturation: np.ndarray, start: int) -> tuple[int, int]:
    """The foot and the top of the slope that rises from `start`, if one does."""
    foot = top = start
    steepest = 0.0
    while top < len(saturation) - 1:
        rise = saturation[top + 1] - saturation[top]
        if rise <= _AT_TOP * steepest:
            break
        if rise > steepest:
            steepest, foot = rise, top
        top += 1
    while (
        foot > start and saturation[foot] - saturation[foot - 1] > _AT_FOOT * steepest
    ):
        foot -= 1
    return foot, top


@helper
def _place_step(slope: np.ndarray, part: np.ndarray) -> None:
    """Fill the cells between a slope's foot and its top, from the top down."""
    low, high = slope[0], slope[-1]
    filled = crowded = 0.0
    for i in range(1, len(slope) - 1):
        filled += (slope[i] - low) / (high - low)
        crowded += part[i]
    # Free traffic is no queue, however gradually it thins.
    filled = min(filled * part[-1], crowded + 1)
    filled += (crowded - filled) * clip((low - 1) / (_GAP * (high - 1)), 0.0, 1.0)
    for i in range(len(slope) - 2, 0, -1):
        part[i] = min(filled, 1.0)
        filled -= part[i]
