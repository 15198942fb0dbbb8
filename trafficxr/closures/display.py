"""How a closure shows itself: a line of text, its key figures and a small curve."""

import dataclasses
from collections.abc import Iterable
from html import escape
from typing import Any

import numpy as np
import xarray as xr

#: The ends of an interval over bootstrap samples: it holds 90 % of them.
INTERVAL = (0.05, 0.95)

Rows = list[tuple[str, str]]


def call_text(value: Any) -> str:
    """A dataclass as the call that makes it, with short numbers."""
    shown = (field.name for field in dataclasses.fields(value) if field.repr)
    arguments = (f"{name}={argument_text(getattr(value, name))}" for name in shown)
    return f"{type(value).__name__}({', '.join(arguments)})"


def argument_text(value: Any) -> str:
    """One parameter; of a batch, its range and sizes."""
    if isinstance(value, xr.DataArray):
        sizes = ", ".join(f"{dim}: {size}" for dim, size in value.sizes.items())
        return f"<{value.values.min():.4g} to {value.values.max():.4g} ({sizes})>"
    return f"{value:.7g}" if isinstance(value, float) else repr(value)


def key_figures(closure: Any) -> Rows:
    """What an engineer reads off the curve; of a batch, its range or its interval."""
    rows = []
    for name, value, unit, style in _figures(closure):
        low, middle, high = np.quantile(value, [0, 0.5, 1])
        text = f"{middle:{style}} {unit}"
        if low < high and value.dims == ("sample",):
            text += f" ({_interval(value, style)})"
        elif low < high:
            text = f"{low:{style}} to {high:{style}} {unit}"
        rows.append((name, text))
    return rows


def intervals(closure: Any) -> list[str]:
    """The interval of each key figure over bootstrap samples."""
    return [_interval(value, style) for _, value, _, style in _figures(closure)]


def _figures(closure: Any) -> list[tuple[str, Any, str, str]]:
    # Lateral speeds and flows are a hundred times smaller.
    speed, flow = (
        (".1f", ".0f") if np.abs(closure.free_speed).max() >= 10 else (".3f", ".2f")
    )
    figures = [("free speed", closure.free_speed, "km/h", speed)]
    if np.isfinite(closure.jam_density).all():
        figures += [
            ("capacity", closure.capacity, "veh/h", flow),
            ("critical density", closure.critical_density, "veh/km", ".1f"),
            ("jam wave speed", closure.jam_wave_speed, "km/h", speed),
        ]
    return figures


def _interval(value: Any, style: str) -> str:
    low, high = np.quantile(value, INTERVAL)
    return f"90 %: {low:{style}} to {high:{style}}"


def curves(closure: Any, top: float | None = None) -> xr.DataArray:
    """Flow over (curve, density), with one curve for each member of a batch."""
    if top is None:
        top = float(np.max(closure.jam_density))
    nodes = np.linspace(0, top if np.isfinite(top) else 100, 201)
    flow = closure.flow(xr.DataArray(nodes, {"density": nodes}))
    table = flow.transpose(..., "density").values.reshape(-1, nodes.size)
    return xr.DataArray(table, {"density": nodes}, ("curve", "density"))


def card(title: str, rows: Rows, drawn: Iterable[tuple[str, Any]]) -> str:
    """HTML for Jupyter: a table, and beside it the curves of some closures."""
    cell = 'style="text-align:left;padding:1px 8px"'
    body = "".join(
        f"<tr><th {cell}>{escape(name)}</th><td {cell}>{escape(text)}</td></tr>"
        for name, text in rows
    )
    pictures = "".join(_svg(label, closure) for label, closure in drawn)
    return (
        '<div style="display:flex;flex-wrap:wrap;gap:16px;align-items:center">'
        f'<table style="max-width:40em"><caption {cell}><b>{escape(title)}</b>'
        f"</caption>{body}</table>{pictures}</div>"
    )


def _svg(label: str, closure: Any) -> str:
    flow = curves(closure)
    low, high = min(0, flow.values.min()), max(0, flow.values.max())
    height = 20 + 100 * (high - flow.values) / (high - low or 1)
    across = np.linspace(50, 210, flow.sizes["density"])
    digits = 0 if high - low >= 100 else 1
    some = height[:: 1 + len(height) // 30]
    lines = "".join(
        f'<polyline opacity="{1 if len(some) == 1 else 0.3}" points="'
        + " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(across, line, strict=True))
        + '"/>'
        for line in some
    )
    return (
        '<svg width="220" height="140" role="img" font-size="11" fill="currentColor" '
        f'text-anchor="end"><title>{escape(label)} against density</title>'
        '<path d="M50 20V120H210" fill="none" stroke="currentColor"/>'
        f'<g fill="none" stroke="#d55e00" stroke-width="1.5">{lines}</g>'
        f'<text x="210" y="11">{escape(label)} (veh/h)</text>'
        f'<text x="46" y="24">{high:.{digits}f}</text>'
        f'<text x="46" y="124">{low:.{digits}f}</text>'
        f'<text x="210" y="134">{flow.density.values[-1]:.0f} veh/km</text></svg>'
    )
