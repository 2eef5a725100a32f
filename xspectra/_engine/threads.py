"""Spreading work on an in-memory array over threads."""

import contextlib
import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_JOBS_PER_THREAD = 4
_this_thread = threading.local()


def in_worker_thread() -> bool:
    """Return whether this thread is one of several that already share out some work."""
    return getattr(_this_thread, "is_worker", False)


@contextlib.contextmanager
def as_worker() -> Iterator[None]:
    """Within this, work starts no further threads and shows no progress of its own."""
    was_worker, _this_thread.is_worker = in_worker_thread(), True
    try:
        yield
    finally:
        _this_thread.is_worker = was_worker


def thread_count() -> int:
    """Count the usable cores, capped by the variables that joblib and job schedulers set."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limit = os.environ.get("NUMBA_NUM_THREADS") or os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(cores or 1, int(limit))) if limit.isdigit() else cores or 1


def shrinking_jobs(items: Sequence[Item]) -> list[Sequence[Item]]:
    """Cut the items into consecutive jobs that get shorter and shorter.

    Long jobs cost little to hand out, and short ones at the end let the threads finish together.
    """
    jobs, start, parts = [], 0, _JOBS_PER_THREAD * thread_count()
    while start < len(items):
        jobs.append(items[start : start + math.ceil((len(items) - start) / parts)])
        start += len(jobs[-1])
    return jobs


def thread_map(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """Apply a function to the items in parallel, and return the results in order.

    The pool lives for this one call, so that a forked process inherits no dead threads.
    """
    workers = min(len(items), thread_count()) if len(items) > 1 and not in_worker_thread() else 1
    if workers == 1:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(
        workers, initializer=setattr, initargs=(_this_thread, "is_worker", True)
    )
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)  # an interrupt need not wait for queued work
