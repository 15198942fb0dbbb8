"""PeMS clearinghouse files, station_5min and station_raw: a district, and no header."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from trafficxr.errors import InputError
from trafficxr.io.detectors import pems
from trafficxr.io.detectors.names import NAMES, Measure
from trafficxr.io.detectors.options import DetectorOptions
from trafficxr.io.detectors.part import Layout
from trafficxr.io.detectors.roads import on_chosen_road
from trafficxr.io.detectors.stations import Stations
from trafficxr.io.journal import Journal
from trafficxr.io.tables.cells import TEXT, floats, matches
from trafficxr.io.tables.table import Chunk, Kind, Table

_UNITS = pems.UNITS | {"occupancy": "fraction"}
_STAMP = r"^\s*\d{1,4}[/.-]\d\d?[/.-]\d{2,4}[ T]\d\d?:\d\d"
#: The columns of the whole road in station_5min.
_TOTALS = {"observed": 8, "flow": 9, "occupancy": 10, "speed": 11}
#: Where the first lane begins, and the columns of each lane.
_FIVE_MINUTES = (12, ("samples", "flow", "occupancy", "speed", "observed"))
_RAW = (2, ("flow", "occupancy", "speed"))


def recognises(table: Table) -> bool:
    """Whether it has no header, and its rows begin with a stamp and a station."""
    header = table.keys & {*NAMES["time"].split(), *NAMES["date"].split()}
    if header or len(table.columns) < 5:
        return False
    chunk = _first_rows(table, 0, 1)
    if not chunk or not matches(chunk[0].cast(TEXT), _STAMP).any():
        return False
    return bool((floats(chunk[1]) >= 100_000).mean() > 0.9)


def layout(
    table: Table, stations: Stations | None, options: DetectorOptions, journal: Journal
) -> Layout:
    """Read by lane where the file has lanes, and only the rows of the chosen road."""
    if stations is None:
        raise InputError(
            "A file of the PeMS clearinghouse has no positions. Pass its district's "
            "station table (d.._text_meta_....txt) as stations=."
        )
    columns = [c._replace(label=f"column {c.position}") for c in table.columns]
    top = _first_rows(table, 4, 13)
    is_raw = not matches(top[4].cast(TEXT), "[NESW]").any()
    start, fields = _RAW if is_raw else _FIVE_MINUTES
    measures = [
        Measure(c, fields[i % len(fields)], 1 + i // len(fields), unit="fraction")
        for i, c in enumerate(columns[start:])
        if fields[i % len(fields)] != "samples"
    ]
    if not is_raw and not (13 in top and np.isfinite(floats(top[13])).any()):
        measures = [Measure(columns[i], q) for q, i in _TOTALS.items() if columns[i:]]
    measures = [
        m if m.quantity == "observed" else m._replace(unit=None) for m in measures
    ]
    table = _of_stations(table, stations, options, journal)
    roles = {"time": columns[0], "station": columns[1]}
    return Layout(table, roles, measures, "PeMS", _UNITS, "start", pems.ZONE)


def _first_rows(table: Table, *positions: int) -> Chunk:
    kinds: dict[int, Kind] = {p: "time" for p in positions if p < len(table.columns)}
    return next(iter(table.chunks(kinds)), {})


def _of_stations(
    table: Table, stations: Stations, options: DetectorOptions, journal: Journal
) -> Table:
    """Drop the rest of the district block by block, so that it is never held."""
    ids = stations.table.index
    known = ids.where(ids.str.isdigit(), "0").astype(float)
    wanted = known[on_chosen_road(stations.table, options, journal)[0]]

    def chunks(kinds: Mapping[int, Kind]) -> Iterator[Chunk]:
        is_empty = True
        for chunk in table.chunks(kinds):
            station = floats(chunk[1])
            strange = np.isfinite(station) & ~np.isin(station, known)
            journal.drop(strange.sum(), "of stations that the station table lacks")
            keep = np.isin(station, wanted)
            is_empty &= not keep.any()
            yield {position: cells.filter(keep) for position, cells in chunk.items()}
        if is_empty:
            raise InputError(
                "None of its stations is on the chosen road in the station table. Pass "
                "the table of its district as stations=, or another freeway=."
            )

    return replace(table, chunks=chunks, expected_rows=0)
