"""What the columns of detector tables are called."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple
from unicodedata import normalize

from trafficxr import unit_names
from trafficxr.io.tables.header import Column, column

_MILES = "abspm abspostmile absolutepostmile milepost milemarker postmile mile miles mp"
_KILOMETRES = "km kilometre kilometer kilometrepost kilometerpost kmpost kp"

#: For each role, its usual names, best first.
NAMES = {
    "time": "time timestamp datetime localtime t ts unixtime epoch utc timeofday begin "
    "start starttime intervalstart intervalbegin end endtime intervalend 5minutes "
    "seconds minute minutes hour zeit",
    "date": "date day datum",
    "station": "station stationid vds vdsid detector detectorid detid det sensor "
    "sensorid loop loopid site siteid radar radarid id location name",
    "x": f"{_MILES} {_KILOMETRES} x position pos distance chainage mm",
    "lane": "lane laneid laneno lanenumber lanenum laneindex",
    "lanes": "lanes lanepoints nlanes numlanes numberoflanes lanecount",
    "observed": "observed pctobserved percentobserved",
    "freeway": "freeway fwy route road highway",
    "carriageway": "carriageway direction dir directionoftravel traveldirection bound",
    "type": "type lanetype stationtype",
}
#: For each measured quantity, the words for it.
MEASURES = {
    "speed": "speed spd velocity v",
    "flow": "flow flowrate volume vol count vehicles intensity q",
    "occupancy": "occupancy occ",
    "density": "density rho k",
}
#: For a role that no column is named after, what a longer name may hold.
HINTS = {
    "time": r"^(?!.*(travel|zone|occ))(.*(time|unix|epoch)|period(start|end))",
    "x": r"mile(post|marker)|postmile|position|chainage|kilomet(re|er)(?!s?per)",
    "station": r"(station|detector|sensor|site|loop)(id|no|number|name|code)$",
}

_FILLER = "avg|average|mean|agg|total|all|traffic|vehicle|veh|harmonic|measured|rate"
_QUANTITY_OF = {word: q for q, words in MEASURES.items() for word in words.split()}
_QUANTITY = re.compile(
    rf"(?i)(?<![a-z])(?:{_FILLER})?({'|'.join(_QUANTITY_OF)})s?(?![a-z])"
)
_LANE = re.compile(r"(?i)(?<![a-z])(?:lane|ln|l)[\s_-]*(\d\d?)(?!\d)")
_IGNORED = re.compile(rf"(?i)(?<![a-z])({_FILLER}|x|of|in|n|no|num|number)(?![a-z0-9])")
_GAPS = " _-,/:."


class Measure(NamedTuple):
    """A column of measurements; its label may name a lane, a station and a unit."""

    column: Column
    quantity: str
    lane: int | None = None
    station: str = ""
    unit: str | None = None


def vocabulary(columns: Mapping[str, Any], *roles: str) -> frozenset[str]:
    """The keys of the usual and the given names of `roles`, or of all roles."""
    usual = NAMES | MEASURES
    roles = roles or tuple(usual)
    keys = {key for role in roles for key in usual[role].split()}
    given = (columns.get(role) for role in roles)
    keys |= {column(0, name, keys).key for name in given if isinstance(name, str)}
    return frozenset(keys - {""})


def measure_of(source: Column) -> Measure | None:
    """Read labels such as ``lane2_speed``, ``AggFlow`` and ``S4 occupancy (%)``."""
    text = re.sub(
        r"(?<=[a-z])(?=[A-Z][a-z\d])", " ", normalize("NFKC", source.label[:200])
    )
    lane = _LANE.search(text)
    text = _LANE.sub("", text)
    bracket = re.search(r"[(\[{](?:in )?(.*?)[)\]}]\s*$", text)
    text = text[: bracket.start()] if bracket else text
    word = max(_QUANTITY.finditer(text), key=lambda w: len(w[1]), default=None)
    if word is None:
        return _named_by_unit(source, text, int(lane[1]) if lane else None)
    quantity = _QUANTITY_OF[word[1].lower()]
    before, after = text[: word.start()], text[word.end() :]
    unit = bracket[1].strip(" -") or None if bracket else None
    if unit is None:
        after, unit = _without_unit(after, quantity)
    if unit is None and "%" in before:
        before, unit = before.replace("%", ""), "%"
    if unit is None and source.unit and source.unit not in source.label:
        unit = source.unit  # From a row of units below the header.
    rest = _IGNORED.sub("", f"{before} {after}").strip(_GAPS)
    return Measure(source, quantity, int(lane[1]) if lane else None, rest, unit)


def quantities_in(text: str) -> set[str]:
    """The quantities that a title or the name of a file speaks of."""
    words = (found[1].lower() for found in _QUANTITY.finditer(text))
    return {_QUANTITY_OF[word] for word in words if len(word) > 1}


def length_unit(source: Column) -> str | None:
    """The unit that the label of a position gives or implies."""
    for text in (source.unit, re.split(r"[\s_]", source.label)[-1]):
        # "MM" is a mile marker, not a millimetre.
        if text and text.lower() != "mm" and unit_names.size_of(text, "length"):
            return text
    if source.key in (*_MILES.split(), "mm", "pm") or "mile" in source.key:
        return "mi"
    if source.key in _KILOMETRES.split() or "kilomet" in source.key:
        return "km"
    return source.unit


def _named_by_unit(source: Column, text: str, lane: int | None) -> Measure | None:
    """Labels such as ``mph`` and ``veh_per_hour``. ``ms`` may be a time."""
    unit = text.strip(_GAPS)
    for quantity in ("speed", "flow") if len(unit) > 2 else ():
        if not re.search(r"\d|fps", unit) and unit_names.size_of(unit, quantity):
            return Measure(source, quantity, lane, unit=unit)
    return None


def _without_unit(text: str, quantity: str) -> tuple[str, str | None]:
    kind = "share" if quantity == "occupancy" else quantity
    for gap in re.finditer(f"^|[{re.escape(_GAPS)}]", text):
        unit = text[gap.end() :].strip(_GAPS)
        if not unit.isdigit() and unit_names.size_of(unit, kind):
            return text[: gap.start()], unit
        if quantity == "flow" and re.fullmatch(r"\d+ ?(s|sec|min)", unit):
            return text[: gap.start()], f"veh/{unit}"
    return text, None
