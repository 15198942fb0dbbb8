"""The curve of one line or one cell, where lanes may differ."""

from typing import Any

from trafficxr.compiling import inline
from trafficxr.solver.curves import Curve, load
from trafficxr.solver.curves.by_lane import in_lane
from trafficxr.solver.layout import Bundle, Sheet


@inline
def of_line(form: Any, bundle: Bundle, scale: float) -> Curve:
    """On a uniform road. All the lines of a bundle have the same."""
    return in_lane(form, load(bundle.constants, scale), bundle.lanes, bundle.lane)


@inline
def of_cell(form: Any, sheet: Sheet, row: int, i: int) -> Curve:
    origin, step = sheet.places
    return in_lane(form, load(sheet.along, 1.0), sheet.lanes, origin + row + i * step)


@inline
def of_open_row(form: Any, sheet: Sheet, row: int) -> Curve:
    """Far from any closure."""
    element = sheet.lanes.shape[1] - sheet.state.shape[1] + row
    return in_lane(form, load(sheet.along, 1.0), sheet.lanes, element)
