"""A road's lanes side by side."""

from itertools import cycle
from typing import Any

import xarray as xr

from trafficxr import checks
from trafficxr.measures.by_lane import by_lane
from trafficxr.plotting.axes import (
    COLOURS,
    DENSITY_MAP,
    LABELS,
    SPEED_MAP,
    drawn,
    literal,
    panels,
)
from trafficxr.plotting.frames import at_times, single

#: A lane with less than this, in veh/km, is drawn without a speed.
_EMPTY = 0.01


def lanes(
    field: xr.Dataset, *, time: Any = None, variable: str = "density", ax: Any = None
) -> Any:
    """A time-space diagram of each lane or, at one time, their profiles."""
    field = single(by_lane(field), keep={"lane"})
    known = [name for name in ("density", "flow_x", "speed_x") if name in field]
    checks.one_of("variable", variable, known)
    if time is not None or field.sizes["time"] == 1:
        field = at_times(field, time, 1)
    values = field[variable]
    if variable == "speed_x":
        values = values.where(field["density"] > _EMPTY)
    values = values.transpose("lane", "x", "time").compute()
    names = [f"lane {literal(label)}" for label in values["lane"].values]
    names[0], names[-1] = f"{names[0]} (left)", f"{names[-1]} (right)"
    if time is not None or values.sizes["time"] == 1:
        return _profiles(values, names, ax)
    axes = panels(ax, 1, len(names), (1.5 + 2.6 * len(names), 3.8), sharey=True)
    colours = SPEED_MAP if variable == "speed_x" else DENSITY_MAP
    scale: dict[str, Any] = {
        "cmap": colours,
        "vmin": 0,
        "vmax": float(values.max()) or 1,
    }
    for panel, lane, name in zip(axes, values, names, strict=True):
        mesh = panel.pcolormesh(lane["time"], lane["x"], lane, rasterized=True, **scale)
        panel.set_title(name, loc="left", fontsize="medium")
        panel.set_xlabel(LABELS["time"])
    axes[0].set_ylabel(LABELS["x"])
    axes[0].figure.colorbar(mesh, ax=axes, label=LABELS[variable], pad=0.02)
    return drawn(axes)


def _profiles(values: xr.DataArray, names: list[str], ax: Any) -> Any:
    """A panel for each time."""
    count = values.sizes["time"]
    axes = panels(ax, count, 1, (9, 0.8 + 2.6 * count), sharex=True)
    for panel, state in zip(axes, values.transpose("time", ...), strict=True):
        for lane, name, colour in zip(state, names, cycle(COLOURS)):
            panel.plot(lane["x"], lane, color=colour, label=name)
        panel.margins(x=0)
        panel.set_title(
            f"t = {float(state['time']):.10g} s", loc="left", fontsize="medium"
        )
        panel.set(ylabel=LABELS[str(values.name)], ylim=(0, None))
    axes[-1].set_xlabel(LABELS["x"])
    axes[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False)
    return drawn(axes)
