"""One thread for each small matrix: more make the work two to four times slower."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_lock = threading.Lock()
#: For each caller that is inside, how to restore the numbers of threads that it found.
_found: list[Any] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Until the last of any concurrent callers leaves."""
    import scipy.linalg  # noqa: F401 (only a BLAS that is loaded can be limited)
    from threadpoolctl import threadpool_limits

    with _lock:
        _found.append(threadpool_limits(1, "blas"))
    try:
        yield
    finally:
        with _lock:
            # All but the first found 1, and the first's is taken last.
            _found.pop().restore_original_limits()
