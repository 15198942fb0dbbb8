"""The kernel estimate of density and speed."""

from typing import Any

import numpy as np
import xarray as xr

from trafficxr import checks, schema
from trafficxr.errors import InputError, warn
from trafficxr.fields.grid import PAPER_BANDWIDTH, Grid
from trafficxr.fields.kernel import sum_kernels
from trafficxr.trajectories.tracks import INSTANT, Sightings, Tracks
from trafficxr.trajectories.velocity import present_velocities
from trafficxr.units import KM_PER_H, LANE_WIDTH


def density(
    traj: xr.Dataset,
    time: Any,
    *,
    dx: float = 0.5,
    dy: float | None = 0.5,
    bandwidth: float | tuple[float, float] = PAPER_BANDWIDTH,
    x: tuple[float, float] | None = None,
    y: tuple[float, float] | None = None,
    chunks: Any = None,
) -> xr.Dataset:
    """Estimate the fields of density and speed: each vehicle is a Gaussian of mass one.

    ρ = Σ K(x − xᵢ, y − yᵢ), and speed = Σ vᵢ K / ρ. The velocities vᵢ use only samples
    up to each time, so a forecast never sees its future.

    Parameters
    ----------
    time
        One time, or several, in s. Positions between samples are interpolated.
    dx, dy
        Cell size in m. With ``dy=None`` the field is 1D: the integral over y.
    bandwidth
        The kernel's standard deviations along and across the road, in m. One number
        sets the first.
    x, y
        (from, to) in m. By default the section, or else the stretch that was recorded,
        with half a lane on either side.
    chunks
        Makes the result lazy: times in each dask task, or ``"auto"``.

    Returns
    -------
    xarray.Dataset
        ``density`` in veh/km per m of width (veh/km in 1D), and ``speed_x`` and
        ``speed_y`` in km/h, which are 0 where the road is empty.

    Examples
    --------
    >>> field = txr.load_sample().traffic.density(time=300, x=(100, 180), y=(0, 12))
    >>> dict(field.sizes)
    {'x': 160, 'y': 24}
    """
    tracks, times = Tracks.of(traj), checks.numbers("time", time)
    tracks.require_recorded(times)
    widths = check_bandwidth(bandwidth)
    grid = choose_grid(traj, tracks, widths, dx=dx, dy=dy, x=x, y=y)
    warn_without_past(tracks, times)
    planes = estimate(tracks, times, grid, widths, speeds=True, chunks=chunks)
    field = to_field(planes, times, grid, widths)
    return field if np.ndim(time) else field.isel(time=0)


def to_field(
    planes: Any, times: np.ndarray, grid: Grid, bandwidth: tuple[float, float]
) -> xr.Dataset:
    """Label density and both speeds over (variable, time, row, column)."""
    variables = {}
    for name, values in zip(schema.PLANES, grid.labelled_order(planes), strict=True):
        attrs = schema.describe(name, per_width=grid.y is not None)
        if name != "density":
            attrs["comment"] = "0 where the road is empty"
        variables[name] = (("time", *grid.dims), values, attrs)
    coords = {"time": ("time", times, schema.describe("time")), **grid.coords()}
    attrs = schema.global_attrs(
        "field", "Kernel estimate", bandwidth_x=bandwidth[0], bandwidth_y=bandwidth[1]
    )
    return xr.Dataset(variables, coords, attrs)


def estimate(
    tracks: Tracks,
    times: np.ndarray,
    grid: Grid,
    bandwidth: tuple[float, float],
    *,
    speeds: bool = False,
    chunks: Any = None,
) -> Any:
    """Density, and speeds if asked, over (variable, time, row, column)."""
    shape = (3 if speeds else 1, times.size, *grid.shape)
    if chunks is None:
        fix = "Pass chunks='auto' to make it lazy, or use a smaller or coarser grid."
        checks.fits_in_memory(8.0 * np.prod(shape, dtype=float), "The field", fix)
        return _estimate(times, tracks, grid, bandwidth, speeds)
    import dask
    import dask.array as da

    size = chunks.get("time", "auto") if isinstance(chunks, dict) else chunks
    if size is True or size == "auto":
        size = max(int(4e6 / shape[0] / grid.x.size / grid.shape[0]), 1)
    elif not isinstance(size, int | np.integer) or not (size > 0 or size == -1):
        raise InputError(f"chunks must be 'auto' or a number of times, not {chunks!r}.")
    return da.blockwise(
        _estimate,
        "vtrc",
        da.from_array(times, chunks=size),
        "t",
        new_axes={"v": shape[0], "r": shape[2], "c": shape[3]},
        meta=np.empty((0,) * 4),
        tracks=dask.delayed(tracks.during(times.min(), times.max()), traverse=False),
        grid=dask.delayed(grid, traverse=False),
        bandwidth=bandwidth,
        speeds=speeds,
    )


