"""Trajectories from above and over time."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection

from trafficxr import units
from trafficxr.plotting.axes import COLOURS, GREY, LABELS, SPEED_MAP, panels
from trafficxr.trajectories.lanes import lane_changes
from trafficxr.trajectories.rows import in_order
from trafficxr.trajectories.tracks import Tracks

#: More points than this cannot be seen, and make drawing slow.
_MOST_POINTS = 60_000


def paths(traj: xr.Dataset, *, ax: Any = None) -> Any:
    """Each vehicle's path on the road, with lane changers marked."""
    (ax,) = panels(ax, 1, 1, (9, 3.2))
    traj = in_order(traj)
    tracks, counts = Tracks.of(traj), lane_changes(traj)
    rows = _thinned(tracks)
    points = np.c_[tracks.x[rows], tracks.y[rows]]
    lines = np.split(points, np.searchsorted(rows, tracks.offsets[1:-1]))
    changes = counts["changes"].values[tracks.owner] > 0
    share = float(counts["share"])
    faint = float(np.clip(8 / np.sqrt(changes.size), 0.1, 0.9))
    for chosen, colour, text in (
        (~changes, GREY, f"keep their lane: {1 - share:.0%}"),
        (changes, COLOURS[0], f"change lane: {share:.0%}"),
    ):
        some = [lines[vehicle] for vehicle in np.flatnonzero(chosen)]
        ax.add_collection(LineCollection(some, color=colour, lw=0.8, alpha=faint))
        ax.plot([], [], color=colour, label=text)
    ax.autoscale_view()
    ax.margins(x=0)
    ax.set(xlabel=LABELS["x"], ylabel=LABELS["y"])
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    return ax


def time_space(traj: xr.Dataset, *, ax: Any = None) -> Any:
    """Each vehicle's position over time, coloured by its speed."""
    (ax,) = panels(ax, 1, 1, (9, 3.8))
    tracks = Tracks.of(traj)
    rows = _thinned(tracks)
    points = np.c_[tracks.time[rows], tracks.x[rows]]
    joined = (np.diff(tracks.vehicle[rows]) == 0) & (np.diff(points[:, 0]) > 0)
    segments = np.stack([points[:-1], points[1:]], axis=1)[joined]
    duration, distance = (segments[:, 1] - segments[:, 0]).T
    speed = distance / duration / units.KM_PER_H
    width = float(np.clip(25 / np.sqrt(traj.sizes["vehicle"]), 0.3, 1.5))
    lines = LineCollection(list(segments), array=speed, cmap=SPEED_MAP, lw=width)
    lines.set_clim(0, max(1, np.quantile(speed, 0.99)) if speed.size else 1)
    lines.set_rasterized(True)
    ax.add_collection(lines)
    ax.margins(0)
    ax.autoscale_view()
    ax.set(xlabel=LABELS["time"], ylabel=LABELS["x"])
    ax.figure.colorbar(lines, ax=ax, label=LABELS["speed_x"], extend="max", pad=0.02)
    return ax


def _thinned(tracks: Tracks) -> np.ndarray:
    """Evenly spaced rows, with each vehicle's first and last."""
    keep = np.zeros(tracks.time.size, bool)
    keep[:: 1 + keep.size // _MOST_POINTS] = True
    seen = np.flatnonzero(np.diff(tracks.offsets))
    keep[tracks.offsets[seen]] = keep[tracks.offsets[seen + 1] - 1] = True
    return np.flatnonzero(keep)
