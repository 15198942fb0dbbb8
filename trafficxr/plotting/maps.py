"""Density on the road, alone and beside what happened."""

from typing import Any

import numpy as np
import xarray as xr

from trafficxr import schema
from trafficxr.plotting.axes import AREA_DENSITY, DENSITY_MAP, DIFFERENCE_MAP, drawn
from trafficxr.plotting.frames import at_times, beside, single
from trafficxr.plotting.road import Outlines, add_scale, draw_road, road_panels
from trafficxr.plotting.time_space import compare_time_space


def density_map(
    field: xr.Dataset,
    *,
    time: Any = None,
    vehicles: xr.Dataset | None = None,
    ax: Any = None,
) -> Any:
    """Density from above, at one or several times."""
    field = at_times(single(field), time, 3 if ax is None else np.size(ax))
    outlines = None if vehicles is None else Outlines(vehicles)
    density = field["density"].compute()
    axes = road_panels(ax, field, field.sizes["time"])
    colours = density_colours(density)
    for panel, frame in zip(axes, density.transpose("time", ...), strict=True):
        moment = float(frame["time"])
        image = draw_road(panel, frame, f"t = {moment:.10g} s", **colours)
        if outlines:
            outlines.draw(panel, moment)
    add_scale(axes, {AREA_DENSITY: image})
    return drawn(axes)


def comparison(
    run: xr.Dataset, *, observed: xr.Dataset, time: Any = None, ax: Any = None
) -> Any:
    """The initial, simulated and observed density, and the difference."""
    run = single(run)
    last = float(at_times(run, time, 1)["time"][-1])
    end, real = beside(run.sel(time=[last]), observed)
    if "y" not in real.dims:
        return compare_time_space(*beside(run.sel(time=slice(last)), observed), ax)
    run, first = run.sel(x=end["x"], y=end["y"]), float(run["time"][0])
    initial, simulated, truth = (
        field["density"].isel(time=0).compute() for field in (run, end, real)
    )
    axes = road_panels(ax, run, 4)
    colours = density_colours(initial, simulated, truth)
    draw_road(axes[0], initial, f"initial, t = {first:.10g} s", **colours)
    draw_road(axes[1], simulated, f"simulated, t = {last:.10g} s", **colours)
    image = draw_road(axes[2], truth, f"observed, t = {last:.10g} s", **colours)
    if schema.kind_of(observed) == "trajectories":
        outlines = Outlines(observed)
        for panel, moment in zip(axes, (first, last, last), strict=False):
            outlines.draw(panel, moment)
    difference = simulated - truth.variable
    title = "simulated − observed"
    if truth.sum() > 0:
        title += (
            f" (relative L1 error {float(abs(difference).sum() / truth.sum()):.2f})"
        )
    top = colours["vmax"]
    signed = draw_road(
        axes[3], difference, title, cmap=DIFFERENCE_MAP, vmin=-top, vmax=top
    )
    add_scale(axes, {AREA_DENSITY: image, "difference (veh/km per m)": signed})
    return drawn(axes)


def density_colours(*densities: xr.DataArray) -> dict[str, Any]:
    """One colour scale for several pictures."""
    low = min(0, *(float(density.min()) for density in densities))
    high = max(float(density.max()) for density in densities)
    return {"cmap": DENSITY_MAP, "vmin": low, "vmax": high if high > low else low + 1}
