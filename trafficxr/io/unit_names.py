"""The table of units, as the readers use it."""

from trafficxr.unit_names import examples, is_unit, size_of

__all__ = ["examples", "is_unit", "size_of"]
