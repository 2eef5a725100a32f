"""Computing an array for a writer, a chunk at a time."""

import heapq
import itertools
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._engine.progress import dask_progress, progress
from ..._engine.tiles import staggered
from ..._model.values import is_lazy
from .emptiness import has_values, warn_of_empty
from .lazy import CHUNK_BYTES, Window, chunk_shape
from .own_threads import own_threads

_BATCH_BYTES = 256 * 2**20

Write = Callable[[Window, np.ndarray], None]
PendingWrite = tuple[Write, Window, Any]


class Job(NamedTuple):
    """An array, and the function that writes a window of it.

    If a result that has a `name` is lazy and proves to be missing everywhere, a warning says so.
    """

    data: Any
    write: Write
    name: str | None = None


def write_together(jobs: Sequence[Job], label: str) -> None:
    """Call each job's `write` with every window of its data and the contiguous values there.

    The calls come one at a time, and work that the arrays share is done once. Only this process
    writes. A cluster's workers send their chunks here, so they need neither a shared disk nor a
    lock, and one that dies cannot damage the file.
    """
    eager = [(job.data, job.write) for job in jobs if job.data.size and not is_lazy(job.data)]
    _write_in_turn(_sliced(eager), sum(data.size for data, _ in eager), label)

    lazy = [job for job in jobs if job.data.size and is_lazy(job.data)]
    empty = {job.name: True for job in lazy if job.name is not None}

    def write_and_look(job: Job, window: Window, block: np.ndarray) -> None:
        if job.name in empty and has_values(block):
            del empty[job.name]
        job.write(window, block)

    if lazy:
        _write_lazily([(job.data, partial(write_and_look, job)) for job in lazy], label)
    warn_of_empty(list(empty))


def _write_lazily(jobs: Sequence[tuple[Any, Write]], label: str) -> None:
    import dask.array

    sources = [data for data, _ in jobs]
    if not _runs_in_this_process(sources[0]):
        _write_in_turn(_computed_in_batches(jobs), sum(data.size for data in sources), label)
        return
    lock = threading.Lock()
    targets: list[Any] = [_Target(write, lock) for _, write in jobs]
    with dask_progress(label), own_threads(sources[0]) as options:
        dask.array.store(sources, targets, lock=False, **options)


def _write_in_turn(blocks: Iterator[PendingWrite], total: int, label: str) -> None:
    with progress(label) as report:
        done = 0
        for write, window, values in blocks:
            write(window, _contiguous(values))
            done += values.size
            report(done, total)


def _sliced(jobs: Sequence[tuple[Any, Write]]) -> Iterator[PendingWrite]:
    for data, write in jobs:
        sizes = chunk_shape(data.shape, data.dtype.itemsize, whole=None)
        edges = [[*range(0, n, size), n] for n, size in zip(data.shape, sizes, strict=True)]
        yield from ((write, window, data[(*window, ...)]) for window in _windows(edges))


def _contiguous(block: Any) -> np.ndarray:
    return np.asarray(staggered(np.asarray(block)), order="C")


def _windows(edges: list[list[int]]) -> Iterator[Window]:
    return itertools.product(*([slice(*pair) for pair in itertools.pairwise(e)] for e in edges))


def _runs_in_this_process(data: Any) -> bool:
    import dask.base
    import dask.local
    import dask.threaded

    return dask.base.get_scheduler(collections=[data]) in (dask.threaded.get, dask.local.get_sync)


class _Target:
    def __init__(self, write: Write, lock: threading.Lock) -> None:
        self.write, self.lock = write, lock

    def __setitem__(self, window: Window, block: np.ndarray) -> None:
        for part, values in _pieces(window, np.asarray(block)):
            values = _contiguous(values)  # outside the lock, so that threads share this work
            with self.lock:
                self.write(part, values)


def _pieces(window: Window, block: np.ndarray) -> Iterator[tuple[Window, np.ndarray]]:
    """Cut a large block that must be reordered, so that memory holds no second copy of it."""
    count = block.nbytes // (CHUNK_BYTES // 2)
    if count < 4 or block.flags.c_contiguous:
        yield window, block
        return
    strides = np.abs(block.strides) * (np.array(block.shape) > 1)
    axis = int(strides.argmax())
    step = math.ceil(block.shape[axis] / count)
    for start in range(0, block.shape[axis], step):
        values = block[(*[slice(None)] * axis, slice(start, start + step))]
        first = window[axis].start + start
        yield (
            (*window[:axis], slice(first, first + values.shape[axis]), *window[axis + 1 :]),
            values,
        )


def _computed_in_batches(jobs: Sequence[tuple[Any, Write]]) -> Iterator[PendingWrite]:
    """Compute chunks in batches. The chunks of the same pixels are in one batch."""
    import dask

    def computed(batch: list[PendingWrite]) -> Iterator[PendingWrite]:
        values = dask.compute(*[lazy for _, _, lazy in batch])
        return ((*block[:2], one) for block, one in zip(batch, values, strict=True))

    def share(entry: tuple[float, PendingWrite]) -> float:
        return entry[0]

    batch: list[PendingWrite] = []
    size = 0
    merged = heapq.merge(*(_lazy_blocks(*job) for job in jobs), key=share)
    for _, entries in itertools.groupby(merged, share):
        for _, block in entries:
            batch.append(block)
            size += block[2].nbytes
        if size >= _BATCH_BYTES and len(batch) > 1:
            yield from computed(batch)
            batch, size = [], 0
    yield from computed(batch)


def _lazy_blocks(data: Any, write: Write) -> Iterator[tuple[float, PendingWrite]]:
    """Yield each chunk, with the share of the array that comes before it."""
    edges = [[0, *itertools.accumulate(sizes)] for sizes in data.chunks]
    chunks = zip(np.ndindex(data.numblocks), _windows(edges), strict=True)
    for number, (index, window) in enumerate(chunks):
        lazy = data.blocks[index] if index else data
        yield number / math.prod(data.numblocks), (write, window, lazy)
