"""Fields and diagrams, as xarray's operations leave them."""

import numpy as np
import xarray as xr

from trafficxr import schema
from trafficxr.border.lanes import one_road
from trafficxr.errors import InputError, warn

_PER_WIDTH = "km-1 m-1"


def checked_field(field: xr.Dataset) -> xr.Dataset:
    """The field with rising x and y."""
    variables = field.variables
    density = variables["density"]
    if "y" not in density.dims and density.attrs.get("units") == _PER_WIDTH:
        _lost_width(field)
    for name in ("x", "y"):
        axis = variables.get(name)
        if axis is not None and axis.dims == (name,) and axis.dtype.kind in "fiu":
            centres = schema.coordinate(field, name)
            if np.count_nonzero(centres[1:] < centres[:-1]):
                field = field.isel({name: np.argsort(centres, kind="stable")})
    return field


def checked_diagram(diagram: xr.Dataset) -> xr.Dataset:
    """Refuse one place of a 2D field, which only looks like a diagram."""
    if diagram.variables["density"].attrs.get("units") == _PER_WIDTH and (
        "y" in diagram.variables
    ):
        raise InputError(
            "This density is per metre of width, as in a 2D field. For the diagram of "
            "the whole road, call .traffic.diagram() on the field."
        )
    return diagram


def as_measured(field: xr.Dataset) -> xr.Dataset:
    """Let the part of a cell that was recorded stand for the whole cell."""
    if "coverage" not in field.variables:
        return field
    share = field.variables["coverage"].clip(max=1)
    share = share.where(share > 0)
    names = {"density", "flow_x", "flow_y"} & set(field.data_vars)
    whole = {name: field.variables[name] / share for name in names}
    for name, values in whole.items():
        values.attrs = field.variables[name].attrs
    return field.assign(whole)


def as_one_measured_road(field: xr.Dataset) -> xr.Dataset:
    """All lanes together, as measured."""
    return one_road(as_measured(field))


def warn_of_stale_speeds(field: xr.Dataset) -> None:
    """Say so if speed and flow disagree, for a method that goes by the speed."""
    if not {"flow_x", "speed_x"} <= set(field.data_vars):
        return
    flow = field["flow_x"]
    gap = abs(field["density"] * field["speed_x"] - flow).mean()
    if gap > 0.02 * abs(flow).mean():
        warn(
            "speed_x is used, but it is not flow_x / density, as after .coarsen, .mean "
            "or .sum, which do not weight speeds by density. If so, assign that ratio "
            "to speed_x; if the speeds are right, drop flow_x."
        )


def _lost_width(field: xr.Dataset) -> None:
    fix = (
        "For the whole road, take density.sum('y') times the cell width, and set its "
        "units to 'km-1'."
    )
    if "y" in field.variables and not field.variables["y"].ndim:
        raise InputError(
            "This is one row of a 2D field, as from .sel(y=...), so its density is per "
            f"metre of width and not that of a road. {fix}"
        )
    warn(
        "The density is labelled per metre of width but has no y, so it is taken as "
        f"that of the whole road. After .mean('y') or .sum('y') alone it is not. {fix}"
    )
