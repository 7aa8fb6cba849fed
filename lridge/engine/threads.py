"""Spreading independent pieces of work over the processor's cores.

NumPy's element-wise work uses one core whatever the BLAS does. So each core takes a piece of its own, and
the BLAS is held to one thread meanwhile. A limit set on the BLAS (``OMP_NUM_THREADS``, joblib) is obeyed.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import Context, ContextVar, copy_context
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Job = TypeVar("Job")
Result = TypeVar("Result")

MOST_THREADS = 8
WORTH_THREADS = 1_000_000  # multiplications in one piece; below this, threads cost more than they save
ROWS_FOR_THREADS = 20_000  # with fewer, the BLAS's own threads do better
THREAD_VARIABLES = ("OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)
_in_use = threading.Lock()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def cores(work: float) -> int:
    """How many threads should share work of this size."""
    if work < WORTH_THREADS:
        return 1
    limits = [library.num_threads for library in _blas().lib_controllers] or _limits_in_environment()
    return min([MOST_THREADS, os.cpu_count() or 1, *limits])


def _limits_in_environment() -> list[int]:
    """For a BLAS that threadpoolctl cannot ask, such as Apple's. OpenMP allows a list, whose first number applies."""
    values = (os.environ.get(name, "").partition(",")[0].strip() for name in THREAD_VARIABLES)
    return [int(value) for value in values if value.isdecimal() and int(value) > 0]


def path_threads(shape: tuple[int, int]) -> int:
    """How many threads should share the fits of a design of this shape."""
    return cores(shape[0] * shape[1]) if shape[0] >= ROWS_FOR_THREADS else 1


def checkpoint() -> None:
    """End a worker's piece early once the main thread has been interrupted."""
    stop = _stop.get()
    if stop is not None and stop.is_set():
        raise CancelledError


def _start_worker(callers: Context, stop: threading.Event) -> None:
    """A new thread's context is empty. It takes the caller's, so that warnings are collected or silenced alike."""
    for variable, value in callers.items():
        variable.set(value)
    _stop.set(stop)


@contextmanager
def workers(threads: int) -> Iterator[Callable[[Callable[[Job], Result], Sequence[Job]], Iterator[Result]]]:
    """Yield a `map` that runs on this many threads, and leave none running after an error or Ctrl-C."""
    # The BLAS limit is global, so only one caller at a time may set and restore it.
    if threads < 2 or not _in_use.acquire(blocking=False):
        yield map
        return
    stop = threading.Event()
    with ExitStack() as cleanup:
        cleanup.callback(_in_use.release)
        cleanup.enter_context(_blas().limit(limits=1))
        pool = ThreadPoolExecutor(threads, initializer=_start_worker, initargs=(copy_context(), stop))
        cleanup.callback(pool.shutdown, cancel_futures=True)
        cleanup.callback(stop.set)
        yield pool.map
