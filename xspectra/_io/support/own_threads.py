"""The threads in which a writer computes its chunks."""

import contextlib
import math
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from .ctrl_c import ctrl_c_put_off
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
    with ctrl_c_put_off() as check, _CheckingPool(threads, check) as pool:
        yield {"pool": pool}


class _CheckingPool(ThreadPoolExecutor):
    """A pool that calls `check` before it takes each task."""

    def __init__(self, threads: int, check: Callable[[], None]) -> None:
        super().__init__(threads)
        self._check = check

    def submit(self, task: Callable[..., Any], /, *args: Any, **options: Any) -> Future[Any]:
        self._check()
        return super().submit(task, *args, **options)
