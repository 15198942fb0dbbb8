"""The frames behind the report's time slider."""

from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.image import imsave

from trafficxr.plotting.axes import DENSITY_MAP
from trafficxr.plotting.frames import extent
from trafficxr.plotting.road import Outlines
from trafficxr.report.analysis import Analysis
from trafficxr.report.figures import close_up


def player(analysis: Analysis) -> dict[str, Any]:
    """Forecast and observed density at each time, with the vehicles as boxes."""
    run, traj = close_up(analysis), analysis.traj
    forecast, observed = (
        density.transpose("time", "y", "x").values
        for density in (run["density"], run.traffic.observed(traj))
    )
    top = max(forecast.max(), observed.max())
    (low, high), (right, left) = extent(run, "x"), extent(run, "y")
    outlines, times = Outlines(traj), run["time"].values
    frames = []
    for time, ours, theirs in zip(times, forecast, observed, strict=True):
        vehicles, corners = outlines.at(time)
        boxes = [
            # In the picture's own axes, whose y points down.
            (name, x0 - low, left - y1, x1 - x0, y1 - y0)
            for name, ((x0, y0), _, (x1, y1), _) in zip(
                traj["vehicle"].values[vehicles], corners, strict=True
            )
            if x1 > low and x0 < high
        ]
        text, title = f"{time - times[0]:.1f} s ahead (t = {time:.1f} s)", "forecast"
        if theirs.sum() > 0:
            title += f", error here {np.abs(ours - theirs).sum() / theirs.sum():.2f}"
        images = {title: _image(ours, top), "observed": _image(theirs, top)}
        frames.append({"text": text, "images": images, "boxes": boxes})
    return {
        "frames": frames,
        "x": (low, high),
        "width": left - right,
        "top": top,
        "scale": _image(np.linspace(0, top, 64)[None], top),
    }


def _image(density: np.ndarray, top: float) -> bytes:
    buffer = BytesIO()
    imsave(buffer, density, vmin=0, vmax=top, cmap=DENSITY_MAP, origin="lower")
    return buffer.getvalue()
