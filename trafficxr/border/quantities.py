"""Values in our units, whatever their ``units`` attribute says."""

import re
from collections.abc import Hashable, Mapping
from typing import Any, TypeVar

import xarray as xr

from trafficxr import schema, unit_names
from trafficxr.errors import InputError, warn

Labelled = TypeVar("Labelled", xr.Variable, xr.DataArray)

#: What each of our units measures. A total over the road's width inherits the label of
#: the values per metre, and the other way round, so either spelling serves for both.
_QUANTITIES = {
    "s": ("time",),
    "m": ("length",),
    "km h-1": ("speed",),
    "km-1": ("density", "area density"),
    "km-1 m-1": ("area density", "density"),
    "h-1": ("flow", "area flow"),
    "h-1 m-1": ("area flow", "flow"),
    "s-1": ("flow",),
    "m2 s-1": ("viscosity",),
    "1": ("share",),
    "lanes": ("count",),
}
_SINCE = re.compile(r"\s+since\s+", re.IGNORECASE)
_PER_LANE = re.compile(r"\s*(/|per)\s*(lane|ln)$|\s+lane-1$|(?<=vp[hm])pl$")


def split_since(units: Any) -> tuple[str, str | None]:
    """The unit itself, and the moment that a time counts from, if it names one."""
    unit, *since = _SINCE.split(str(units).strip(), maxsplit=1)
    return unit, since[0] if since else None


def in_units(
    values: Labelled,
    wanted: str,
    name: str,
    neighbours: Mapping[Hashable, xr.Variable],
) -> Labelled:
    """`values` in the unit `wanted`: the same object, if nothing has to change.

    `neighbours` are the variables from which it may have inherited its attributes.
    """
    stated = values.attrs.get("units")
    if stated is None or stated == wanted or values.dtype.kind not in "fiu":
        return values
    unit = split_since(stated)[0]
    if "lane" in neighbours or "lane" in values.dims:
        unit = _PER_LANE.sub("", unit)
    factor = _factor(unit, wanted)
    if factor is None:
        _require_inherited(values, unit, wanted, name, neighbours)
    if factor is None or factor == 1:
        return values
    converted = values.to_base_variable() if isinstance(values, xr.Variable) else values
    # In double precision, or an even grid would not stay even.
    converted = converted.copy(deep=False, data=values.data.astype(float) * factor)
    converted.attrs, converted.encoding = {**values.attrs, "units": wanted}, {}
    return converted


def array_in_units(value: Any, wanted: str, name: str) -> Any:
    """The same for a DataArray, or a pair of them. Anything else is passed on."""
    if isinstance(value, xr.DataArray):
        return in_units(value, wanted, name, value.coords.variables)
    if isinstance(value, tuple | list) and len(value) == 2:
        ends = [array_in_units(end, wanted, name) for end in value]
        return ends if isinstance(value, list) else tuple(ends)
    return value


def _factor(unit: str, wanted: str) -> float | None:
    if unit in ("", wanted):
        return 1.0
    for quantity in _quantities(wanted):
        if size := unit_names.size_of(unit, quantity):
            return size / (unit_names.size_of(wanted, quantity) or 1)
    return None


def _quantities(unit: str) -> tuple[str, ...]:
    # A user's own closure may declare any unit.
    return _QUANTITIES.get(unit) or tuple(
        name for name in unit_names.MEASURES if unit_names.size_of(unit, name)
    )


def _require_inherited(
    values: Labelled,
    unit: str,
    wanted: str,
    name: str,
    neighbours: Mapping[Hashable, xr.Variable],
) -> None:
    """Accept the unit of another quantity only as what arithmetic has left behind.

    ``100 * (1 - field.density / 400)`` is a speed, but xarray labels it a density.
    """
    origin = schema.units_of_long_name(values.attrs.get("long_name"))
    relabelled = origin is not None and _factor(origin, wanted) is not None
    if not relabelled and (unit in _QUANTITIES or unit_names.is_unit(unit)):
        stated = (other.attrs.get("units") for other in neighbours.values())
        itself = any(other is values for other in neighbours.values())
        if origin == unit or sum(values.attrs["units"] == s for s in stated) > itself:
            return
        # What was worked out from miles or minutes may well be in such units itself.
        if any(_factor(unit, own) == 1 for own in _QUANTITIES):
            warn(
                f"{name} has the units {unit!r} of another quantity, as after "
                f"arithmetic, and is taken to be in {wanted!r}. Set its units "
                "attribute to say so."
            )
            return
    known = "".join(
        f", such as {unit_names.examples(q)}" for q in _quantities(wanted)[:1]
    )
    raise InputError(
        f"{name} has the units {values.attrs['units']!r}, which cannot be converted to "
        f"{wanted!r}. Set its units attribute to the unit of its values{known}."
    )
