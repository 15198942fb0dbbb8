"""Where a drift across the road stops making sense."""

import numpy as np

from trafficxr.errors import warn
from trafficxr.fields.grid import Grid
from trafficxr.models.base import Model
from trafficxr.units import KM_PER_H

#: Once traffic has drifted by this share of the width, a lane's worth is at the wall.
_FAR = 0.25


def warn_of_pile_up(model: Model, grid: Grid, duration: float, boundary: str) -> None:
    """Warn if the lateral closure has the time to press traffic against an edge."""
    if model._drift is None or grid.y is None or boundary == "periodic":
        return
    sideways = abs(model._drift.free_speed) * KM_PER_H
    drift = sideways * duration
    if not np.any(drift > _FAR * grid.width):
        return
    if not boundary.startswith("open") and not boundary.endswith("closed"):
        # Traffic then comes fresh from upstream, and drifts only while it crosses.
        along = np.maximum(abs(model.flux_x.free_speed) * KM_PER_H, 1e-9)
        drift = np.minimum(drift, sideways * (grid.exit - grid.entrance) / along)
    if (farthest := float(np.max(drift))) > _FAR * grid.width:
        warn(
            f"flux_y moves traffic {farthest:.3g} m sideways in this run, on a road "
            f"{grid.width:g} m wide, so it piles up at one edge and may form a queue "
            "that no road has. That drift describes seconds. For longer runs put a "
            f"txr.LaneChoice in its place or leave it out, as in "
            f"txr.{type(model).__name__}(model.flux_x), or run in 1D."
        )
