"""The arguments that settle what detector files leave open."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from trafficxr import checks, unit_names
from trafficxr.errors import InputError
from trafficxr.io.choices import heading_of
from trafficxr.io.detectors.names import MEASURES, NAMES, vocabulary
from trafficxr.io.options import Choice, Options

DIRECTIONS = ("increasing", "decreasing")
#: From a stamp to the middle of its interval, in intervals.
TO_MIDDLE = {"start": 0.5, "middle": 0.0, "end": -0.5}
#: What has a unit, and the kind of that unit.
KINDS = {"x": "length", "time": "time", "speed": "speed", "flow": "flow"}
KINDS |= {"occupancy": "share", "density": "density"}

_ALIASES = {"speed_x": "speed", "flow_x": "flow", "volume": "flow", "count": "flow"}
_ALIASES |= {"position": "x", "milepost": "x", "direction": "carriageway"}
_ROLES = (*NAMES, *MEASURES)


@dataclass(frozen=True)
class DetectorOptions(Options):
    """See `read_detectors`. ``columns`` and ``units`` become mappings by role."""

    columns: Any = None
    units: Any = None
    timezone: str | None = None
    freeway: Choice = None
    carriageway: Choice = None
    date: Any = None
    stamps: str | None = None
    lanes_from: str | None = None
    missing: Any = None

    def __post_init__(self) -> None:
        super().__post_init__()
        tidy: dict[str, Any] = {"columns": _columns(self.columns or {})}
        tidy["units"] = _units(self.units or {})
        tidy["vocabulary"] = vocabulary(tidy["columns"])
        tidy["corners"] = vocabulary(tidy["columns"], "time", "date") | {""}
        if self.direction not in (None, *DIRECTIONS):
            if heading_of(self.direction, False) is None:
                checks.one_of("direction", self.direction, DIRECTIONS)
            tidy |= {"carriageway": self.direction, "direction": None}
        if self.timezone is not None:
            tidy["timezone"] = _zone(self.timezone)
        if self.date is not None:
            tidy["date"] = _date(self.date)
        if self.stamps is not None:
            checks.one_of("stamps", self.stamps, TO_MIDDLE)
        if self.lanes_from is not None:
            checks.one_of("lanes_from", self.lanes_from, ("left", "right"))
        if self.missing is not None:
            tidy["missing"] = checks.numbers("missing", self.missing)
        for name, value in tidy.items():
            object.__setattr__(self, name, value)

    def for_stations(self) -> "DetectorOptions":
        """The options for the station table, which is another file."""
        return replace(self, part=None)

    def without_x(self, stations: object) -> "DetectorOptions":
        """The options for the measurements, if `stations` gives their positions."""
        if stations is None:
            return self
        return replace(self, columns=self.columns | {"x": None})


def _columns(given: Mapping[Any, Any]) -> dict[str, Any]:
    def is_role(name: Any) -> bool:
        return isinstance(name, str) and _ALIASES.get(name, name) in _ROLES

    if not all(map(is_role, given)) and all(map(is_role, given.values())):
        # The way round that DataFrame.rename takes.
        given = {role: name for name, role in given.items()}
    return _by_role("columns", given, _ROLES)


def _units(given: str | Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(given, str):
        return _by_role("units", given, tuple(KINDS))
    for role, kind in KINDS.items():
        if unit_names.size_of(given, kind):
            return {role: given}
    raise InputError(
        f"units={given!r} is no known unit. Pass, say, "
        "units={'x': 'mi', 'speed': 'mph', 'flow': 'count'}."
    )


def _by_role(name: str, given: Mapping[Any, Any], roles: tuple[str, ...]) -> dict:
    renamed = {_ALIASES.get(key, key): value for key, value in given.items()}
    for key in renamed.keys() - set(roles):
        raise InputError(f"{name} has the key {key!r}. Use these: {', '.join(roles)}.")
    return renamed


def _zone(zone: Any) -> str:
    try:
        return ZoneInfo(str(zone)).key
    except (KeyError, ValueError, OSError) as error:
        raise InputError(
            f"timezone must be a name such as 'America/Chicago', not {zone!r}."
        ) from error


def _date(date: Any) -> int | pd.Timestamp:
    if str(date).isdigit() and 1900 < int(date) < 2200:
        return int(date)
    day = pd.to_datetime(str(date), format="ISO8601", errors="coerce")
    if pd.isna(day):
        raise InputError(f"date must be a year or such as '2024-07-08', not {date!r}.")
    return day.tz_localize(None).normalize()
