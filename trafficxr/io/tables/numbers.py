"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from trafficxr.errors import InputError
from trafficxr.io.journal import quoted
from trafficxr.io.tables.header import Column, key_of

if TYPE_CHECKING:
    import polars as pl

_OTHER = {".": ",", ",": "."}
_LOOKALIKES = dict(zip("０１２３４５６７８９．，－−–", "0123456789.,---", strict=True))
_ENGLISH = r"^-?([0-9]*|[1-9][0-9]{0,2}(,[0-9]{3})+)(\.[0-9]+)?$"
_GROUPING = r"['’\s]"


def decimal_mark(columns: Iterable["pl.Series"]) -> str | None:
    """The decimal mark that most cells of text prove, if any does."""
    votes = {".": 0, ",": 0}
    for cells in columns:
        cells = cells.str.strip_chars(' "')
        for mark, other in _OTHER.items():
            m, o = re.escape(mark), re.escape(other)
            single = cells.str.contains(rf"^[^{m}]*\d{m}\d[^{m}{o}]*$")
            # "1,234" could be either, but "1,23", "0,234" and "1234,567" cannot.
            either = cells.str.contains(rf"^\D?[1-9]\d{{0,2}}{m}\d{{3}}\D?$")
            grouped = cells.str.contains(rf"^\D?\d{{1,3}}({o}\d{{3}}){{2,}}\D?$")
            votes[mark] += int(((single & ~either) | grouped).sum())
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def plain_numbers(cells: "pl.Series") -> np.ndarray | None:
    """The values, if every cell is empty or a number as programs write them."""
    import polars as pl

    values = cells.cast(pl.Float64, strict=False)
    unread = values.is_null() & (cells.str.len_bytes() > 0)
    return None if unread.any() else values.to_numpy()


def written_numbers(cells: "pl.Series", mark: str | None, column: Column) -> np.ndarray:
    """Read text with the decimal `mark`; a cell that is no number becomes NaN."""
    import polars as pl

    # The usual case, as in a data portal's export, needs only one look at each cell.
    if mark == "." and cells.str.contains(_ENGLISH).all():
        bare = cells.str.replace_all(",", "", literal=True)
        return bare.cast(pl.Float64, strict=False).to_numpy()
    cells = cells.str.strip_chars().str.strip_chars('"')
    if cells.str.contains(r"[^0-9.,+-]").any():
        cells = _without_ornament(cells, column.unit)
    if mark is None:
        doubtful = cells.filter(cells.str.contains(r"^\D?\d+,\d{3}\D?$"))
        if len(doubtful):
            raise InputError(
                f"{quoted(doubtful[0])} in column {quoted(column.label)} may have a "
                "decimal comma or a thousands separator. Pass decimal=',' or "
                "decimal='.'."
            )
        mark = "."
    m, o = re.escape(mark), re.escape(_OTHER[mark])
    if cells.str.contains(r"[()-]$").any():
        cells = cells.str.replace(r"^\((.*)\)$|^(.*)-$", "-${1}${2}")
    grouped = cells.str.contains(
        rf"^[-+]?[1-9]\d{{0,2}}(({o}|{_GROUPING})\d{{3}})+({m}\d*)?$"
    )
    if grouped.any():
        cells = cells.str.replace_all(f"{o}|{_GROUPING}", "").zip_with(grouped, cells)
    if mark == ",":
        cells = cells.str.replace(",", ".", literal=True)
    return cells.cast(pl.Float64, strict=False).to_numpy()


def _without_ornament(cells: "pl.Series", unit: str | None) -> "pl.Series":
    """Use plain digits and signs, and remove a unit that repeats the header's."""
    cells = cells.str.replace_many(list(_LOOKALIKES), list(_LOOKALIKES.values()))
    if unit:
        endings = cells.str.extract(r"\d(\s*[a-zA-Z]\D*)$").drop_nulls().unique()
        for ending in endings.head(10):
            if key_of(ending) == key_of(unit):
                cells = cells.str.strip_suffix(ending)
    return cells
