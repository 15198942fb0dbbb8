"""The time loop in the background: on several threads, watched and stoppable."""

import ctypes
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

_Meeting = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)


def work_together(
    work: Callable[[int, int], None], size: int, report: Callable[[float], None]
) -> None:
    """Call ``work(rank, meeting)`` on `size` threads.

    `meeting` is the address of a C function that takes the simulated time, waits for
    the other threads, and returns non-zero once the work should stop.
    """
    barrier = threading.Barrier(size)
    reached = 0.0

    @_Meeting
    def meet(time: float) -> float:
        nonlocal reached
        reached = time
        try:
            barrier.wait()
        except threading.BrokenBarrierError:
            return 1.0
        return 0.0

    address = ctypes.cast(meet, ctypes.c_void_p).value or 0

    def member(rank: int) -> None:
        try:
            work(rank, address)
        except BaseException:
            barrier.abort()
            raise

    with ThreadPoolExecutor(size) as pool:
        try:
            for future in [pool.submit(member, rank) for rank in range(size)]:
                while not _finished(future.result):
                    report(reached)
        finally:
            barrier.abort()  # On Ctrl-C, this stops the threads at their next meeting.


def _finished(result: Callable[[float], None]) -> bool:
    try:
        result(0.2)
    except TimeoutError:
        return False
    return True
