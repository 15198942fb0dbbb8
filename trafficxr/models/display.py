"""How a model shows itself, in a terminal and in Jupyter."""

import dataclasses
from typing import Any

from trafficxr.closures.display import Rows, argument_text, card, key_figures

_UNITS = {"1": "", "km h-1": " km/h", "km-1": " veh/km", "h-1": " veh/h"}


def text(model: Any) -> str:
    """The model's name, and one line for each of its rows."""
    return _aligned(type(model).__name__, _rows(model))


def choice_text(choice: Any) -> str:
    return _aligned("LaneChoice", choice_rows(choice))


def choice_html(choice: Any) -> str:
    return card("LaneChoice", choice_rows(choice), [])


def _aligned(title: str, rows: Rows) -> str:
    width = max(len(name) for name, _ in rows)
    lines = (f"  {name:<{width}}  {value}" for name, value in rows)
    return "\n".join([title, *lines])


def html(model: Any) -> str:
    """The same rows as a table, beside the closures' curves."""
    drawn = [("flow along", model.flux_x), ("flow across", model._drift)]
    return card(type(model).__name__, _rows(model), [d for d in drawn if d[1]])


def fit_html(fit: Any) -> str:
    """A fit's errors and notes as a table."""
    return card("Fit", _fit_rows(fit), [])


def _rows(model: Any) -> Rows:
    rows = []
    for field in dataclasses.fields(model):
        value = getattr(model, field.name)
        if field.name == "flux_y" and model._choice:
            rows += [("flux_y", "LaneChoice"), *choice_rows(value)]
        elif field.repr and field.name != "fit" and value is not None:
            unit = field.metadata.get("units", "1")
            unit = _UNITS.get(unit, f" {unit}")
            rows.append((field.name, argument_text(value) + unit))
    return rows + key_figures(model.flux_x) + _fit_rows(model.fit)


def choice_rows(choice: Any) -> Rows:
    rows = [("shares", _by_lane(choice.shares))]
    if choice.speed_ratios is not None:
        rows.append(("speed_ratios", _by_lane(choice.speed_ratios)))
    for name, unit in (("mixing_time", "s"), ("incentive", "1/s"), ("notice", "s")):
        rows.append((name, f"{argument_text(getattr(choice, name))} {unit}"))
    if choice.lines is not None:
        rows.append(("lines", f"y = {', '.join(f'{y:.3g}' for y in choice.lines)} m"))
    return rows + [("note", note) for note in choice.notes]


def _by_lane(values: Any) -> str:
    """Each lane's value; of a table, its range."""
    if isinstance(values, tuple):
        return ", ".join(f"{value:.3g}" for value in values) + " from the left"
    others = [str(dim) for dim in values.dims if dim != "lane"]
    ranges = zip(values.min(others).values, values.max(others).values, strict=True)
    listed = ", ".join(f"{low:.2f} to {high:.2f}" for low, high in ranges)
    return f"{listed} from the left, over {' and '.join(others)}"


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
