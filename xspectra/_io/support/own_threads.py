"""The threads in which a writer computes its chunks."""

import contextlib
import math
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from .lazy import CHUNK_BYTES


@contextlib.contextmanager
def own_threads(data: Any) -> Iterator[dict[str, Any]]:
    """Give options that compute `data` in threads of our own, which end with the block.

    If a task fails in dask's shared pool, the others go on writing while the file is deleted.
    """
    import dask.base
    import dask.system
    import dask.threaded

    if dask.base.get_scheduler(collections=[data]) is not dask.threaded.get:
        yield {}
        return
    # A spare thread keeps the cores busy while another waits for the disk or its turn to write.
    # With large chunks, that is not worth its memory.
    has_small_chunks = math.prod(data.chunksize) * data.dtype.itemsize <= 2 * CHUNK_BYTES
    threads = dask.config.get("num_workers", None) or dask.system.CPU_COUNT + has_small_chunks
    with _ctrl_c_put_off() as check, _CheckingPool(threads, check) as pool:
        yield {"pool": pool}


class _CheckingPool(ThreadPoolExecutor):
    """A pool that calls `check` before it takes each task."""

    def __init__(self, threads: int, check: Callable[[], None]) -> None:
        super().__init__(threads)
        self._check = check

    def submit(self, task: Callable[..., Any], /, *args: Any, **options: Any) -> Future[Any]:
        self._check()
        return super().submit(task, *args, **options)


@contextlib.contextmanager
def _ctrl_c_put_off() -> Iterator[Callable[[], None]]:
    """Put off Ctrl-C until the given function is called, or the block ends.

    Within Python's queues and futures, Ctrl-C can leave a lock held. A thread would then wait for
    that lock, and we for the thread, for good. A second Ctrl-C takes effect at once.
    """
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield lambda: None
        return
    waiting: list[tuple[Any, ...]] = []

    def note(*arguments: Any) -> None:
        signal.signal(signal.SIGINT, handler)
        waiting.append(arguments)

    def check() -> None:
        if waiting:
            handler(*waiting.pop())

    try:
        signal.signal(signal.SIGINT, note)
        yield check
    finally:
        signal.signal(signal.SIGINT, handler)
        check()
