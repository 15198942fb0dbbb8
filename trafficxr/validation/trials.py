"""Forecast trials on a recording: what a model is given, and what it should find."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from trafficxr import checks
from trafficxr.errors import InputError
from trafficxr.fields.density import check_bandwidth, choose_grid, paint, to_field
from trafficxr.fields.grid import PAPER_BANDWIDTH, Grid
from trafficxr.fields.kernel import sum_kernels
from trafficxr.fields.merging import over_width
from trafficxr.models.base import Model
from trafficxr.simulation.simulate import simulate
from trafficxr.trajectories.tracks import INSTANT, Sightings, Tracks
from trafficxr.validation.error import NORMS, distance

BASELINES = ("persistence", "constant velocity", "constant velocity along x")
#: The constant-velocity baselines fit a line to this much of the past, in s.
_BASELINE_PAST = 0.5


@dataclass(frozen=True)
class Course:
    """A recording, and the grid and rules under which forecasts of it are tried."""

    traj: xr.Dataset
    tracks: Tracks
    grid: Grid
    view: tuple[float, float]
    bandwidth: tuple[float, float]
    uses_future: bool
    staying: bool

    @classmethod
    def of(
        cls,
        traj: xr.Dataset,
        *,
        boundary: Any = "open",
        vehicles: str | None = None,
        bandwidth: Any = PAPER_BANDWIDTH,
        dx: float = 0.5,
        dy: float | None = 0.5,
        x: tuple[float, float] | None = None,
        y: tuple[float, float] | None = None,
    ) -> "Course":
        boundary = "data" if boundary is traj else boundary
        uses_future = checks.one_of("boundary", boundary, ("open", "data")) == "data"
        vehicles = vehicles or ("all" if uses_future else "staying")
        staying = checks.one_of("vehicles", vehicles, ("staying", "all")) == "staying"
        if staying and uses_future:
            raise InputError("Boundary data brings new vehicles: use vehicles='all'.")
        tracks, widths = Tracks.of(traj), check_bandwidth(bandwidth)
        grid = choose_grid(traj, tracks, widths, dx=dx, dy=dy, x=x, y=y)
        view = grid.entrance, grid.exit
        if staying:  # Room for whole kernels, so that the ends play no part.
            margin = np.ceil(4 * widths[0] / dx)
            centres = grid.x[0] + np.arange(-margin, grid.x.size + margin) * grid.dx
            grid = Grid(centres, grid.dx, grid.y, grid.dy)
        return cls(traj, tracks, grid, view, widths, uses_future, staying)


class Trial:
    """Forecasts from several starts to one horizon."""

    def __init__(self, course: Course, starts: np.ndarray, horizon: float) -> None:
        self.course, self.starts, self.horizon = course, starts, horizon
        tracks = course.tracks
        self._before, self._after = tracks.at(starts), tracks.at(starts + horizon)
        if course.staying:
            self._keep_those_in_view()
        planes = paint(tracks, self._before, starts.size, course.grid, course.bandwidth)
        self._initial = to_field(planes, starts, course.grid, course.bandwidth)
        # With time on another dimension, even a single start gives a batch.
        self._initial = self._initial.swap_dims(time="start").assign_coords(
            start=starts
        )
        self.observed = self._density(self._after.frame, self._after.x, self._after.y)

    @property
    def vehicles(self) -> np.ndarray:
        """How many vehicles each forecast is scored on."""
        low, high = self.course.view
        inside = (self._after.x >= low) & (self._after.x <= high)
        return np.bincount(self._after.frame[inside], minlength=self.starts.size)

    def forecast(self, model: Model, **options: Any) -> xr.DataArray:
        boundary = self.course.traj if self.course.uses_future else "open"
        run = simulate(self._initial, model, self.horizon, boundary=boundary, **options)
        return run["density"].isel(lead=-1, drop=True).drop_vars("time")

    def score(self, forecast: xr.DataArray, merged: bool = False) -> xr.Dataset:
        """Every norm of a forecast's error; if `merged`, after integrating over y."""
        grid, pair = self.course.grid, [forecast, self.observed]
        if merged and grid.y is not None:
            pair = [over_width(density).rename("density") for density in pair]
            grid = Grid(grid.x, grid.dx)
        scores = {norm: distance(pair[0], pair[1], norm, grid) for norm in NORMS}
        return xr.Dataset(scores).compute()

    def baselines(self) -> dict[str, xr.DataArray]:
        tracks, seen = self.course.tracks, self._before
        frame, x, y = seen.frame, seen.x, seen.y
        vx, vy = _line_velocities(tracks, seen.vehicle, seen.row, -1)
        lead = np.full(frame.size, self.horizon)
        if self.course.uses_future:  # Like the models, they learn who enters.
            new = _among(self._after, ~np.isin(self._ids(self._after), self._ids(seen)))
            row = tracks.offsets[new.vehicle]
            since = self.starts[new.frame] + self.horizon - tracks.time[row]
            entering = _line_velocities(tracks, new.vehicle, row, 1)
            extra = (new.frame, tracks.x[row], tracks.y[row], since, *entering)
            frame, x, y, lead, vx, vy = (
                np.concatenate(pair)
                for pair in zip((frame, x, y, lead, vx, vy), extra, strict=True)
            )
        forecasts = (
            self._density(seen.frame, seen.x, seen.y),
            self._density(frame, x + lead * vx, y + lead * vy),
            self._density(frame, x + lead * vx, y),
        )
        return dict(zip(BASELINES, forecasts, strict=True))

    def _ids(self, seen: Sightings) -> np.ndarray:
        return seen.frame * self.course.tracks.offsets.size + seen.vehicle

    def _keep_those_in_view(self) -> None:
        low, high = self.course.view
        both = (self._before, self._after)
        ids = [self._ids(seen)[(seen.x >= low) & (seen.x <= high)] for seen in both]
        staying = np.intersect1d(ids[0], ids[1])
        self._before, self._after = (
            _among(s, np.isin(self._ids(s), staying)) for s in both
        )

    def _density(self, frame: np.ndarray, x: np.ndarray, y: np.ndarray) -> xr.DataArray:
        grid, bandwidth = self.course.grid, self.course.bandwidth
        plane = sum_kernels(grid, bandwidth, self.starts.size, frame, (x, y))[0]
        coords = {"start": self.starts, **grid.coords()}
        dims = ("start", *grid.dims)
        return xr.DataArray(grid.labelled_order(plane), coords, dims, name="density")


