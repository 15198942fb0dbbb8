"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trafficxr.errors import InputError
from trafficxr.io.journal import quoted
from trafficxr.io.tables.cells import SPACE, floats, matches
from trafficxr.io.tables.header import Column, key_of

_OTHER = {".": ",", ",": "."}
_LOOKALIKES = dict(zip("０１２３４５６７８９．，－−–", "0123456789.,---", strict=True))
_ENGLISH = r"^-?([0-9]*|[1-9][0-9]{0,2}(,[0-9]{3})+)(\.[0-9]+)?$"
_GROUPING = f"['’]|{SPACE}"


def decimal_mark(columns: Iterable[pa.Array]) -> str | None:
    """The decimal mark that most cells of text prove, if any does."""
    votes = {".": 0, ",": 0}
    for cells in columns:
        cells = pc.utf8_trim(cells, ' "')
        for mark, other in _OTHER.items():
            m, o = re.escape(mark), re.escape(other)
            single = matches(cells, rf"^[^{m}]*\p{{Nd}}{m}\p{{Nd}}[^{m}{o}]*$")
            # "1,234" could be either, but "1,23", "0,234" and "1234,567" cannot.
            either = matches(cells, rf"^\D?[1-9]\d{{0,2}}{m}\d{{3}}\D?$")
            grouped = matches(cells, rf"^\D?\d{{1,3}}({o}\d{{3}}){{2,}}\D?$")
            votes[mark] += int(((single & ~either) | grouped).sum())
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def written_numbers(cells: pa.Array, mark: str | None, column: Column) -> np.ndarray:
    """Read text with the decimal `mark`; a cell that is no number becomes NaN."""
    # The usual case, as in a data portal's export, needs only one look at each cell.
    if mark == "." and matches(cells, _ENGLISH).all():
        return floats(pc.replace_substring(cells, ",", ""))
    cells = pc.utf8_trim(pc.utf8_trim_whitespace(cells), '"')
    if matches(cells, r"[^0-9.,+-]").any():
        cells = _without_ornament(cells, column.unit)
    if mark is None:
        doubtful = cells.filter(matches(cells, r"^\D?\d+,\d{3}\D?$"))
        if len(doubtful):
            raise InputError(
                f"{quoted(doubtful[0].as_py())} in column {quoted(column.label)} may "
                "have a decimal comma or a thousands separator. Pass decimal=',' or "
                "decimal='.'."
            )
        mark = "."
    m, between = re.escape(mark), f"{re.escape(_OTHER[mark])}|{_GROUPING}"
    if matches(cells, r"[()-]$").any():
        cells = pc.replace_substring_regex(cells, r"^\((.*)\)$|^(.*)-$", r"-\1\2")
    grouped = matches(cells, rf"^[-+]?[1-9]\d{{0,2}}(({between})\d{{3}})+({m}\d*)?$")
    if grouped.any():
        bare = pc.replace_substring_regex(cells, between, "")
        cells = pc.if_else(grouped, bare, cells)
    return floats(pc.replace_substring(cells, ",", ".") if mark == "," else cells)


def _without_ornament(cells: pa.Array, unit: str | None) -> pa.Array:
    """Use plain digits and signs, and remove a unit that repeats the header's."""
    if matches(cells, f"[{''.join(_LOOKALIKES)}]").any():
        for lookalike, plain in _LOOKALIKES.items():
            cells = pc.replace_substring(cells, lookalike, plain)
    if unit:
        found = pc.extract_regex(cells, rf"\d(?P<ending>{SPACE}*[a-zA-Z%]\D*)$")
        endings = found.drop_null().field("ending").unique()[:10].to_pylist()
        # The longest first, so that " m" leaves no space behind as "m" would.
        for ending in sorted(endings, key=len, reverse=True):
            if key_of(ending) == key_of(unit):
                bare = pc.utf8_slice_codeunits(cells, 0, -len(ending))
                cells = pc.if_else(pc.ends_with(cells, ending), bare, cells)
    return cells
