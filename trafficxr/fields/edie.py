"""Edie's density, flow and speed: time spent and distance driven in each cell."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from trafficxr import checks, schema, units
from trafficxr.errors import InputError, warn
from trafficxr.fields.even_grid import Axis, check_size
from trafficxr.trajectories.rows import in_order
from trafficxr.trajectories.section import Bounds
from trafficxr.trajectories.tracks import Tracks

_NAMES = ("time", "x", "y")
_CHUNK = 2**15
_LONGEST = 200  # cells


class _Segments(NamedTuple):
    row: np.ndarray  # the sample whose lane counts
    start: np.ndarray  # (3, n): time, x and y
    move: np.ndarray


def edie(
    traj: xr.Dataset,
    *,
    dx: float,
    dt: float,
    dy: float | None = None,
    by_lane: bool = False,
    x: Bounds | None = None,
    y: Bounds | None = None,
    time: Bounds | None = None,
) -> xr.Dataset:
    """Measure density, flow and speed in cells of time and road, after Edie.

    In a cell of size dx × dt, density = time spent / (dx dt), flow = distance driven
    / (dx dt), and speed = flow / density. Vehicles drive straight from sample to
    sample, and each segment is cut exactly at the edges of the cells.

    Parameters
    ----------
    dx, dt
        The size of a cell, in m and s.
    dy
        Its width in m, for a 2D field. Density and flow are then per m of width.
    by_lane
        Add a dimension ``lane``, in order of the labels. Its ``lane_y`` tells left from
        right. A segment counts for the lane in which it starts.
    x, y, time
        ``(low, high)`` of the grid. The default is the section, or all the data.

    Returns
    -------
    xarray.Dataset
        A field with ``density``, ``flow_x``, ``flow_y``, ``speed_x`` and ``speed_y``.
        Speed is 0 in an empty cell. The cells start at the low bounds, so the last ones
        may reach past the high bounds and look emptier: ``coverage`` is the share of
        each cell that is inside. Between two joined recordings it is 0, and all
        else is NaN.

    Examples
    --------
    >>> traj = txr.from_dataframe({"id": 1, "time": [0, 10], "x": [0, 200], "y": 0})
    >>> field = traj.traffic.edie(dx=100, dt=10)
    >>> field.density.values, field.speed_x.values
    (array([[5., 5.]]), array([[72., 72.]]))
    """
    steps = {"time": checks.positive("dt", dt), "x": checks.positive("dx", dx)}
    if dy is not None:
        steps["y"] = checks.positive("dy", dy)
    traj = in_order(traj)
    tracks = Tracks.of(traj)
    asked = {"time": time, "x": x, "y": y}
    box = _box(traj, tracks, asked)
    axes = {
        n: Axis(box[i, 0], box[i, 1], dn) for i, (n, dn) in enumerate(steps.items())
    }
    lane, lanes = _lanes(traj) if by_lane else (None, np.zeros(1))
    check_size(axes, arrays=7, layers=lanes.size)
    for name, axis in axes.items():
        if asked[name] is None:
            _refuse_stray(name, getattr(tracks, name), axis, axes)
    shape = (*(int(axis.count) for axis in axes.values()), lanes.size)
    totals = np.zeros((3, int(np.prod(shape))))
    for segments in _segments(traj, tracks):
        _deposit(totals, _clipped(segments, box), list(axes.values()), lane, lanes.size)
    if not totals[0].any():
        raise InputError(
            "No vehicle spends any time in the grid: each needs two samples, and x=, "
            "y= and time= must overlap the recording."
        )
    field = _field(totals.reshape(3, *shape), axes)
    if tracks.unrecorded.size:
        field = _without_unrecorded(field, axes["time"], tracks.unrecorded)
    if lane is None:
        return field.squeeze("lane")
    samples = np.bincount(lane, minlength=lanes.size).clip(1)
    middles = np.bincount(lane, traj["y"].values, lanes.size) / samples
    return field.assign_coords(
        lane=("lane", lanes, schema.describe("lane")),
        lane_y=("lane", middles, schema.describe("lane_y")),
    ).transpose("lane", ...)


def _box(
    traj: xr.Dataset, tracks: Tracks, asked: dict[str, Bounds | None]
) -> np.ndarray:
    bounds = []
    for name in _NAMES:
        values, section = getattr(tracks, name), traj.attrs.get(f"section_{name}")
        if asked[name] is not None:
            low, high = checks.interval(name, asked[name])
            bounds.append((low, high))
        else:
            bounds.append((values.min(), values.max()) if section is None else section)
    return np.array(bounds, float)


def _refuse_stray(
    name: str, values: np.ndarray, axis: Axis, axes: dict[str, Axis]
) -> None:
    """Refuse a large grid that is nearly all the empty way to an outlier."""
    if np.prod([other.count for other in axes.values()]) < 1e6:
        return
    low, high = np.quantile(values[:: values.size // 10_000 | 1], [0.15, 0.85])
    if axis.high - axis.low > 50 * (high - low + axis.step):
        raise InputError(
            f"The grid would be nearly empty: {name} runs from {axis.low:g} to "
            f"{axis.high:g}, but mostly from {low:g} to {high:g}. Cut the stray "
            f"samples off with {name}=(low, high)."
        )


def _lanes(traj: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    if "lane" not in traj.variables or traj["lane"].isnull().any():
        raise InputError(
            "by_lane needs the lane of every sample. Assign traj['lane'], or pass dy= "
            "with the width of a lane."
        )
    codes, lanes = pd.factorize(traj["lane"].values, sort=True)
    on_vehicle = traj["lane"].dims == ("vehicle",)
    return codes[traj["vehicle_index"].values] if on_vehicle else codes, lanes


def _segments(traj: xr.Dataset, tracks: Tracks) -> Iterator[_Segments]:
    """The moves between samples, a few at a time so that they stay in the cache."""
    everywhere = (-np.inf, np.inf)
    section = np.array([traj.attrs.get(f"section_{n}", everywhere) for n in _NAMES])
    for first in range(0, tracks.time.size - 1, _CHUNK):
        rows = slice(first, first + _CHUNK + 1)
        points = np.array([getattr(tracks, name)[rows] for name in _NAMES])
        move = np.diff(points)
        at = np.flatnonzero(np.diff(tracks.vehicle[rows]) == 0)
        yield _Segments(first + at, points.take(at, 1), move.take(at, 1))
    if np.isfinite(section).any():
        yield _cut_ends(tracks, section)


def _cut_ends(tracks: Tracks, section: np.ndarray) -> _Segments:
    """Restore the pieces between a section's edge and the samples nearest to it."""
    long = np.diff(tracks.offsets) > 1
    first, last = tracks.offsets[:-1][long], tracks.offsets[1:][long] - 1
    end, inner = np.concatenate([first, last]), np.concatenate([first + 1, last - 1])
    at_end, at_inner = (
        np.array([getattr(tracks, name)[rows] for name in _NAMES])
        for rows in (end, inner)
    )
    beyond = 2 * at_end - at_inner
    slack = 1e-6
    cut = ((beyond < section[:, :1] - slack) | (beyond > section[:, 1:] + slack)).any(0)
    start = np.where(end < inner, beyond, at_end)[:, cut]
    move = ((at_end - at_inner) * np.sign(end - inner))[:, cut]
    return _clipped(_Segments(end[cut], start, move), section)


