"""Fundamental diagrams: density, flow and speed, averaged over a section and a time."""

from itertools import pairwise

import numpy as np
import xarray as xr

from trafficxr import checks, schema
from trafficxr.border.unrecorded import stated
from trafficxr.diagrams.cells import average_cells, recorded_edges
from trafficxr.diagrams.instants import count_vehicles
from trafficxr.errors import InputError
from trafficxr.fields.grid import cell_size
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

    A field with a dimension ``lane`` is one road. For one lane, select it first.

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
    result = _average(state, dt, window, moving, stated(ds.attrs)[:, 1])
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
    if "time" in field.indexes and not field.indexes["time"].is_monotonic_increasing:
        field = field.sortby("time")
    step, edges = cell_size(field, "time"), recorded_edges(field, "x")
    stride = max(1, round(dt / step)) if dt else 1
    cells = edges.size - 1
    count = _sections(edges[-1] - edges[0], dx, cells)
    cuts = np.linspace(0, cells, count + 1).round().astype(int)
    state = average_cells(field.isel(time=slice(None, None, stride)), cuts)
    across = (
        recorded_edges(field, "y")[[0, -1]] if "y" in field["density"].dims else None
    )
    return state, stride * step, edges[cuts], across


def _sections(length: float, dx: float | None, most: int) -> int:
    count = max(1, round(length / dx)) if dx else 1
    if count > most:
        raise InputError(
            f"dx={dx:g} m cuts {length:g} m of road into {count} sections, which is "
            "finer than the data. Raise dx."
        )
    return count


def _average(
    state: xr.Dataset, dt: float, window: float, moving: bool, restarts: np.ndarray
) -> xr.Dataset:
    """Average over windows, which begin anew with each recording."""
    times = state["time"].values
    if window < dt * (1 - 1e-3):
        raise InputError(
            f"window={window:g} s is shorter than the {dt:g} s between counts. Raise "
            "window, or lower dt."
        )
    weight = state["weight"] if "weight" in state else xr.ones_like(state["time"])
    lasts = dt * weight.max([dim for dim in weight.dims if dim != "time"]).values
    gaps = np.flatnonzero(np.diff(times) > 1.5 * dt) + 1
    cuts = np.unique([0, *gaps, *times.searchsorted(restarts - INSTANT), times.size])
    begin, end = np.hstack(
        [a + _windows(lasts[a:b], dt, window, moving) for a, b in pairwise(cuts)]
    )
    if not begin.size:
        raise InputError(
            f"The recording lasts {times[-1] - times[0]:g} s, too short for "
            f"window={window:g} s. Pass a shorter window."
        )

    def total(values: np.ndarray) -> np.ndarray:
        # Sum each window by itself, so that an empty road stays exactly zero.
        padded = np.concatenate([values, values[..., :1]], axis=-1)
        return np.add.reduceat(padded, np.c_[begin, end].ravel(), axis=-1)[..., ::2]

    core = [["time"]]
    sums = xr.apply_ufunc(
        total,
        (state * weight).assign(weight=weight.variable.to_base_variable()),
        input_core_dims=core,
        output_core_dims=core,
        exclude_dims={"time"},
    )
    result = sums.drop_vars("weight") / sums["weight"]
    bounds = np.c_[times[begin] - dt / 2, times[end - 1] + dt / 2]
    return _bounded(result, "time", ("time",), bounds)


def _windows(lasts: np.ndarray, dt: float, window: float, moving: bool) -> np.ndarray:
    """Where each window begins and ends, among even times that last so long."""
    if moving:
        size = round(window / dt)
        begin = np.arange(lasts.size - size + 1)
        return np.array([begin, begin + size])
    block = (dt * (np.arange(lasts.size) + 0.5) // window).astype(int)
    begin = np.flatnonzero(np.diff(block, prepend=-1))
    full = np.add.reduceat(lasts, begin) >= window / 2 * (1 - 1e-6)
    return np.array([begin, np.r_[begin[1:], lasts.size]])[:, full]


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
