"""What all figures share: colours, labels with units, and where to draw."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from trafficxr.errors import InputError

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ["#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]
GREY = "#6b6b6b"
DENSITY_MAP, SPEED_MAP, DIFFERENCE_MAP = "YlOrRd", "viridis", "RdBu_r"

LABELS = {
    "time": "time (s)",
    "x": "x (m)",
    "y": "y (m)",
    "density": "density (veh/km)",
    "flow_x": "flow along (veh/h)",
    "flow_y": "flow across (veh/h)",
    "speed_x": "speed along (km/h)",
    "speed_y": "speed across (km/h)",
    "occupancy": "occupancy",
}
AREA_DENSITY = "density (veh/km per m)"
_UNITS = {"km h-1": "km/h", "km-1": "veh/km", "h-1": "veh/h"}


def label(variable: Any) -> str:
    """The name of any other variable, with its units."""
    units = variable.attrs.get("units", "1")
    name = literal(variable.name)
    return name if units == "1" else f"{name} ({_UNITS.get(units, units)})"


def literal(text: Any) -> str:
    """Text that Matplotlib will not read as a formula."""
    return str(text).replace("$", r"\$")


def panels(
    ax: Any, rows: int, columns: int, size: Any = None, **options: Any
) -> list[Axes]:
    """The caller's axes, or those of a new figure, in reading order."""
    if ax is None:
        _, ax = plt.subplots(
            rows, columns, figsize=size, layout="constrained", **options
        )
    axes = list(np.ravel(ax))
    if len(axes) != rows * columns or not all(isinstance(a, Axes) for a in axes):
        raise InputError(
            f"This plot has {rows * columns} panels, so ax must hold as many Axes: "
            f"use plt.subplots({rows}, {columns})."
        )
    return axes


def drawn(axes: list[Axes]) -> Any:
    """What a plot returns: its Axes, or the figure if it has several panels."""
    return axes[0] if len(axes) == 1 else axes[0].figure
