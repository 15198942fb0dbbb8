"""The state of each stretch of road at each time, from a measured field."""

from itertools import pairwise

import numpy as np
import xarray as xr

from trafficxr import schema
from trafficxr.errors import InputError


def cell_edges(field: xr.Dataset, name: str) -> np.ndarray:
    """The edges of the cells along a uniform coordinate."""
    step = schema.spacing(field, name)
    return float(field[name][0]) + step * (np.arange(field.sizes[name] + 1) - 0.5)


def average_cells(field: xr.Dataset, cuts: np.ndarray) -> xr.Dataset:
    """Density and flow of the whole road, averaged between the cell numbers `cuts`."""
    density = field["density"].reset_coords(drop=True)
    state = xr.Dataset({"density": density})
    for axis in "xy":
        if f"flow_{axis}" in field:
            state[f"flow_{axis}"] = field[f"flow_{axis}"].variable
        elif f"speed_{axis}" in field:
            speed = field[f"speed_{axis}"].reset_coords(drop=True)
            state[f"flow_{axis}"] = density * speed.where(density != 0, 0)
    if "flow_x" not in state:
        raise InputError(
            "A diagram needs measured speeds, but the field has neither speed_x nor "
            "flow_x. Add one, or make the field with .traffic.edie(...)."
        )
    # Negative cells become NaN here, so that one pass over a lazy field finds them.
    state["density"] = density.where(density >= 0)
    if "y" in state.dims:
        state = state.sum("y", skipna=False) * schema.spacing(field, "y")
    state = state.compute()
    for name, values in state.items():
        if not np.isfinite(values).all():
            fault = "NaN or negative" if name == "density" else "NaN"
            raise InputError(
                f"The field's {name} is {fault} in places. Fill the gaps with "
                ".interpolate_na('time'), or select a part without any."
            )
    pieces = [state.isel(x=slice(low, high)).mean("x") for low, high in pairwise(cuts)]
    return xr.concat(pieces, "section").transpose(..., "section", "time")