def _estimate(
    times: np.ndarray,
    tracks: Tracks,
    grid: Grid,
    bandwidth: tuple[float, float],
    speeds: bool,
) -> np.ndarray:
    seen = tracks.at(times)
    if speeds:
        return paint(tracks, seen, times.size, grid, bandwidth)
    return sum_kernels(grid, bandwidth, times.size, seen.frame, (seen.x, seen.y))


def paint(
    tracks: Tracks,
    seen: Sightings,
    frames: int,
    grid: Grid,
    bandwidth: tuple[float, float],
) -> np.ndarray:
    """Density and both speeds of the vehicles seen."""
    velocities = present_velocities(tracks, seen) / KM_PER_H
    unknown = np.isnan(velocities[0])
    carried = np.where(unknown, 0.0, velocities)
    planes = sum_kernels(grid, bandwidth, frames, seen.frame, (seen.x, seen.y), carried)
    for frame in np.unique(seen.frame[unknown]):
        planes[1:, frame, planes[0, frame] > 0] = np.nan
    return planes


def check_bandwidth(bandwidth: Any) -> tuple[float, float]:
    widths = checks.numbers("bandwidth", bandwidth)
    if widths.size > 2 or (widths <= 0).any():
        raise InputError(f"bandwidth must be two positive widths, not {bandwidth!r}.")
    return widths[0], widths[1] if widths.size == 2 else PAPER_BANDWIDTH[1]


def choose_grid(
    traj: xr.Dataset,
    tracks: Tracks,
    bandwidth: tuple[float, float],
    *,
    dx: float,
    dy: float | None,
    x: tuple[float, float] | None,
    y: tuple[float, float] | None,
) -> Grid:
    """The grid that was asked for, with what was left out taken from the recording."""
    dx = checks.positive("dx", dx)
    # Vehicles that hardly move still need room for their kernels.
    margin = 4 * bandwidth[0] if np.ptp(tracks.x) < 4 * bandwidth[0] else 0.0
    along = _centres("x", x, traj, tracks.x, margin, dx, bandwidth[0])
    if dy is None:
        return Grid(along, dx)
    dy = checks.positive("dy", dy)
    across = _centres("y", y, traj, tracks.y, LANE_WIDTH / 2, dy, bandwidth[1])
    fix = "Pass x= and y=, or cut stray positions with .traffic.section(...)."
    checks.fits_in_memory(24.0 * along.size * across.size, "One frame", fix)
    return Grid(along, dx, across, dy)


def _centres(
    name: str,
    bounds: Any,
    traj: xr.Dataset,
    positions: np.ndarray,
    margin: float,
    step: float,
    width: float,
) -> np.ndarray:
    seen = positions.min(), positions.max()
    if bounds is None:
        bounds = traj.attrs.get(f"section_{name}")
    if bounds is None:
        bounds = np.floor((seen[0] - margin) / step) * step, seen[1] + margin
    low, high = checks.interval(name, bounds)
    if high < seen[0] - 4 * width or low > seen[1] + 4 * width:
        raise InputError(
            f"{name}=({low:g}, {high:g}) is empty: the vehicles are between "
            f"{seen[0]:g} and {seen[1]:g} m."
        )
    count = max(np.ceil((high - low) / step - 1e-6), 2)
    if count > 1e7:
        raise InputError(
            f"A grid from {name} = {low:g} to {high:g} m would have {count:.3g} cells "
            f"in that direction and not fit in memory. Pass {name}=(from, to), or cut "
            "stray positions with .traffic.section(...)."
        )
    if step > 2 * width:
        warn(
            f"Cells of d{name} = {step:g} m are too coarse for a kernel {width:g} m "
            "wide, so vehicles are miscounted. Widen the bandwidth or refine the grid."
        )
    return low + (np.arange(count) + 0.5) * step


def warn_without_past(tracks: Tracks, times: np.ndarray) -> None:
    samples = np.diff(tracks.offsets)

    def present(sample: int) -> np.ndarray:
        """How many vehicles are past their sample of that number, and not yet gone."""
        first, last = (
            o[samples > sample] for o in (tracks.offsets[:-1], tracks.offsets[1:])
        )
        come = np.sort(tracks.time[first + sample]).searchsorted(
            times + INSTANT, "right"
        )
        return come - np.sort(tracks.time[last - 1]).searchsorted(times - INSTANT)

    unknown = times[(present(0) > 0) & (present(1) == 0)]
    if unknown.size:
        warn(
            f"No vehicle has a past at {unknown[0]:g} s, so the speeds there are NaN, "
            "and ARZ would start from its closure. Choose a slightly later time."
        )
