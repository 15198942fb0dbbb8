"""One picture of the road from above, in its true proportions."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.collections import PolyCollection
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from trafficxr import schema
from trafficxr.errors import InputError
from trafficxr.plotting.axes import LABELS, panels
from trafficxr.plotting.frames import extent
from trafficxr.trajectories.tracks import Tracks

#: A road that is longer than this many widths would be a hairline, and is stretched.
_LONGEST = 40
_CAR = {"length": 4.5, "width": 1.8}
_CORNERS = np.array([[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]])


def road_panels(ax: Any, field: xr.Dataset, rows: int) -> list[Any]:
    """Axes for `rows` pictures of the road, one above the other."""
    if "y" not in field["density"].dims:
        raise InputError(
            "A map needs a 2D field. For a 1D one, use kind='profile' or 'time-space'."
        )
    length, width = (np.ptp(extent(field, name)) for name in "xy")
    stretch = float(np.ceil(length / width / _LONGEST))
    shape = stretch * width / length
    height = min(8 * shape, 3)
    axes = panels(_stack(rows, height / shape, height) if ax is None else ax, rows, 1)
    for panel in axes:
        panel.set(aspect=stretch, ylabel=LABELS["y"])
        panel.locator_params(axis="y", nbins=int(np.clip(4 * height, 1, 4)))
    note = f"; y is stretched {stretch:g} times" if stretch > 1 else ""
    axes[-1].set_xlabel(LABELS["x"] + note)
    return axes


def _stack(rows: int, width: float, height: float) -> Any:
    """Panels of this size in inches. Automatic layout copes badly with thin ones."""
    above, below, between = 0.35, 1.25, 0.4
    across = max(width + 1.2, 6.5)
    down = above + rows * height + (rows - 1) * between + below
    left = (across - width + 0.4) / 2
    margins = {
        "left": left / across,
        "right": (left + width) / across,
        "bottom": below / down,
        "top": 1 - above / down,
        "hspace": between / height,
    }
    return plt.subplots(rows, figsize=(across, down), sharex=True, gridspec_kw=margins)[
        1
    ]


def draw_road(ax: Any, density: xr.DataArray, title: str, **colours: Any) -> Any:
    """Draw values over (x, y), and return the image."""
    grid = density.to_dataset(name="density")
    image = ax.imshow(
        density.transpose("y", "x").values,
        origin="lower",
        extent=extent(grid, "x") + extent(grid, "y"),
        aspect=ax.get_aspect(),
        **colours,
    )
    ax.set_title(title, loc="left", fontsize="medium", pad=3)
    return image


def add_scale(axes: list[Any], images: dict[str, Any]) -> None:
    """Colour bars, by label, side by side under the road: it is too thin for one."""
    last = axes[-1]
    for place, (label, image) in enumerate(images.items()):
        left = (place + 0.5) / len(images) - 0.2
        # Across in shares of the road, and down in inches, whatever its proportions.
        frame = blended_transform_factory(
            last.transAxes,
            last.figure.dpi_scale_trans + ScaledTranslation(0, 0, last.transAxes),
        )
        bar = last.inset_axes((left, -0.68, 0.4, 0.12), transform=frame)
        last.figure.colorbar(image, cax=bar, label=label, orientation="horizontal")


class Outlines:
    """The vehicles of a recording as rectangles; a car's size where none is known."""

    def __init__(self, traj: xr.Dataset) -> None:
        schema.require(traj, "vehicles=", "trajectories")
        self._tracks = Tracks.of(traj)
        usual = xr.DataArray(np.ones(traj.sizes["vehicle"]), dims="vehicle")
        self._sizes = np.transpose(
            [traj.get(name, usual * car).fillna(car) for name, car in _CAR.items()]
        )

    def at(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        """Where the present vehicles are in the Dataset, and their four corners."""
        self._tracks.require_recorded(np.array([time]))
        seen = self._tracks.at(np.array([time]))
        centres = np.c_[seen.x, seen.y]
        vehicles = self._tracks.owner[seen.vehicle]
        return vehicles, centres[:, None] + self._sizes[vehicles, None] * _CORNERS

    def draw(self, ax: Any, time: float) -> PolyCollection:
        boxes = PolyCollection(list(self.at(time)[1]), fc="none", ec="black", lw=0.7)
        ax.add_collection(boxes, autolim=False)
        return boxes
