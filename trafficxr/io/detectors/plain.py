"""Anyone's table: long, with lanes in rows or in columns, or wide."""

import re
from dataclasses import replace
from typing import Any

from trafficxr.errors import InputError
from trafficxr.io.detectors import names
from trafficxr.io.detectors.names import Measure
from trafficxr.io.detectors.options import DetectorOptions
from trafficxr.io.detectors.part import Layout
from trafficxr.io.journal import Journal, listed, quoted
from trafficxr.io.roles import Roles, named
from trafficxr.io.tables.cells import TEXT, matches
from trafficxr.io.tables.header import Column, key_of
from trafficxr.io.tables.table import Table

_OWN_NAMES = {"speedx", "flowx"}
_OWN_UNITS = {"x": "m", "speed": "km/h", "flow": "veh/h", "density": "veh/km"}
_INDEX = ("", "unnamed0", "index")


def layout(table: Table, options: DetectorOptions, journal: Journal) -> Layout:
    """Tell the roles of the columns from their names."""
    is_own = bool(_OWN_NAMES & table.keys)
    roles = find_roles(table, options.columns, options, journal, x_first=is_own)
    found = roles.columns
    if "time" not in found and "date" in found:
        found["time"] = found.pop("date")
    if "time" not in found and table.keys and _begins_with_time(table):
        found["time"] = table.columns[0]
    roles.require("time")
    if found["time"].key == "minute" and "hour" in table.keys:
        found["hour"] = named(table, "hour")
    taken = {c.position for c in found.values()}
    free = [c for c in table.columns if c.position not in taken and c.label]
    if "station" in found or "x" in found:
        measures = _long(table, free, options, journal)
        if observed := found.pop("observed", None):
            unit = "%" if re.search("(?i)%|pct|percent", observed.label) else "fraction"
            lanes = dict.fromkeys(m.lane for m in measures)
            measures += [Measure(observed, "observed", n, unit=unit) for n in lanes]
    else:
        measures = _wide(table, free, options, journal)
    result = Layout(table, found, measures, stamps=_marked(found["time"]))
    if is_own:
        own = {m.quantity for m in measures if m.column.key in (*_OWN_NAMES, "density")}
        own |= {"x"} if "x" in found and found["x"].key == "x" else set()
        result.format, result.units = "trafficxr", {q: _OWN_UNITS[q] for q in own}
    return result


def find_roles(
    table: Table,
    columns: dict[str, Any],
    options: DetectorOptions,
    journal: Journal,
    x_first: bool = False,
) -> Roles:
    """The columns that say when and where: given, by their usual names, or by hints."""
    given = {role: name for role, name in columns.items() if role in names.NAMES}
    usual = names.NAMES | ({"x": f"x {names.NAMES['x']}"} if x_first else {})
    plain = replace(options, columns=given, units=None, carriageway=None)
    roles = Roles.find(table, usual, plain, journal)
    for role, hint in names.HINTS.items():
        if role in roles or role in given:
            continue
        free = (c for c in table.columns if c not in roles.columns.values())
        hinted = [c for c in free if re.search(hint, c.key) and not names.measure_of(c)]
        # Of several times, the first serves. Several positions may be a wide table.
        if len(hinted) == 1 or (hinted and role == "time"):
            roles.columns[role] = hinted[0]
    return roles


def _begins_with_time(table: Table) -> bool:
    if table.columns[0].key in _INDEX:
        return True
    cells = next(iter(table.chunks({0: "time"})), {}).get(0)
    return cells is not None and matches(cells.cast(TEXT), r"\d:\d\d").any().item()


def _marked(time: Column) -> str | None:
    words = set(re.findall(r"[A-Z]?[a-z]+|[A-Z]+", time.label))
    words = {word.lower().removesuffix("time") for word in words}
    if words & {"start", "begin", "beginning"}:
        return "start"
    return "end" if words & {"end", "ending"} else None


