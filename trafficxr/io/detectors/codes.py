"""The values that detectors write where they have measured nothing."""

import numpy as np

from trafficxr.io.detectors.options import DetectorOptions
from trafficxr.io.journal import Journal, quoted

CODES = (254, 255, 999, 999.9, 9999, 32767, 65535, 99999)
_WORDS = {"na", "n/a", "#n/a", "nan", "null", "none", "-", "--", "?", "\\n"}


def blank(
    values: np.ndarray, quantity: str, options: DetectorOptions, journal: Journal
) -> None:
    """Put NaN in place of negative values and of codes such as 255."""
    if (values < 0).any():
        journal.note(f"A negative {quantity} is missing.")
    values[(values < 0) | np.isinf(values)] = np.nan
    if options.missing is not None:
        values[np.isin(values, options.missing)] = np.nan
    for code in np.unique(values[np.isin(values, CODES)]):
        if quantity == "speed" or _stands_out(values, code):
            values[values == code] = np.nan
            journal.note(f"The {quantity} {code:g} is a code for a missing value.")


def report_text(cell: str | None, quantity: str, journal: Journal) -> None:
    """Warn of a cell that is neither a number nor a usual word for none."""
    if cell is not None and cell.lower() not in _WORDS:
        journal.doubt(f"A {quantity} such as {quoted(cell)} is no number, and is NaN.")


def _stands_out(values: np.ndarray, code: float) -> bool:
    """255 vehicles may be true. Then counts near 255 are about as common."""
    near = values[(values > 0.6 * code) & (values < 1.4 * code)]
    others = np.unique(near[~np.isin(near, CODES)], return_counts=True)[1]
    return not others.size or np.count_nonzero(near == code) > 5 + 4 * others.max()
