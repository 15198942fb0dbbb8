"""Tables that are typed already: DataFrames and Parquet files."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from trafficxr.errors import InputError
from trafficxr.io import limits
from trafficxr.io.options import Options
from trafficxr.io.tables.header import column
from trafficxr.io.tables.source import Source
from trafficxr.io.tables.table import Chunk, Kind, Table

if TYPE_CHECKING:
    import polars as pl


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
        yield {position: _series(frame.iloc[:, position]) for position in kinds}

    columns = [column(i, label, options.vocabulary) for i, label in enumerate(labels)]
    return Table(columns, chunks)


def parquet_table(source: Source, options: Options) -> Table:
    """Read the schema of a Parquet file, and prepare to read its columns."""
    import pyarrow as pa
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
                    yield {p: _series(batch[labels[p]].to_pandas()) for p in kinds}
        except (pa.ArrowException, OSError, UnicodeError, KeyError) as error:
            raise damaged(error) from error

    columns = [column(i, label, options.vocabulary) for i, label in enumerate(labels)]
    return Table(columns, chunks, source, rows)


def _series(values: pd.Series) -> "pl.Series":
    import polars as pl

    if values.dtype.kind in "iufmM":
        return pl.Series("", pl.from_pandas(values))
    # Mixed cells go through text, which keeps every digit of a float.
    return pl.Series("", pl.from_pandas(values.astype("string[pyarrow]")))