def _among(seen: Sightings, kept: np.ndarray) -> Sightings:
    return Sightings(*(column[kept] for column in seen))


def _line_velocities(
    tracks: Tracks, vehicle: np.ndarray, row: np.ndarray, direction: int
) -> tuple[np.ndarray, np.ndarray]:
    """Least-squares slopes over the half second before `row` (−1) or after it (1)."""
    sums = np.zeros((7, row.size))
    first, end = tracks.offsets[vehicle], tracks.offsets[vehicle + 1]
    for k in range(int((end - first).max(initial=0))):
        other = np.clip(row + direction * k, first, end - 1)
        t, dx, dy = (v[other] - v[row] for v in (tracks.time, tracks.x, tracks.y))
        used = (other == row + direction * k) & (
            (k < 2) | (abs(t) <= _BASELINE_PAST + INSTANT)
        )
        if not used.any():
            break
        sums += used * np.array([np.ones_like(t), t, t * t, dx, dy, t * dx, t * dy])
    n, t, tt, x, y, tx, ty = sums
    spread = np.maximum(n * tt - t * t, 1e-30)
    slopes = np.array([n * tx - t * x, n * ty - t * y]) / spread
    if (n > 1).any():  # A vehicle at its first sample moves like the others.
        slopes[:, n == 1] = slopes[:, n > 1].mean(axis=1, keepdims=True)
    return slopes[0], slopes[1]
