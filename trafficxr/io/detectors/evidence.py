"""Tell the units that nobody states, from the sizes of the values."""

from collections.abc import Mapping

import numpy as np

from trafficxr.errors import InputError
from trafficxr.io.detectors.part import Part, Unit
from trafficxr.io.journal import Journal
from trafficxr.units import FOOT, HOUR, KM, MILE

#: What the fastest tenth of the readings may reach on a motorway, in km/h.
_FREE_SPEED = (50.0, 145.0)
#: Occupancy × speed / flow: a vehicle and a detector's zone together, in m.
_OCCUPIED_LENGTH = (3.5, 13.0)
#: A busy lane carries at least the first, and never the second, in veh/h.
_BUSY_LANE = (300.0, 3600.0)
#: The lanes of a road that does not say.
_LANES = (3, 7)
#: How fast jams move upstream, in km/h.
_JAM_SPEED = (10.0, 25.0)
#: Stations are farther apart in metres or feet than this, and closer in km or miles.
_GAP = 20.0

Values = Mapping[str, np.ndarray]


def stated_units(parts: list[Part], journal: Journal) -> dict[str, Unit | None]:
    """A unit for each role, if any file states one. It holds for those that do not."""
    units: dict[str, Unit | None] = {}
    for role in dict.fromkeys(role for part in parts for role in part.units):
        stated = [unit for part in parts if (unit := part.units.get(role))]
        silent = [part for part in parts if part.units.get(role, ...) is None]
        units[role] = stated[0] if stated else None
        if stated and silent:
            journal.doubt(
                f"{silent[0].name} gives no unit of {role}, and is taken to be in "
                f"{stated[0].name} like another file."
            )
            for part in silent:
                part.units[role] = stated[0]
        for unit in dict.fromkeys(stated):
            if role != "observed":
                journal.note(sentence(role, unit))
    return units


def sentence(role: str, unit: Unit) -> str:
    """Say which unit is taken, and why."""
    return (
        f"The {'position' if role == 'x' else role} is in {unit.name}, {unit.reason}."
    )


def occupancy_unit(occupancy: np.ndarray) -> Unit:
    """Per cent or a share."""
    high = _high(occupancy, 0.99)
    if _high(occupancy) > 100:
        raise _untold("occupancy", f"it reaches {high:g}", "0.001")
    if high > 1:
        return Unit.named("%", "occupancy", "since it passes 1")
    return Unit("shares of 1", 1.0, "since it stays within 1")


def flow_unit(values: Values, label: str, step: float, lanes: float | None) -> Unit:
    """Vehicles for each interval, or for each hour; `lanes` are those of one value."""
    flow, per_hour = values["flow"], HOUR / step
    busy, (few, many) = _high(flow, 0.95), (lanes, lanes) if lanes else _LANES
    if per_hour == 1 or not busy:
        return Unit.named("veh/h", "flow", "which is also its count")
    if busy * per_hour > _BUSY_LANE[1] * many:
        return Unit.named("veh/h", "flow", f"since {busy:g} in {step:g} s cannot pass")
    counts = np.unique(flow[flow > 0]) / per_hour
    if counts.size > 4 and np.allclose(counts, counts.round()):
        return Unit.named("veh/h", "flow", f"since it moves in steps of {per_hour:g}")
    if "vol" in label.lower() or "vehicles" in label.lower():
        return Unit.named("count", "flow", "by its name and its size")
    if busy < _BUSY_LANE[0] * few:
        return Unit.named("count", "flow", f"since {busy:g} veh/h would be no traffic")
    # No unit of speed is smaller than km/h, so the true length is at least this.
    if _occupied_length(values, few) > _OCCUPIED_LENGTH[1]:
        return Unit.named("count", "flow", "since the occupancy needs that many")
    problem = f"{busy:g} may be vehicles in {step:g} s or in an hour"
    raise _untold("flow", problem, "'count'", "'veh/h'")


