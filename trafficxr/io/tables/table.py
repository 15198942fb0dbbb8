"""A table whose header is known and whose cells are read on demand."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import pyarrow as pa

from trafficxr.io.tables.header import Column
from trafficxr.io.tables.source import Source

#: A "time" is a number, a clock time or a date. A "label" names something.
Kind = Literal["number", "time", "label"]
Chunk = Mapping[int, pa.Array]


@dataclass(frozen=True)
class Table:
    """Columns, and a way to get chunks of rows for some of them, by position."""

    columns: list[Column]
    chunks: Callable[[Mapping[int, Kind]], Iterator[Chunk]]
    source: Source | None = None
    #: A guess. Filling arrays in place is several times faster than joining pieces.
    expected_rows: int = 0
    #: The text around the table: titles above it, and the tops of other sheets.
    about: str = ""

    @property
    def keys(self) -> set[str]:
        """The reduced names of the columns; empty if there is no header."""
        return {column.key for column in self.columns} - {""}
