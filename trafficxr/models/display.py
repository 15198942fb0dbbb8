"""How a model shows itself, in a terminal and in Jupyter."""

import dataclasses
from typing import Any

from trafficxr.closures.display import Rows, argument_text, card, key_figures

_UNITS = {"1": "", "km h-1": " km/h", "km-1": " veh/km", "h-1": " veh/h"}


def text(model: Any) -> str:
    """The model's name, and one line for each of its rows."""
    rows = _rows(model)
    width = max(len(name) for name, _ in rows)
    lines = (f"  {name:<{width}}  {value}" for name, value in rows)
    return "\n".join([type(model).__name__, *lines])


def html(model: Any) -> str:
    """The same rows as a table, beside the closures' curves."""
    drawn = [("flow along", model.flux_x), ("flow across", model.flux_y)]
    return card(type(model).__name__, _rows(model), [d for d in drawn if d[1]])


def fit_html(fit: Any) -> str:
    """A fit's errors and notes as a table."""
    return card("Fit", _fit_rows(fit), [])


def _rows(model: Any) -> Rows:
    rows = []
    for field in dataclasses.fields(model):
        value = getattr(model, field.name)
        if field.repr and field.name != "fit" and value is not None:
            unit = field.metadata.get("units", "1")
            unit = _UNITS.get(unit, f" {unit}")
            rows.append((field.name, argument_text(value) + unit))
    return rows + key_figures(model.flux_x) + _fit_rows(model.fit)


def _fit_rows(fit: Any) -> Rows:
    if fit is None:
        return []
    rows = []
    if fit.error_x is not None:
        across = "" if fit.error_y is None else f", {fit.error_y:.3f} across"
        points = "" if fit.points is None else f" ({fit.points} points)"
        rows.append(("fit error", f"{fit.error_x:.3f} along{across}{points}"))
    if fit.forecast_error is not None:
        error, before = f"{fit.forecast_error:.3f} held out", fit.forecast_error_before
        was = "" if before is None else f", {before:.3f} before calibration"
        rows.append(("forecast error", error + was))
    return rows + [("note", note) for note in fit.notes]
