"""Tables that are typed already: DataFrames and Parquet files."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import pandas as pd
import pyarrow as pa

from trafficxr.errors import InputError
from trafficxr.io import limits
from trafficxr.io.options import Options
from trafficxr.io.tables.cells import TEXT
from trafficxr.io.tables.header import column
from trafficxr.io.tables.source import Source
from trafficxr.io.tables.table import Chunk, Kind, Table


def frame_table(data: Any, options: Options) -> Table:
    """Wrap a pandas, polars or Arrow table, or a mapping of columns."""
    try:
        frame = data.to_pandas() if hasattr(data, "to_pandas") else data
        frame = pd.DataFrame(frame)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"It is not a table ({error}). Pass a DataFrame or a mapping of columns, "
            "or read a file with txr.read_trajectories."
        ) from error
    levels = [n for n in frame.index.names if n is not None and n not in frame.columns]
    if levels:
        frame = frame.reset_index(levels)
    limits.check_rows(len(frame))
    unnamed = isinstance(frame.columns, pd.RangeIndex)
    labels = ["" if unnamed else str(label) for label in frame.columns]

    def chunks(kinds: Mapping[int, Kind]) -> Iterator[Chunk]:
        yield {position: _cells(frame.iloc[:, position]) for position in kinds}

    columns = [column(i, label, options.vocabulary) for i, label in enumerate(labels)]
    return Table(columns, chunks)


def parquet_table(source: Source, options: Options) -> Table:
    """Read the schema of a Parquet file, and prepare to read its columns."""
    import pyarrow.parquet as pq

    def damaged(error: Exception) -> InputError:
        reason = ascii(str(error)[:100])
        return InputError(f"The Parquet file is damaged ({reason}). Write it again.")

    try:
        with source.seekable() as stream:
            file = pq.ParquetFile(stream)
            labels, rows = file.schema_arrow.names, file.metadata.num_rows
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise damaged(error) from error
    limits.check_rows(rows)

    def chunks(kinds: Mapping[int, Kind]) -> Iterator[Chunk]:
        names = list(dict.fromkeys(labels[position] for position in kinds))
        size = 0
        try:
            with source.seekable() as stream:
                for batch in pq.ParquetFile(stream).iter_batches(2**17, columns=names):
                    batch.validate(full=True)
                    size += batch.nbytes
                    limits.check_bytes(size, size)
                    yield {p: _cells(batch[labels[p]].to_pandas()) for p in kinds}
        except (pa.ArrowException, OSError, UnicodeError, KeyError) as error:
            raise damaged(error) from error

    columns = [column(i, label, options.vocabulary) for i, label in enumerate(labels)]
    return Table(columns, chunks, source, rows)


def _cells(values: pd.Series) -> pa.Array:
    cells = None
    if values.dtype.kind in "iufmM":
        with suppress(pa.ArrowException):  # Sparse and byte-swapped columns.
            cells = pa.array(values)
    if cells is None:  # Text holds mixed cells, and every digit of a float.
        cells = pa.array(values.astype("string[pyarrow]")).cast(TEXT).fill_null("")
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
