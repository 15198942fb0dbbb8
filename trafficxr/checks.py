"""Checks on arguments, made where they enter the package."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import psutil

from trafficxr.errors import InputError

_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")
# controller: (limit, usage, prefix in memory.stat). Version 2 names no controller.
_CGROUP_FILES = {
    "": ("memory.max", "memory.current", ""),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


def positive(name: str, value: Any) -> float:
    """Return `value` as a float if it is one finite number above zero."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = np.nan
    if not 0 < number < np.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}.")
    return number


def count(name: str, value: Any) -> int:
    """Return `value` as an int if it is a whole number above zero."""
    if positive(name, value) % 1:
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    return int(float(value))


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
    available = min([psutil.virtual_memory().available, *_room_in_cgroups()])
    if size > 0.8 * available:
        raise InputError(
            f"{what} needs {size / 1e9:,.1f} GB of memory, and "
            f"{available / 1e9:,.1f} GB is free. {fix}"
        )


def _room_in_cgroups() -> Iterator[int]:
    """The free bytes under each limit that a container or a batch system has set."""
    try:
        lines = _OWN_CGROUPS.read_text(errors="surrogateescape").splitlines()
    except OSError:  # Not Linux.
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        group = PurePosixPath(path.lstrip("/"))
        for controller in _CGROUP_FILES.keys() & controllers.split(","):
            # Limits of parents count, and a container sees its own group as the root.
            for level in (group, *group.parents):
                with suppress(OSError, ValueError):  # No such group, or no limit.
                    folder = _CGROUPS / controller / level
                    yield _room(folder, *_CGROUP_FILES[controller])


def _room(folder: Path, limit: str, usage: str, prefix: str) -> int:
    room = int((folder / limit).read_text())
    with suppress(OSError):  # A sandbox may show the limit alone.
        room -= int((folder / usage).read_text())
        stat = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
        # Cached files count as used, but give way.
        for name in ("active_file", "inactive_file"):
            room += int(stat.get(prefix + name, 0))
    return max(room, 0)
