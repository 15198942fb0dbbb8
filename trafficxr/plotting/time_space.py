"""A field over time and position, all lanes together."""

from typing import Any

import xarray as xr

from trafficxr.errors import InputError
from trafficxr.plotting.axes import (
    DENSITY_MAP,
    DIFFERENCE_MAP,
    LABELS,
    SPEED_MAP,
    drawn,
    panels,
)
from trafficxr.plotting.frames import all_lanes, single


def time_space(field: xr.Dataset, *, variable: str = "density", ax: Any = None) -> Any:
    """Density or a speed over time and position."""
    values = _over_time(single(field), variable)
    (ax,) = panels(ax, 1, 1, (9, 3.6))
    colours: dict[str, Any] = {"cmap": DENSITY_MAP, "vmin": min(0, float(values.min()))}
    if variable == "speed_x":
        colours["cmap"] = SPEED_MAP
    elif variable == "speed_y":
        colours = _signed(values)
    ax.figure.colorbar(_mesh(ax, values, colours), label=LABELS[variable], pad=0.02)
    ax.set_xlabel(LABELS["time"])
    return ax


def compare_time_space(run: xr.Dataset, truth: xr.Dataset, ax: Any) -> Any:
    """The simulated and the observed density of a 1D run, and the difference."""
    simulated, observed = (_over_time(field, "density") for field in (run, truth))
    axes = panels(ax, 3, 1, (9, 6.5), sharex=True)
    top = float(max(simulated.max(), observed.max()))
    for panel, values in zip(axes, (simulated, observed), strict=False):
        mesh = _mesh(panel, values, {"cmap": DENSITY_MAP, "vmin": 0, "vmax": top})
    figure, difference = axes[0].figure, simulated - observed.variable
    figure.colorbar(mesh, ax=axes[:2], label=LABELS["density"], aspect=40, pad=0.02)
    mesh = _mesh(axes[2], difference, _signed(difference))
    figure.colorbar(mesh, ax=axes[2], label="difference (veh/km)", pad=0.02)
    titles = "simulated", "observed", "simulated − observed"
    for panel, title in zip(axes, titles, strict=True):
        panel.set_title(title, loc="left", fontsize="medium")
    axes[2].set_xlabel(LABELS["time"])
    return drawn(axes)


def _over_time(field: xr.Dataset, variable: str) -> xr.DataArray:
    if field.sizes["time"] < 2:
        raise InputError(
            "A time-space diagram needs several times: pass every= to simulate, or "
            "use kind='profile'."
        )
    return all_lanes(field, variable).sortby("time").transpose("x", "time").compute()


def _signed(values: xr.DataArray) -> dict[str, Any]:
    top = float(abs(values).max()) or 1
    return {"cmap": DIFFERENCE_MAP, "vmin": -top, "vmax": top}


def _mesh(ax: Any, values: xr.DataArray, colours: dict[str, Any]) -> Any:
    ax.set_ylabel(LABELS["x"])
    return ax.pcolormesh(
        values["time"], values["x"], values, rasterized=True, **colours
    )
