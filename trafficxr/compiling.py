"""Compiling with numba: only what a run needs, once, and aloud."""

import functools
import hashlib
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

import numba
import platformdirs
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    # No reassociation: sums keep their order, so vehicles stay conserved.
    "fastmath": {"nnan", "ninf", "nsz", "contract"},
    # Without numba's runtime, compiled code cannot allocate and counts no references.
    "_nrt": False,
}
_lock = threading.RLock()


def helper(function: Function) -> Function:
    """Let compiled code call `function`."""
    return register_jitable(**_OPTIONS, no_cfunc_wrapper=True)(function)


def inline(function: Function) -> Function:
    """Let compiled code call `function` inside a loop that must vectorise."""
    options = _OPTIONS | {"forceinline": True, "no_cfunc_wrapper": True}
    return register_jitable(**options)(function)


def reduction(function: Function) -> Function:
    """A `helper` whose sums may be reordered, so that they vectorise."""
    return register_jitable(**_OPTIONS | {"fastmath": True})(function)


def entry_point(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile `function` at its first call, for each dtype of its first argument."""
    versions: dict[Any, Any] = {}

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        dtype = arguments[0].dtype
        if dtype not in versions:
            signature = tuple(map(numba.typeof, arguments))
            jit = functools.partial(numba.njit, signature, nogil=True)
            versions[dtype] = build(jit, function, f"{function.__name__}_{dtype}")
        return versions[dtype](*arguments)

    return call


def build(jit: Callable[..., Any], function: Callable[..., Any], name: str) -> Any:
    """Compile a copy of `function` under `name`, or load it from the disk cache."""
    # numba names symbols and cache files after the function: variants must differ.
    copy = FunctionType(
        function.__code__, function.__globals__, name, None, function.__closure__
    )
    copy.__qualname__ = name
    with _lock, _own_cache(), event.install_listener("numba:compile", _announcer):
        try:
            return jit(cache=True, **_OPTIONS)(copy)
        except (RuntimeError, OSError):  # No folder can be written to.
            return jit(**_OPTIONS)(copy)


@contextmanager
def _own_cache() -> Iterator[None]:
    config: Any = numba.config
    chosen = config.CACHE_DIR
    root = chosen or platformdirs.user_cache_dir("trafficxr")
    config.CACHE_DIR = str(Path(root, _fingerprint()))
    try:
        yield
    finally:
        config.CACHE_DIR = chosen


@functools.cache
def _fingerprint() -> str:
    # numba notices a change to a function's own file, but not to the files it calls.
    here = Path(__file__)
    sources = [here, *sorted(here.with_name("solver").rglob("*.py"))]
    return hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()[:16]


class _Announcer(event.Listener):
    announced = False

    def on_start(self, event: event.Event) -> None:
        if not self.announced:
            self.announced = True
            message = "trafficxr: compiling for this machine; later runs start at once."
            print(message, file=sys.stderr, flush=True)

    def on_end(self, event: event.Event) -> None:
        pass


_announcer = _Announcer()