def _long(
    table: Table, free: list[Column], options: DetectorOptions, journal: Journal
) -> list[Measure]:
    given = {q: options.columns[q] for q in names.MEASURES if q in options.columns}
    found = [m for q, name in given.items() for m in _given(table, q, name)]
    unclear: list[Measure] = []
    for m in filter(None, map(names.measure_of, free)):
        if m.lane is None and re.fullmatch(r"\d\d?", m.station):
            m = m._replace(lane=int(m.station), station="")
        if m.quantity not in given:
            (unclear if m.station else found).append(m)
    for m in unclear:
        is_lacking = m.quantity not in {other.quantity for other in found}
        if is_lacking and names.quantities_in(m.column.label):
            journal.doubt(
                f"Column {quoted(m.column.label)} is not read. If it holds the "
                f"{m.quantity}, name it with columns={{{m.quantity!r}: ...}}."
            )
    if not found and "value" in table.keys:
        value = named(table, "value")
        return [Measure(value, _quantity(table, options, journal), unit=value.unit)]
    if not found:
        raise InputError(
            "It has no column for speed, flow, occupancy or density. Its columns are "
            f"{_labels(table)}. Say which it is: columns={{'speed': 'its name'}}."
        )
    by_lane = [m for m in found if m.lane is not None]
    whole = [m for m in found if m.lane is None]
    best = max(by_lane, whole, key=lambda group: len({m.quantity for m in group}))
    for lost in sorted({m.quantity for m in found} - {m.quantity for m in best}):
        journal.doubt(
            f"The {lost} is left out, since some quantities are by lane and others are "
            "not. Choose with columns=."
        )
    # Of two columns for one thing, the first with a unit is the safer.
    best.sort(key=lambda m: m.unit is None)
    unique = {(m.quantity, m.lane): m for m in reversed(best)}
    return sorted(unique.values())


def _given(table: Table, quantity: str, name: Any) -> list[Measure]:
    """The user's column, or columns from the first lane on."""
    lanes = enumerate(name, 1) if isinstance(name, list | tuple) else [(None, name)]
    columns = [(lane, named(table, n)) for lane, n in lanes if n is not None]
    return [
        Measure(c, quantity, lane, unit=(names.measure_of(c) or c).unit)
        for lane, c in columns
    ]


def _wide(
    table: Table, free: list[Column], options: DetectorOptions, journal: Journal
) -> list[Measure]:
    free = [c for c in free if c.key not in _INDEX]
    # A station may be called V1 or K2.
    labelled = [names.measure_of(c) for c in free if names.quantities_in(c.label)]
    if measures := [m for m in labelled if m and m.station]:
        return measures
    if labelled or not free:
        raise InputError(
            f"It has no column for the station or its position. Its columns are "
            f"{_labels(table)}. Say which it is: columns={{'x': 'its name'}}. One "
            "station alone makes no corridor."
        )
    quantity = _quantity(table, options, journal)
    unit = _unit_in(table.about, quantity)
    return [Measure(c, quantity, None, c.label, unit) for c in free]


def _quantity(table: Table, options: DetectorOptions, journal: Journal) -> str:
    """What a table holds whose columns do not say."""
    for found in (
        names.quantities_in(table.source.name if table.source else ""),
        options.units.keys() & names.MEASURES.keys(),
        names.quantities_in(table.about),
    ):
        if len(found) == 1:
            return found.pop()
    journal.doubt(
        "Nothing says what the table measures, so it is taken to be speed. If it is "
        "not, pass its unit, such as units={'flow': 'count'}."
    )
    return "speed"


def _unit_in(title: str, quantity: str) -> str | None:
    found = re.findall(r"(?i)\b(mph|kph|km/h|m/s)\b", title)
    units = {key_of(unit): unit for unit in found}
    return found[0] if quantity == "speed" and len(units) == 1 else None


def _labels(table: Table) -> str:
    return listed([quoted(c.label or c.position) for c in table.columns])
