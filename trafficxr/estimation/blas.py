"""One thread for each small matrix: more make an estimate two to four times slower."""

import ctypes
import functools
import importlib
import itertools
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

#: NumPy and SciPy each bring an OpenBLAS, which is reached through what links to it.
_LINKED = ("numpy.linalg._umath_linalg", "scipy.linalg.cython_blas")
_NAMES = ("scipy_openblas_{}64_", "scipy_openblas_{}", "openblas_{}")

_lock = threading.Lock()
#: For each caller that is inside, the numbers of threads that it found.
_found: list[list[int]] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Until the last of any concurrent callers leaves. Another BLAS is left alone."""
    with _lock:
        _found.append([get_threads() for get_threads, _ in _switches()])
        for _, set_threads in _switches():
            set_threads(1)
    try:
        yield
    finally:
        with _lock:
            # All but the first found 1, and the first's is taken last.
            for (_, set_threads), count in zip(_switches(), _found.pop(), strict=True):
                set_threads(count)


@functools.cache
def _switches() -> list[tuple[Any, Any]]:
    switches = []
    for module, name in itertools.product(_LINKED, _NAMES):
        with suppress(ImportError, OSError, AttributeError):
            library = ctypes.CDLL(importlib.import_module(module).__file__)
            get, put = (name.format(f"{verb}_num_threads") for verb in ("get", "set"))
            switches.append((getattr(library, get), getattr(library, put)))
    return switches
