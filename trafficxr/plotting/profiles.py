"""A field along the road, all lanes together, with a band over bootstrap samples."""

from itertools import cycle
from typing import Any

import xarray as xr

from trafficxr.closures.display import INTERVAL
from trafficxr.plotting.axes import COLOURS, LABELS, panels
from trafficxr.plotting.frames import all_lanes, at_times, beside, single


def profile(
    field: xr.Dataset,
    *,
    time: Any = None,
    variable: str = "density",
    observed: xr.Dataset | None = None,
    ax: Any = None,
) -> Any:
    """Density or a speed against x, at one or several times."""
    field = single(field, keep={"sample"})
    band = "sample" in field.dims
    field = at_times(field, time, 1 if band or observed is not None else 3)
    values = all_lanes(field, variable).transpose("time", ..., "x").compute()
    truth = None
    if observed is not None:
        one = field.isel(sample=0, missing_dims="ignore")
        truth = all_lanes(beside(one, observed, variable)[1], variable)
    (ax,) = panels(ax, 1, 1, (9, 3.4))
    for (index, line), colour in zip(enumerate(values), cycle(COLOURS)):
        text = f"t = {float(line['time']):.10g} s"
        if band:
            low, line, high = line.quantile([INTERVAL[0], 0.5, INTERVAL[1]], "sample")
            ax.fill_between(field["x"], low, high, color=colour, alpha=0.25, lw=0)
            text += ", median and 90 % band"
        ax.plot(field["x"], line, color=colour, label=text)
        if truth is not None:
            shade = "black" if len(values) == 1 else colour
            name = None if index else "observed"
            ax.plot(truth["x"], truth.isel(time=index), ":", c=shade, label=name)
    ax.margins(x=0)
    ax.set(xlabel=LABELS["x"], ylabel=LABELS[variable])
    ax.set_ylim(bottom=min(0, ax.dataLim.ymin))
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False)
    return ax
