"""The field and the boundary data that a model with a `LaneChoice` runs on."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from trafficxr import schema
from trafficxr.errors import InputError, warn
from trafficxr.fields.grid import Grid
from trafficxr.fields.lanes import as_rows, lane_edges
from trafficxr.models.lane_choice import LaneChoice
from trafficxr.models.road import Feature, LaneClosure

#: No lane is narrower or wider than this, in m.
_POSSIBLE = (2.0, 6.0)


def checked_rows(field: xr.Dataset, choice: LaneChoice) -> xr.Dataset:
    """A field by lane as the rows of one road."""
    if field.sizes["lane"] != choice.lanes:
        raise InputError(
            f"The LaneChoice has shares for {choice.lanes} lanes, which do not match "
            f"the field's {field.sizes['lane']}. Give a share for each lane."
        )
    return as_rows(field)


def boundary_rows(data: xr.Dataset, field: xr.Dataset) -> xr.Dataset:
    """Boundary data for a `field` by lane: its lanes as rows, or the whole road."""
    if schema.kind_of(data) != "field" or "y" in data.dims:
        raise InputError(
            "A field by lane has no y, so its boundary data must be by lane too, or of "
            "the whole road. Use .traffic.edie(..., by_lane=True) on trajectories, or "
            ".traffic.by_lane() on a 2D field."
        )
    if "lane" not in data.dims:
        return data
    if "lane_y" in field.coords:
        return as_rows(data.assign_coords(lane_y=field["lane_y"].variable))
    return as_rows(data.drop_vars("lane_y", errors="ignore"))


def checked_edges(
    choice: LaneChoice, grid: Grid, features: Sequence[Feature]
) -> np.ndarray:
    """Where the lanes lie on a 2D grid, once they are known to match the road."""
    edges = lane_edges(grid, choice.lanes, choice.lines)
    for feature in features:
        if isinstance(feature, LaneClosure) and feature.lanes != choice.lanes:
            raise InputError(
                f"The LaneChoice has shares for {choice.lanes} lanes, which do not "
                f"match the LaneClosure's lanes={feature.lanes:g}."
            )
    width = float(np.median(np.diff(edges))) * grid.dy
    if not _POSSIBLE[0] <= width <= _POSSIBLE[1]:
        warn(
            f"The LaneChoice has shares for {choice.lanes} lanes, which makes each "
            f"{width:.2g} m wide on this field. Check that they match the road's lanes."
        )
    return edges
