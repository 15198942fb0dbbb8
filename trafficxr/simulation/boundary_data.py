"""Boundary data: density and speeds in the cells beyond one end, over time."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import xarray as xr

from trafficxr import schema
from trafficxr.errors import InputError, warn
from trafficxr.fields.grid import PAPER_BANDWIDTH, Grid, start_times
from trafficxr.fields.kernel import REACH, sum_kernels
from trafficxr.fields.merging import along_road
from trafficxr.solver.layout import DENSITY, DOWNSTREAM, GHOSTS
from trafficxr.trajectories.tracks import INSTANT, Tracks
from trafficxr.units import KM_PER_H

#: Tracks are extended for as long as this speed would need, in m/s, so that a vehicle
#: that crawls does not haunt the boundary for minutes.
_SLOWEST = 2.0


class Source(Protocol):
    """What is known of one end."""

    @property
    def is_whole_road(self) -> bool:
        """Whether it tells nothing of lanes, and is spread evenly over the rows."""

    def leads(self, start: float, duration: float) -> np.ndarray:
        """The times since `start` at which it should be read."""

    def read(self, times: np.ndarray) -> np.ndarray:
        """Density and speeds (NaN if unknown) over (time, variable, depth, row)."""


def sources(
    data: dict[int, xr.Dataset],
    grid: Grid,
    bandwidth: tuple[float, float] | None,
    span: tuple[float, float],
) -> dict[int, Source]:
    """For each side that has `data`, the part of it that is needed during `span`."""
    depths = (np.arange(GHOSTS) + 0.5) * grid.dx
    found: dict[int, Source] = {}
    tracks: dict[int, Tracks] = {}  # One recording usually serves both ends.
    for side, ds in data.items():
        cells = grid.exit + depths if side == DOWNSTREAM else grid.entrance - depths
        if schema.kind_of(ds) == "field":
            found[side] = _from_field(ds, cells[0], grid, span)
            continue
        if bandwidth is None:
            bandwidth = PAPER_BANDWIDTH
            warn(
                "The field does not record its kernel, so the boundary data uses "
                f"{bandwidth} m. Set its bandwidth_x and bandwidth_y attributes."
            )
        if id(ds) not in tracks:
            distance = REACH * bandwidth[0] + GHOSTS * grid.dx
            tracks[id(ds)] = _tracks_during(ds, span, distance)
        ghosts = Grid(np.sort(cells), grid.dx, grid.y, grid.dy)
        found[side] = _KernelSource(tracks[id(ds)], ghosts, bandwidth, side)
    return found


def _tracks_during(
    traj: xr.Dataset, span: tuple[float, float], distance: float
) -> Tracks:
    tracks, linger = Tracks.of(traj), distance / _SLOWEST
    tracks.require_recorded(np.array(span))
    return _extend(tracks.during(span[0] - linger, span[1] + linger), distance)


@dataclass(frozen=True)
class _KernelSource:
    tracks: Tracks
    ghosts: Grid
    bandwidth: tuple[float, float]
    side: int
    is_whole_road: bool = False

    def leads(self, start: float, duration: float) -> np.ndarray:
        self.tracks.require_uninterrupted(np.array([start]), duration)
        # At 40 m/s, a vehicle moves a third of its kernel's width between readings.
        step = self.bandwidth[0] / 120
        return np.linspace(0, duration, int(duration / step) + 2)

    def read(self, times: np.ndarray) -> np.ndarray:
        tracks, seen = self.tracks, self.tracks.at(times)
        # Boundary data may use the future: a centred difference smooths the noise.
        first, last = tracks.offsets[seen.vehicle], tracks.offsets[seen.vehicle + 1] - 1
        early, late = np.maximum(seen.row - 2, first), np.minimum(seen.row + 3, last)
        moved = np.array([p[late] - p[early] for p in (tracks.x, tracks.y)])
        speeds = moved / np.maximum(tracks.time[late] - tracks.time[early], INSTANT)
        planes = sum_kernels(
            self.ghosts,
            self.bandwidth,
            times.size,
            seen.frame,
            (seen.x, seen.y),
            speeds / KM_PER_H,
        )
        return planes.transpose(1, 0, 3, 2)[
            :, :, :: 1 if self.side == DOWNSTREAM else -1
        ]


def _extend(tracks: Tracks, distance: float) -> Tracks:
    """Continue each vehicle along its least-squares velocity, before and after."""
    vx, vy = tracks.mean_velocities()
    moving = np.flatnonzero(np.isfinite(vx))
    reach = distance / np.maximum(np.abs(vx[moving]), _SLOWEST)
    rows = np.column_stack(
        [tracks.offsets[moving], tracks.offsets[moving + 1] - 1]
    ).ravel()
    owner, lag = moving.repeat(2), np.column_stack([-reach, reach]).ravel()
    # Not into a hole, where the vehicle is known to have been elsewhere.
    same = np.diff(tracks.owner[owner]) == 0
    same[::2] = False
    outer = ~(np.r_[False, same] | np.r_[same, False])[: rows.size]
    rows, owner, lag = rows[outer], owner[outer], lag[outer]
    places = rows + (lag > 0)
    vehicle = np.insert(tracks.vehicle, places, owner)
    return Tracks(
        vehicle,
        np.insert(tracks.time, places, tracks.time[rows] + lag),
        np.insert(tracks.x, places, tracks.x[rows] + lag * vx[owner]),
        np.insert(tracks.y, places, tracks.y[rows] + lag * vy[owner]),
        np.searchsorted(vehicle, np.arange(tracks.offsets.size)),
        tracks.owner,
        tracks.unrecorded,
    )


@dataclass(frozen=True)
class _SeriesSource:
    times: np.ndarray
    values: np.ndarray  # (time, variable, row)
    is_whole_road: bool

    def leads(self, start: float, duration: float) -> np.ndarray:
        leads = self.times - start
        return np.r_[
            0, leads[(leads > INSTANT) & (leads < duration - INSTANT)], duration
        ]

    def read(self, times: np.ndarray) -> np.ndarray:
        position = np.interp(times, self.times, np.arange(self.times.size))
        early, late = np.floor(position).astype(int), np.ceil(position).astype(int)
        way = (position - early)[:, None, None]
        values = (1 - way) * self.values[early] + way * self.values[late]
        return values[:, :, None].repeat(GHOSTS, axis=2)


def _from_field(
    data: xr.Dataset, position: float, grid: Grid, span: tuple[float, float]
) -> _SeriesSource:
    others = set(data["density"].dims) - {"time", "x", "y"}
    data = data.squeeze([dim for dim in others if data.sizes[dim] == 1], drop=True)
    extra = set(data["density"].dims) - {"time", "x", "y"}
    if extra or "x" not in data.coords:
        raise InputError(
            "Boundary data must have an x coordinate and no dimensions but time, x and "
            f"y; it has {data['density'].dims}. Select one field with .sel(...)."
        )
    column = data.isel(x=int(np.abs(data["x"].values - position).argmin()))
    place = f"x = {float(column['x']):g} m"
    if abs(float(column["x"]) - position) > max(
        (grid.exit - grid.entrance) / 2, grid.dx
    ):
        warn(f"The boundary data nearest to x = {position:g} m is far off, at {place}.")
    times = np.atleast_1d(start_times(column).values).astype(float)
    column = column.sortby("time") if times.size > 1 else column
    times = np.sort(times)
    if times.size > 1:
        # A bin stands for the time up to its edges.
        slack = np.median(np.diff(times)) / 2 + INSTANT
        if span[0] < times[0] - slack or span[1] > times[-1] + slack:
            raise InputError(
                f"The run needs boundary data from {span[0]:g} to {span[1]:g} s, but "
                f"it only covers {times[0]:g} to {times[-1]:g} s. Shorten the run."
            )
        used = slice(
            max(times.searchsorted(span[0], "right") - 1, 0),
            times.searchsorted(span[1]) + 1,
        )
        column, times = column.isel(time=used), times[used]
    values = _on_rows(column, grid).reshape(times.size, 3, -1)
    bad = ~(np.isfinite(values[:, DENSITY]) & (values[:, DENSITY] >= 0)).all(axis=1)
    if bad.any():
        raise InputError(
            f"The boundary density at {place} is NaN or negative at {times[bad][0]:g} "
            "s. Fill the gaps first, for instance with .interpolate_na('time')."
        )
    return _SeriesSource(times, values, "y" not in data["density"].dims)


def _on_rows(column: xr.Dataset, grid: Grid) -> np.ndarray:
    """Density and speeds over (..., variable, row) of the grid."""
    column = along_road(column) if grid.y is None else column
    density = column["density"]
    speeds = [column.get(name, density * np.nan) for name in ("speed_x", "speed_y")]
    if grid.y is None or "y" not in density.dims:
        planes = [
            v.expand_dims(y=grid.shape[0]) for v in (density / grid.width, *speeds)
        ]
    else:
        rows = grid.y.clip(column["y"].values.min(), column["y"].values.max())
        planes = [v.interp(y=rows) for v in (density, *speeds)]
    arrays = [plane.transpose(..., "y").values for plane in planes]
    return np.stack(np.broadcast_arrays(*arrays), axis=-2).astype(float)