def speed_unit(
    values: Values, position: Unit | None, lanes: float | None
) -> tuple[Unit, bool]:
    """km/h, mph or m/s, and whether that is sure."""
    fast = _high(values["speed"])
    sizes = {n: Unit.named(n, "speed", "").factor(1) for n in ("km/h", "mph", "m/s")}
    possible = [name for name, size in sizes.items() if fast * size <= _FREE_SPEED[1]]
    if not possible and fast > 200:
        raise _untold("speed", f"it reaches {fast:g}", "0.1")
    if len(possible) <= 1:
        return Unit.named("km/h", "speed", f"since {fast:g} mph is too fast"), True
    length = _occupied_length(values, lanes) if lanes else np.nan
    low, high = _OCCUPIED_LENGTH
    fitting = [name for name in possible if low < length * sizes[name] < high]
    if position and position.size in (MILE, FOOT) and "mph" in possible:
        reason = f"since positions are in {position.name} and it reaches {fast:g}"
        return Unit.named("mph", "speed", reason), not fitting or "mph" in fitting
    if len(fitting) == 1:
        reason = f"since vehicles then occupy {length * sizes[fitting[0]]:.1f} m"
        return Unit.named(fitting[0], "speed", reason), fitting != ["mph"]
    metric = [
        name
        for name in fitting or possible
        if name != "mph" and fast * sizes[name] >= _FREE_SPEED[0]
    ]
    if position and len(metric) == 1:
        reason = f"since positions are in {position.name} and it reaches {fast:g}"
        return Unit.named(metric[0], "speed", reason), False
    problem = f"{fast:g} may be {' or '.join(possible)}"
    raise _untold("speed", problem, *map(repr, possible))


def position_unit(
    position: np.ndarray, label: str, speed: Unit | None, jam_speed: float | None
) -> tuple[Unit, bool]:
    """m, ft, km or mi, and whether that is sure. `jam_speed` is in it for an hour."""
    gap = float(np.median(np.diff(position)))
    metric, imperial = ("m", "ft") if gap >= _GAP else ("km", "mi")
    in_miles = speed is not None and speed.size == MILE / KM
    likely = imperial if in_miles else metric
    speeds = {
        name: (jam_speed or 0) * Unit.named(name, "x", "").factor(1) / KM
        for name in (metric, imperial)
    }
    fitting = [n for n, kmh in speeds.items() if _JAM_SPEED[0] <= kmh <= _JAM_SPEED[1]]
    if likely in fitting and (speed is not None or len(fitting) == 1):
        reason = f"since jams then move at {speeds[likely]:.0f} km/h"
        return Unit.named(likely, "x", reason), likely == "m"
    if likely == "m" and (label == "x" or (speed is not None and not fitting)):
        return Unit.named("m", "x", f"since stations are {gap:g} apart"), label == "x"
    problem = f"stations that are {gap:g} apart may be in {metric} or {imperial}"
    raise _untold("x", problem, repr(metric), repr(imperial))


def doubt_sizes(values: Values, lanes: float | None, journal: Journal) -> None:
    """Warn where a unit, whoever stated it, gives values that no road has."""
    usual = {
        "speed": (0.0, 1.25 * _FREE_SPEED[1], "km/h"),
        "flow": (0.0, _BUSY_LANE[1] * (lanes or _LANES[1]), "veh/h"),
        "occupancy": (0.006, 1.0, "of 1"),
    }
    for role, (low, high, unit) in usual.items():
        typical = _high(values[role]) if role in values else 0
        if typical and not low < typical <= high:
            journal.doubt(
                f"The {role} comes out at up to {typical:g} {unit}. If its unit is "
                f"wrong, pass units={{{role!r}: ...}}."
            )


def zero_is_missing(speed: np.ndarray) -> bool:
    """True standstill is rarer than crawling; a 0 that is not, is a code."""
    crawling = (speed > 0) & (speed < 0.15 * _high(speed))
    return bool(np.count_nonzero(speed == 0) >= np.count_nonzero(crawling))


def _high(values: np.ndarray, share: float = 0.9) -> float:
    positive = values[values > 0]
    return float(f"{np.quantile(positive, share):.3g}") if positive.size else 0.0


def _occupied_length(values: Values, lanes: float) -> float:
    """In m if the speed is in km/h and the flow in veh/h; NaN if it is unknown."""
    if not values.keys() >= {"speed", "flow", "occupancy"}:
        return np.nan
    covered = values["occupancy"] * values["speed"] * KM * lanes
    has = (covered > 0) & (values["flow"] > 0)
    return float(np.median(covered[has] / values["flow"][has])) if has.any() else np.nan


def _untold(role: str, problem: str, *choices: str) -> InputError:
    calls = " or ".join(f"units={{{role!r}: {choice}}}" for choice in choices)
    name = "position" if role == "x" else role
    return InputError(f"The unit of {name} cannot be told: {problem}. Pass {calls}.")
