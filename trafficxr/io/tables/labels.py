"""Columns that name things: vehicles, lanes, classes, sites."""

import re
import unicodedata
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    import polars as pl

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "inf", "-inf"}
_MISSING |= {"total", "totals", "sum"}  # The last row of a spreadsheet is no vehicle.
_WHOLE = re.compile(r"(0|-?[1-9]\d{0,17})(?:[.,]0+)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[.,'’\s]\d{3}){1,5}(?:[.,]00?)?")
_EXPONENT = re.compile(r"\d(?:\.\d+)?[eE]\+(?:0?\d|1[0-4])")


@dataclass(frozen=True)
class Labels:
    """For each row, the position of its name in `names`, or -1 if it has none."""

    codes: np.ndarray
    names: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray) -> "Labels":
        """Label rows by their values."""
        codes, names = pd.factorize(values, sort=True)
        return cls(codes.astype(np.int32), names)

    def __getitem__(self, rows: np.ndarray) -> "Labels":
        return Labels(self.codes[rows], self.names)

    def counts(self) -> np.ndarray:
        """The number of rows with each name."""
        return np.bincount(self.codes + 1, minlength=self.names.size + 1)[1:]

    def lookup(self, values: np.ndarray, missing: object) -> np.ndarray:
        """Give each row the entry of `values` that belongs to its name."""
        return np.append(values, np.array([missing], values.dtype))[self.codes]

    def renamed(self, names: np.ndarray, keep: np.ndarray) -> "Labels":
        """Give new, sorted names to the old ones in `keep`, and merge equal ones."""
        unique, inverse = np.unique(names, return_inverse=True)
        codes = np.full(self.names.size, -1, np.int32)
        codes[keep] = inverse
        if np.array_equal(codes, np.arange(codes.size)):
            return Labels(self.codes, unique)
        return Labels(self.lookup(codes, -1), unique)

    def tidy(self) -> "Labels":
        """Keep the names in use, sorted, and as integers if they all are."""
        used = self.counts() > 0
        names = self.names[used]
        if names.dtype == object:
            numbers = [_integer(name) for name in names]
            if None not in numbers:
                names = np.array(numbers, np.int64)
        return self.renamed(names, used)


class LabelCollector:
    """Gathers chunks of a column as codes, which take far less room than text."""

    def __init__(self) -> None:
        self._codes: dict[str, int] = {}

    def encode(self, cells: "pl.Series", mark: str | None) -> np.ndarray:
        """The codes of one chunk; `mark` is the table's decimal mark."""
        import polars as pl

        if cells.dtype.is_integer() and not cells.null_count():
            codes, found = _factorized(cells.to_numpy())
            names = list(map(str, found.tolist()))
        else:
            text = cells.cast(pl.String).fill_null("")
            encoded = text.rechunk().to_arrow().dictionary_encode()
            codes = encoded.indices.to_numpy()
            names = [_trimmed(name, mark) for name in encoded.dictionary.to_pylist()]
        known = self._codes
        lookup = [
            -1 if name.lower() in _MISSING else known.setdefault(name, len(known))
            for name in names
        ]
        return np.array(lookup, np.int32)[codes]

    def labels(self, codes: np.ndarray) -> Labels:
        """The whole column, from the codes of all its chunks."""
        return Labels(codes, np.array(list(self._codes), object))


def _factorized(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    low, high = int(values.min()), int(values.max())
    # Counting through a short range beats hashing. Unused names go when tidied.
    if high - low < 500 and high < 2**62:
        return np.subtract(values, low, dtype=np.int64), np.arange(low, high + 1)
    return pd.factorize(values)


def _trimmed(name: str, mark: str | None) -> str:
    name = unicodedata.normalize("NFC", name).replace("\0", "").strip().strip('"')
    if _GROUPED.fullmatch(name):
        whole, _, fraction = name.partition(mark or ".")
        if not fraction.strip("0"):
            return re.sub(r"\D", "", whole)
    return name


def _integer(name: str) -> int | None:
    if whole := _WHOLE.fullmatch(name):
        return int(whole[1])
    if _EXPONENT.fullmatch(name) and float(name).is_integer():
        return int(float(name))
    return None
