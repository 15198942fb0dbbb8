"""The points of a diagram, checked and laid out in one row."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from trafficxr.errors import InputError, warn


class Points(NamedTuple):
    """Where the road was not empty. An empty road lies on every curve."""

    time: np.ndarray
    density: np.ndarray
    flow_x: np.ndarray
    flow_y: np.ndarray | None

    @classmethod
    def of(cls, diagram: xr.Dataset) -> "Points":
        names = [name for name in ("density", "flow_x", "flow_y") if name in diagram]
        arrays = xr.broadcast(*(diagram[name] for name in names))
        table = np.stack([array.values.ravel() for array in arrays]).astype(float)
        time = np.arange(table.shape[1], dtype=float)
        if "time" in arrays[0].coords and arrays[0]["time"].dtype.kind in "fiu":
            time = arrays[0]["time"].broadcast_like(arrays[0]).values.ravel()
        # Joining diagrams of different times pads them with points that hold nothing.
        padding = np.isnan(table).all(axis=0)
        usable = np.isfinite(table).all(axis=0)
        if broken := np.count_nonzero(~usable & ~padding):
            warn(f"{broken} diagram points hold NaN or infinity and are left out.")
        if (table[0, usable] < 0).any():
            raise InputError(
                f"The diagram's density is negative ({table[0, usable].min():g} "
                "veh/km): remove those points."
            )
        keep = usable & (table[0] > 0)
        density, flow_x, *flow_y = table[:, keep]
        return cls(time[keep], density, flow_x, flow_y[0] if flow_y else None)
