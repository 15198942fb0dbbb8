"""Fundamental diagrams: density, flow and speed, averaged over a section and a time."""

import numpy as np
import xarray as xr

from trafficxr import checks, schema
from trafficxr.diagrams.cells import average_cells, cell_edges
from trafficxr.diagrams.instants import count_vehicles
from trafficxr.errors import InputError
from trafficxr.trajectories.tracks import INSTANT, Tracks


def diagram(
    ds: xr.Dataset,
    *,
    dt: float | None = None,
    window: float = 60,
    dx: float | None = None,
    moving: bool = False,
) -> xr.Dataset:
    """Measure the fundamental diagram of trajectories or of a measured field.

    Every `dt`, density is the number of vehicles in the section over its length, and
    flow is density times their mean velocity. A vehicle's velocity is the least-squares
    slope of its positions in the section. Density and flow are then averaged over
    `window`, and speed is their ratio, or 0 if the road stayed empty. One slope stands
    for a vehicle's whole stay, so in stop-and-go traffic keep sections to about 100 m.

    Parameters
    ----------
    dt
        Time between counts, in s: by default 1 for trajectories, and every time of a
        field.
    window
        Length of the average, in s. A last block of less than half of it is left out.
    dx
        Split the road into sections of about this length, in m, along a dimension
        ``section``. By default the whole road is one section.
    moving
        Slide the window by `dt`, instead of averaging consecutive blocks.

    Returns
    -------
    xarray.Dataset
        ``density`` (veh/km), ``flow_x``, ``flow_y`` (veh/h), ``speed_x`` and
        ``speed_y`` (km/h) over ``time``, for all lanes together. A field without
        lateral speeds gives no ``flow_y`` or ``speed_y``.

    Examples
    --------
    >>> diagram = txr.load_sample().traffic.diagram(window=60, dx=100)
    >>> diagram.density.sizes
    Frozen({'section': 3, 'time': 20})
    """
    window = checks.positive("window", window)
    dt = None if dt is None else checks.positive("dt", dt)
    dx = None if dx is None else checks.positive("dx", dx)
    measure = _of_field if schema.kind_of(ds) == "field" else _of_trajectories
    state, dt, edges, across = measure(ds, dt, dx)
    result = _average(state, dt, window, moving)
    for axis in "xy":
        if f"flow_{axis}" in result:
            speed = result[f"flow_{axis}"] / result.density.where(result.density > 0)
            result[f"speed_{axis}"] = speed.fillna(0)
    for name in result.data_vars:
        result[name].attrs = schema.describe(str(name))
    result = _bounded(result, "x", ("section",), np.c_[edges[:-1], edges[1:]])
    if across is not None:
        result = _bounded(result, "y", (), np.asarray(across, float))
    result.attrs = schema.global_attrs(
        "diagram",
        "Fundamental diagram",
        dt=dt,
        window=window,
        averaging="moving" if moving else "blocks",
    )
    if "source" in ds.attrs:
        result.attrs["source"] = ds.attrs["source"]
    return result.isel(section=0) if dx is None else result


_Measured = tuple[xr.Dataset, float, np.ndarray, np.ndarray | None]


def _of_trajectories(traj: xr.Dataset, dt: float | None, dx: float | None) -> _Measured:
    tracks = Tracks.of(traj)
    low, high = traj.attrs.get("section_x", (tracks.x.min(), tracks.x.max()))
    if not low < high:
        raise InputError(f"Every sample is at x = {low:g} m: the road has no length.")
    count = _sections(high - low, dx, tracks.x.size)
    edges = np.linspace(low, high, count + 1)
    across = traj.attrs.get("section_y", np.array([tracks.y.min(), tracks.y.max()]))
    dt = dt or 1.0
    return count_vehicles(traj, tracks, edges, dt), dt, edges, across


def _of_field(field: xr.Dataset, dt: float | None, dx: float | None) -> _Measured:
    if "time" not in field["density"].dims:
        raise InputError(
            "A diagram needs a field over several times: make one with "
            ".traffic.edie(...) or txr.read_field."
        )
    step, edges = schema.spacing(field, "time"), cell_edges(field, "x")
    stride = max(1, round(dt / step)) if dt else 1
    cells = edges.size - 1
    count = _sections(edges[-1] - edges[0], dx, cells)
    cuts = np.linspace(0, cells, count + 1).round().astype(int)
    state = average_cells(field.isel(time=slice(None, None, stride)), cuts)
    across = cell_edges(field, "y")[[0, -1]] if "y" in field["density"].dims else None
    return state, stride * step, edges[cuts], across


def _sections(length: float, dx: float | None, most: int) -> int:
    count = max(1, round(length / dx)) if dx else 1
    if count > most:
        raise InputError(
            f"dx={dx:g} m cuts {length:g} m of road into {count} sections, which is "
            "finer than the data. Raise dx."
        )
    return count


def _average(state: xr.Dataset, dt: float, window: float, moving: bool) -> xr.Dataset:
    times = state["time"].values
    if window < dt * (1 - 1e-3):
        raise InputError(
            f"window={window:g} s is shorter than the {dt:g} s between counts. Raise "
            "window, or lower dt."
        )
    if moving:
        size = round(window / dt)
        begin = np.arange(times.size - size + 1)
        end = begin + size
    else:
        block = (dt * (np.arange(times.size) + 0.5) // window).astype(int)
        begin = np.flatnonzero(np.diff(block, prepend=-1))
        end = np.r_[begin[1:], times.size]
        full = (end - begin) * dt >= window / 2 - INSTANT
        begin, end = begin[full], end[full]
    if not begin.size:
        raise InputError(
            f"The recording lasts {times[-1] - times[0]:g} s, too short for "
            f"window={window:g} s. Pass a shorter window."
        )

    def mean(values: np.ndarray) -> np.ndarray:
        # Sum each window by itself, so that an empty road stays exactly zero.
        padded = np.concatenate([values, values[..., :1]], axis=-1)
        sums = np.add.reduceat(padded, np.c_[begin, end].ravel(), axis=-1)
        return sums[..., ::2] / (end - begin)

    core = [["time"]]
    result = xr.apply_ufunc(
        mean, state, input_core_dims=core, output_core_dims=core, exclude_dims={"time"}
    )
    bounds = np.c_[times[begin] - dt / 2, times[end - 1] + dt / 2]
    return _bounded(result, "time", ("time",), bounds)


def _bounded(
    ds: xr.Dataset, name: str, dims: tuple[str, ...], bounds: np.ndarray
) -> xr.Dataset:
    """Add a coordinate at the middle of its bounds, and the bounds."""
    attrs, unfilled = schema.describe(name), {"_FillValue": None}
    ends = attrs | {"long_name": f"bounds of {name}"}
    return ds.assign_coords(
        {
            name: xr.Variable(dims, bounds.mean(axis=-1), attrs, unfilled),
            f"{name}_bounds": xr.Variable((*dims, "bounds"), bounds, ends, unfilled),
        }
    )