def _clipped(segments: _Segments, box: np.ndarray) -> _Segments:
    """The parts of the segments that are inside the box."""
    row, start, move = segments
    low, high, end = box[:, :1], box[:, 1:], start + move
    if ((np.minimum(start, end) >= low) & (np.maximum(start, end) <= high)).all():
        return segments
    # How far along each segment it enters and leaves the range of each coordinate.
    still = move == 0
    rate = np.where(still, 1, move)
    meets = (low - start) / rate, (high - start) / rate
    outside = (start < low) | (start > high)
    enters = np.where(still, outside, np.minimum(*meets)).max(0).clip(0, 1)
    leaves = np.where(still, 1, np.maximum(*meets)).min(0).clip(0, 1)
    keep = np.flatnonzero(leaves > enters)
    start, move = start + enters * move, (leaves - enters) * move
    return _Segments(row[keep], start.take(keep, 1), move.take(keep, 1))


def _shortened(segments: _Segments, step: np.ndarray) -> _Segments:
    """Divide long segments, since the walk takes one turn for each cell crossed."""
    row, start, move = segments
    cells = np.abs(move[: len(step)] / step).max(0)
    if not (cells > _LONGEST).any():
        return segments
    count = (cells // _LONGEST).astype(np.intp) + 1
    whole = np.repeat(np.arange(row.size), count)
    rank = np.arange(whole.size) - (count.cumsum() - count)[whole]
    move = (move / count).take(whole, 1)
    return _Segments(row[whole], start.take(whole, 1) + rank * move, move)


def _deposit(
    totals: np.ndarray,
    segments: _Segments,
    axes: list[Axis],
    lane: np.ndarray | None,
    lanes: int,
) -> None:
    """Walk all segments from cell to cell at once, and add up time and distance."""
    low, step, count = (
        np.array([[getattr(axis, name)] for axis in axes])
        for name in ("low", "step", "count")
    )
    row, start, move = _shortened(segments, step)
    # In units of cells.
    origin, rate = (start[: len(axes)] - low) / step, move[: len(axes)] / step
    cell = np.clip(np.floor(origin), 0, count - 1)
    done = np.zeros(row.size)
    while row.size:
        edge = cell + (rate > 0)
        inner = (rate != 0) & (edge > 0) & (edge < count)
        crossing = np.divide(edge - origin, rate, out=np.ones_like(rate), where=inner)
        reached = np.minimum(crossing.min(0), 1)
        index = np.zeros(row.size)
        for position, size in zip(cell, count, strict=True):
            index = index * size + position
        flat = index.astype(np.intp) * lanes + (0 if lane is None else lane[row])
        # Rounding at an edge must not leave a trace, and a speed, in an empty cell.
        share = np.where(reached - done > 1e-11, reached - done, 0)
        for total, amount in zip(totals, move, strict=True):
            np.add.at(total, flat, share * amount)
        more = np.flatnonzero(reached < 1)
        row, done = row[more], reached[more]
        cell, origin, rate, move, crossing = (
            values.take(more, 1) for values in (cell, origin, rate, move, crossing)
        )
        cell += np.sign(rate) * (crossing <= done)


def _without_unrecorded(
    field: xr.Dataset, time: Axis, pauses: np.ndarray
) -> xr.Dataset:
    """Take the time between recordings out of the coverage; it is no empty road."""
    begin = time.centres[:, None] - time.step / 2
    end = np.minimum(begin + time.step, time.high)
    lost = (pauses[:, 1].clip(begin, end) - pauses[:, 0].clip(begin, end)).sum(axis=1)
    kept = xr.Variable("time", (1 - lost / (end - begin)[:, 0]).round(6))
    coverage = field["coverage"].copy(data=(field["coverage"] * kept).values)
    if (kept == 0).any():
        warn(
            f"Nothing was recorded in {int((kept == 0).sum())} of the grid's times, "
            "which are NaN. diagram leaves them out; time= chooses one recording."
        )
    return field.where(kept > 0).assign(coverage=coverage)


def _field(totals: np.ndarray, axes: dict[str, Axis]) -> xr.Dataset:
    dims, per_width = (*axes, "lane"), "y" in axes
    volume = np.prod([axis.step for axis in axes.values()])
    spent = totals[0]
    data: dict[str, Any] = {
        "density": (
            dims,
            spent / (volume * units.PER_KM),
            schema.describe("density", per_width=per_width),
        )
    }
    for axis, driven in zip("xy", totals[1:], strict=True):
        flow, speed = schema.describe(f"flow_{axis}"), schema.describe(f"speed_{axis}")
        if per_width:
            flow = schema.labels("h-1 m-1", f"{flow['long_name']} per metre of width")
        speed["comment"] = "0 where the road is empty"
        mean = np.divide(driven, spent, out=np.zeros_like(spent), where=spent > 0)
        data[f"flow_{axis}"] = (dims, driven / (volume * units.PER_H), flow)
        data[f"speed_{axis}"] = (dims, mean / units.KM_PER_H, speed)
    data["coverage"] = (
        ("time", "x"),
        np.outer(axes["time"].coverage, axes["x"].coverage),
        schema.labels("1", "share of the cell that is within the bounds"),
    )
    coords = {name: axis.coordinate(name) for name, axis in axes.items()}
    attrs = schema.global_attrs("field", "Edie's density, flow and speed")
    return xr.Dataset(data, coords, attrs)
