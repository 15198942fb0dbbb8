"""Checks on arguments, made where they enter the package."""

from collections.abc import Collection
from typing import Any

import numpy as np
import psutil

from trafficxr.errors import InputError


def positive(name: str, value: Any) -> float:
    """Return `value` as a float if it is one finite number above zero."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = np.nan
    if not 0 < number < np.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}.")
    return number


def interval(name: str, value: Any) -> tuple[float, float]:
    """Return `value` as (low, high) if it is two numbers in rising order."""
    try:
        low, high = (float(end) for end in value)
    except (TypeError, ValueError):
        low = high = np.nan
    if not low < high:
        raise InputError(f"{name} must be (low, high) with low < high, not {value!r}.")
    return low, high


def numbers(name: str, value: Any) -> np.ndarray:
    """Return one finite number, or a list of them, as a one-dimensional array."""
    try:
        array = np.atleast_1d(np.asarray(value, dtype=float))
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 1 or not array.size or not np.isfinite(array).all():
        raise InputError(f"{name} must be a number or a list of them, not {value!r}.")
    return array


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """Return `value` if it is among `choices`."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise InputError(f"{name} must be one of {listed}, not {value!r}.")
    return value


def fits_in_memory(size: float, what: str, fix: str) -> None:
    """Refuse work that needs `size` bytes if the machine does not have them."""
    if size < 1e8:  # Asking the system costs as much as a small run.
        return
    available = psutil.virtual_memory().available
    if size > 0.8 * available:
        raise InputError(
            f"{what} needs {size / 1e9:,.1f} GB of memory, and "
            f"{available / 1e9:,.1f} GB is free. {fix}"
        )
