"""Computing an array for a writer, a chunk at a time."""

import contextlib
import itertools
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ..._engine.progress import dask_progress, progress
from ..._engine.tiles import staggered
from ..._model.values import is_lazy
from .lazy import Window, chunk_shape

_BATCH_BYTES = 256 * 2**20

Write = Callable[[Window, np.ndarray], None]


def write_blocks(data: Any, write: Write, label: str) -> None:
    """Call `write` with each window of `data` and its contiguous values, one call at a time.

    Only this process writes. A cluster's workers send their chunks here, so they need neither
    a shared disk nor a lock, and one that dies cannot damage the file.
    """
    if data.size == 0:
        return
    blocks: Iterator[tuple[Window, np.ndarray]]
    if not is_lazy(data):
        sizes = chunk_shape(data.shape, data.dtype.itemsize, whole=None)
        edges = [[*range(0, n, size), n] for n, size in zip(data.shape, sizes, strict=True)]
        blocks = ((window, data[(*window, ...)]) for window in _windows(edges))
    elif _runs_in_this_process(data):
        with dask_progress(label), own_threads(data) as options:
            data.store(_Target(write), lock=False, **options)
        return
    else:
        blocks = _computed_in_batches(data)
    with progress(label) as report:
        done = 0
        for window, block in blocks:
            write(window, _contiguous(block))
            done += block.size
            report(done, data.size)


def _contiguous(block: Any) -> np.ndarray:
    return np.asarray(staggered(np.asarray(block)), order="C")


def _windows(edges: list[list[int]]) -> Iterator[Window]:
    return itertools.product(*([slice(*pair) for pair in itertools.pairwise(e)] for e in edges))


def _runs_in_this_process(data: Any) -> bool:
    import dask.base
    import dask.local
    import dask.threaded

    return dask.base.get_scheduler(collections=[data]) in (dask.threaded.get, dask.local.get_sync)


@contextlib.contextmanager
def own_threads(data: Any) -> Iterator[dict[str, Any]]:
    """Options for computing `data` such that, if one task fails, the others end with the block.

    In dask's shared pool they would go on writing while the file is closed and deleted.
    """
    import dask.system

    if not _runs_in_this_process(data):
        yield {}
        return
    # A spare thread keeps the cores busy while another waits for the disk or its turn to write.
    threads = dask.config.get("num_workers", None) or dask.system.CPU_COUNT + 1
    with ThreadPoolExecutor(threads) as pool:
        yield {"pool": pool}


class _Target:
    def __init__(self, write: Write) -> None:
        self.write, self.lock = write, threading.Lock()

    def __setitem__(self, window: Window, block: np.ndarray) -> None:
        block = _contiguous(block)  # outside the lock, so that threads share this work
        with self.lock:
            self.write(window, block)


def _computed_in_batches(data: Any) -> Iterator[tuple[Window, np.ndarray]]:
    import dask

    edges = [[0, *itertools.accumulate(sizes)] for sizes in data.chunks]
    pending = zip(np.ndindex(data.numblocks), _windows(edges), strict=True)
    count = max(2, _BATCH_BYTES // (int(np.prod(data.chunksize)) * data.dtype.itemsize))
    while batch := list(itertools.islice(pending, count)):
        lazy = [data.blocks[index] if index else data for index, _ in batch]
        yield from zip([window for _, window in batch], dask.compute(*lazy), strict=True)
