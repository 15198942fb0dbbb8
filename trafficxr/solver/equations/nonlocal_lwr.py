"""Vehicles move at the closure's speed for the whole cross-section's density ahead."""

from typing import Any

import numpy as np

from trafficxr.compiling import helper
from trafficxr.solver.arithmetic import HALF, ZERO, clip, like
from trafficxr.solver.curves import load, speed_at
from trafficxr.solver.equations import Transport
from trafficxr.solver.equations.carrying import SENT, carry, unload
from trafficxr.solver.equations.local_arz import signal_speed
from trafficxr.solver.equations.looking_ahead import weigh_ahead, weight_in_view
from trafficxr.solver.equations.lwr_on_road import squeeze
from trafficxr.solver.equations.options import LOOK_AHEAD
from trafficxr.solver.layout import GHOSTS, PERIODIC, Bundle


@helper
def survey(form: Any, scheme: Any, bundle: Bundle, _: float) -> float:
    # As the look-ahead shrinks to one cell, the waves of the local model return.
    curve = load(bundle.constants, 1.0)
    locality = -np.expm1(-bundle.spacing / bundle.options[LOOK_AHEAD])
    return curve.steepest + locality * signal_speed(form, curve)


@helper
def _average_ahead(bundle: Bundle, values: np.ndarray, seen: np.ndarray) -> None:
    """Average values of cells, ghosts included, over what can be seen ahead."""
    decay = np.exp(-bundle.spacing / bundle.options[LOOK_AHEAD])
    cells = len(values) - 2 * GHOSTS
    if bundle.ends[0] == PERIODIC:
        weigh_ahead(values[GHOSTS:-GHOSTS], decay, True)
        for depth in range(GHOSTS):
            values[GHOSTS - 1 - depth] = values[GHOSTS - 1 - depth + cells]
            values[GHOSTS + cells + depth] = values[GHOSTS + depth]
    else:
        weigh_ahead(values, decay, False)
        weight_in_view(seen, decay, False)
        for cell in range(len(values)):
            values[cell] /= seen[cell]


@helper
def transfer(form: Any, scheme: Any, bundle: Bundle, ratio: float) -> float:
    curve, stride = load(bundle.constants, ratio), bundle.stride
    u, share, limit = bundle.cells[0], bundle.cells[-2], bundle.cells[-1]
    origin = bundle.first - np.uint64(GHOSTS) * stride
    size = np.int64((bundle.last - bundle.first) // stride) + 2 * GHOSTS
    density, seen = bundle.work[0, :size], bundle.work[1, :size]
    flow, speed, pace = bundle.work[2, :size], bundle.work[4, :size], bundle.work[5]
    for cell in range(size):
        begin = origin + np.uint64(cell) * stride
        vehicles = room = like(curve.jam, 0)
        for i in range(begin, begin + stride):
            vehicles, room = vehicles + u[i], room + share[i]
        density[cell] = flow[cell] = min(vehicles * squeeze(room), curve.jam + vehicles)
    _average_ahead(bundle, density, seen)
    if scheme.PREDICTS:
        for cell in range(size):
            flow[cell] *= speed_at(form, curve, density[cell])
        _average_ahead(bundle, flow, seen)
        for cell in range(1, size):
            density[cell] -= HALF * (flow[cell] - flow[cell - 1])
    for cell in range(size):
        speed[cell] = speed_at(form, curve, density[cell])
    # The speed at the face behind each element.
    scale = like(curve.jam, ratio)
    for cell in range(size):
        begin = origin + np.uint64(cell) * stride
        for i in range(begin, begin + stride):
            pace[i] = min(speed[cell], scale * limit[i])
    sent = bundle.work[SENT]
    for i in range(bundle.first - stride, bundle.last + stride):
        onward = pace[i + stride]
        edge = scheme.edges(u, i, stride, onward)[1]
        if scheme.PREDICTS:
            edge -= HALF * u[i] * (onward - pace[i])
        sent[i] = clip(edge * onward, ZERO, u[i])
    unload(bundle)
    carry(scheme, bundle)
    return 0.0


TRANSPORT = Transport(survey, transfer)
