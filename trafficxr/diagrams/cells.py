"""The state of each stretch of road at each time, from a measured field."""

from itertools import pairwise

import numpy as np
import xarray as xr

from trafficxr.errors import InputError
from trafficxr.fields.grid import cell_size
from trafficxr.fields.merging import over_width


def recorded_edges(field: xr.Dataset, name: str) -> np.ndarray:
    """The edges of even cells; the last is where the recording ends."""
    step = cell_size(field, name)
    edges = float(field[name][0]) + step * (np.arange(field.sizes[name] + 1) - 0.5)
    coverage = _coverage(field)
    if name == "x" and name in coverage.dims:
        shares = coverage.max([dim for dim in coverage.dims if dim != name]).values
        # Coverage is the share in x times that in time, whose first cell is whole.
        whole = 1 if field.sizes["time"] > 1 else shares.max()
        edges[-1] -= step * (1 - shares[-1] / whole)
    return edges


def average_cells(field: xr.Dataset, cuts: np.ndarray) -> xr.Dataset:
    """Density and flow of the whole road, averaged between the cell numbers `cuts`.

    ``weight`` is the share of each time that was recorded. Unrecorded ones are gone.
    """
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
    state = over_width(state)
    state["weight"] = _coverage(field).broadcast_like(state["density"])
    state = state.compute()
    unrecorded = (state["weight"] == 0).all([d for d in state.dims if d != "time"])
    state = state.isel(time=~unrecorded.values)
    for name, values in state.items():
        if not np.isfinite(values).all():
            fault = "NaN or negative" if name == "density" else "NaN"
            raise InputError(
                f"The field's {name} is {fault} in places. Fill the gaps with "
                ".interpolate_na('time'), or select a part without any."
            )
    pieces = [state.isel(x=slice(low, high)).mean("x") for low, high in pairwise(cuts)]
    state = xr.concat(pieces, "section").transpose(..., "section", "time")
    # The sums of a cell that is partly covered are those of its covered part.
    weight = state["weight"]
    return (state / weight).assign(weight=weight / weight.max("time"))


def _coverage(field: xr.Dataset) -> xr.DataArray:
    if "coverage" not in field.variables:
        return xr.DataArray(1.0)
    return field["coverage"].reset_coords(drop=True).clip(max=1)
