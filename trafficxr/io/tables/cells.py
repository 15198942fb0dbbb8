"""A column's cells are an Arrow array. Text has no nulls: an empty cell is ""."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

TEXT = pa.large_string()
#: A number as programs write it.
NUMBER = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
#: Arrow's ``\s`` is ASCII, and spreadsheets write no-break and thin spaces.
SPACE = r"[\s\v\x{85}\p{Z}]"


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """Whether each cell of text contains the regular expression."""
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def is_filled(cells: pa.Array) -> np.ndarray:
    """Whether each cell of text has anything in it."""
    return pc.binary_length(cells).to_numpy() > 0


def floats(cells: pa.Array) -> np.ndarray:
    """The values of any column; NaN where a cell is empty or no plain number."""
    if pa.types.is_temporal(cells.type):
        cells = cells.view(f"int{cells.type.bit_width}")
    if cells.type != TEXT:
        return cells.to_numpy(zero_copy_only=False).astype(float, copy=False)
    values = plain_floats(cells)
    if values is None:
        return _parsed(cells, matches(cells, rf"(?i)^({NUMBER}|[-+]?inf(inity)?)$"))
    return values


def plain_floats(cells: pa.Array) -> np.ndarray | None:
    """The values, if every cell of text is empty or a number as programs write them."""
    try:
        # A cast pays dearly for each bad cell, so a few cells try it first.
        _parsed(cells[:100], is_filled(cells[:100]))
        return _parsed(cells, is_filled(cells))
    except pa.ArrowInvalid:
        return None


def _parsed(cells: pa.Array, readable: np.ndarray) -> np.ndarray:
    values = np.full(len(cells), np.nan)
    numbers = cells if readable.all() else cells.filter(readable)
    values[readable] = numbers.cast(pa.float64()).to_numpy()
    return values
