"""The errors and the warning that trafficxr raises."""

import sys
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parent / "_")[:-1]


class TrafficError(Exception):
    """Base of every error that trafficxr raises on purpose."""


class InputError(TrafficError, ValueError):
    """A file, a Dataset or an argument cannot be used. The message says why."""


class TrafficWarning(UserWarning):
    """The work went on, but something about the result needs your attention."""


def warn(message: str) -> None:
    """Issue a `TrafficWarning` that points at the caller's own line."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, TrafficWarning, stacklevel=level)
