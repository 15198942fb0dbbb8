"""The output of SUMO's induction loops (E1), as XML or as a table."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from itertools import islice

import pyarrow as pa

from trafficxr.errors import InputError
from trafficxr.io.detectors.names import Measure
from trafficxr.io.detectors.options import DetectorOptions
from trafficxr.io.detectors.part import Layout
from trafficxr.io.tables.cells import TEXT
from trafficxr.io.tables.header import column
from trafficxr.io.tables.source import Source
from trafficxr.io.tables.table import Chunk, Kind, Table
from trafficxr.io.tables.xml import elements

_UNITS = {"time": "s", "speed": "m/s", "occupancy": "%"}


def recognises(table: Table) -> bool:
    """Whether it has the columns of an induction loop's intervals."""
    keys = {key.removeprefix("interval") for key in table.keys}
    return {"begin", "id"} <= keys and bool(
        "nvehcontrib" in keys or {"end", "flow", "occupancy", "speed"} <= keys
    )


def layout(table: Table) -> Layout:
    """SUMO's flow is nVehContrib for each hour, also in a last, shorter interval."""
    columns = {c.key.removeprefix("interval"): c for c in table.columns}
    units = _UNITS | {"flow": "veh/h" if "flow" in columns else "count"}
    if "flow" not in columns:
        columns["flow"] = columns["nvehcontrib"]
    roles = {"time": columns["begin"], "station": columns["id"]}
    measures = [
        Measure(columns[q], q) for q in ("speed", "flow", "occupancy") if q in columns
    ]
    return Layout(table, roles, measures, "SUMO", units, "start")


def interval_table(source: Source, options: DetectorOptions) -> Table:
    """The intervals of an XML file, as the table that SUMO would write for them."""

    def intervals() -> Iterator[dict[str, str]]:
        with closing(elements(source, options)) as found:
            yield from (row for name, row in found if name == "interval")

    names = list(next(intervals(), ()))
    if "nVehContrib" not in names:
        raise InputError(
            "It is XML, but has no intervals of SUMO's induction loops (E1). Pass the "
            "loops' output, and their additional file as stations=."
        )

    def chunks(kinds: Mapping[int, Kind]) -> Iterator[Chunk]:
        rows = intervals()
        while batch := list(islice(rows, 2**14)):
            yield {
                p: pa.array([row.get(names[p], "") for row in batch], TEXT)
                for p in kinds
            }

    return Table([column(i, name, ()) for i, name in enumerate(names)], chunks, source)
