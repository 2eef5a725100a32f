"""Spectra or their scores as rows of a matrix that need never be in memory as a whole."""

import itertools
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from .._engine.blas import serial_blas
from .._engine.progress import progress
from .._engine.streaming import computed, tree_reduce
from .._engine.threads import thread_count, thread_map
from .._kernels.pairwise import smallest_squared_distances, squared_distances, whole_stacks
from .._model.values import is_lazy
from .gather import chunks_holding, float_rows, stored_rows

# What an algorithm may hold of the rows at once, apart from a few scores for each.
WORKING_BYTES = 32 * 2**20
_TILE_VALUES = 2**18
_TILE_ROWS = 4096
_TILES_PER_PIECE = 2
_CENTRES_AT_ONCE = 32

TileMap = Callable[[np.ndarray], np.ndarray]
Task = Callable[[Iterator[np.ndarray]], Any]
_Runner = Callable[[np.ndarray, np.ndarray, Any], Any]  # of a block, positions in it, and extra


@dataclass(frozen=True)
class Points:
    """Rows of float64, which are computed from the spectra a tile at a time.

    Methods that make a pass over the rows take a `label`, under which they show their progress.

    Attributes
    ----------
    data : ndarray or dask array
        The values of a table or cube, with the bands last.
    positions : ndarray
        The flat positions of the spectra that the rows come from.
    width : int
        The number of columns after the steps.
    steps : tuple of callable
        Each turns a tile into the next, and may overwrite it.
    extra : ndarray, optional
        Further columns, with a row for each position, such as SPXY's y. The distance over these
        is added to the distance over the others.
    """

    data: Any
    positions: np.ndarray
    width: int
    steps: tuple[TileMap, ...] = ()
    extra: np.ndarray | None = None

    @classmethod
    def of(cls, matrix: np.ndarray) -> "Points":
        """Take the rows of a matrix as they are."""
        return cls(matrix, np.arange(len(matrix)), matrix.shape[1])

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def capacity(self) -> int:
        """How many rows fit in the working memory."""
        return max(8, WORKING_BYTES // (8 * self.width))

    @property
    def split(self) -> int | None:
        """The position of the first extra column, or None if there is none."""
        return None if self.extra is None else self.width

    def then(self, step: TileMap, width: int | None = None) -> "Points":
        """Add a step, which leads to `width` columns if it changes their number."""
        return replace(self, steps=(*self.steps, step), width=width or self.width)

    def subset(self, rows: Any) -> "Points":
        """Keep some rows, given as positions, a mask or a slice."""
        extra = None if self.extra is None else self.extra[rows]
        return replace(self, positions=self.positions[rows], extra=extra)

    def matrix(self, label: str | None = None) -> np.ndarray:
        """Compute all the rows."""
        return self.map(np.asarray, label)

    def take(self, rows: Any) -> np.ndarray:
        """Compute some of the rows."""
        return self.subset(rows).matrix()

    def held(self, label: str | None = None) -> "Points":
        """Compute the rows once, and keep them in memory."""
        return replace(Points.of(replace(self, extra=None).matrix(label)), extra=self.extra)

    def held_if_small(self) -> "Points":
        """Compute the rows once and keep them, if they fit in the working memory."""
        return self.held() if len(self) <= self.capacity else self

    def mean(self) -> np.ndarray:
        """Compute the mean row."""
        return self.reduce(_sum, np.add) / len(self)

    def nearest(self, centres: np.ndarray) -> np.ndarray:
        """Compute each row's distance to the nearest of `centres`."""
        return self.map(partial(nearest_distance, centres, self.split))

    def map(self, function: TileMap, label: str | None = None) -> np.ndarray:
        """Apply a function that gives a result for each row of a tile."""
        out, lock = np.empty(0), threading.Lock()

        def keep(rows: Any, values: np.ndarray) -> None:
            # The first result shows the shape and the type of the others.
            nonlocal out
            with lock:
                if not len(out):
                    out = np.empty((len(self), *values.shape[1:]), values.dtype)
            out[rows] = values

        task = partial(_map_tiles, function)
        if not is_lazy(self.data):
            self._scan_in_memory(self._runner(task), label, 32 * thread_count(), keep)
            return out
        results = self.scan(task, label)
        while results:
            keep(*results.pop())
        return out

    def scan(
        self, task: Task, label: str | None = None, *, only_reads: bool = False
    ) -> list[tuple[Any, Any]]:
        """Run a task on the tiles of each piece of the data, and return (its rows, the result).

        A task that `only_reads` may be given views of the data, in its own type and layout.
        """
        run = self._runner(task, only_reads)
        if not is_lazy(self.data):
            return self._scan_in_memory(run, label, 32 * thread_count())
        rows, parts = zip(*self._delayed(run), strict=True)
        return list(zip(rows, computed(parts, label), strict=True))

    def reduce(
        self,
        task: Task,
        combine: Callable[..., Any],
        label: str | None = None,
        *,
        only_reads: bool = False,
    ) -> Any:
        """Run a task as `scan` does, and combine its results, holding only a few at once."""
        run = self._runner(task, only_reads)
        if not is_lazy(self.data):
            results = self._scan_in_memory(run, label, 4 * thread_count())
            return reduce(combine, (result for _, result in results))
        return tree_reduce([part for _, part in self._delayed(run)], combine, label)

    def _runner(self, task: Task, only_reads: bool = False) -> _Runner:
        """Return a function that runs the task on the tiles of one block."""
        if only_reads and not self.steps and self.extra is None:
            return partial(_run_on_views, task)
        return partial(_run_on_tiles, task, self.steps)

    def _scan_in_memory(
        self,
        run: _Runner,
        label: str | None,
        most: int,
        keep: Callable[[slice, Any], Any] = lambda *piece: piece,
    ) -> list[Any]:
        """Run on at most `most` pieces in threads, and pass each result through `keep`."""
        size = max(_TILES_PER_PIECE * _tile_rows(self.data), -(-len(self) // most))
        pieces = [slice(start, start + size) for start in range(0, len(self), size)]
        done = itertools.count(1)
        with serial_blas(), progress(label or "") as report:

            def run_piece(rows: slice) -> Any:
                piece = self.subset(rows)
                result = run(self.data, piece.positions, piece.extra)
                if label:
                    report(next(done), len(pieces))
                return keep(rows, result)

            return thread_map(run_piece, pieces)

    def _delayed(self, run: _Runner) -> Iterator[tuple[np.ndarray, Any]]:
        """Yield the rows in each chunk, and the delayed result of running on them."""
        import dask

        scan = dask.delayed(partial(_run_on_chunk, run), name="scan")
        for chunk, mask, rows in chunks_holding(self.data, self.positions):
            yield rows, scan(chunk, mask, None if self.extra is None else self.extra[rows])


def tiles(
    block: np.ndarray, positions: np.ndarray, steps: tuple[TileMap, ...], extra: Any = None
) -> Iterator[np.ndarray]:
    """Yield the rows at `positions` of one block, after the steps, as new cache-sized arrays."""
    size = _tile_rows(block)
    for start in range(0, len(positions), size):
        rows = slice(start, start + size)
        tile = float_rows(block, positions[rows])
        for step in steps:
            tile = step(tile)
        yield tile if extra is None else np.hstack([tile, extra[rows]])


def distances(centres: np.ndarray, split: int | None, rows: np.ndarray) -> np.ndarray:
    """Return a (centres, rows) table of distances.

    With `split`, each is the distance over the columns before it plus that over the others.
    """
    parts = [slice(None)] if split is None else [slice(split), slice(split, None)]
    return reduce(np.add, (np.sqrt(squared_distances(centres[:, p], rows[:, p])) for p in parts))


def nearest_distance(centres: np.ndarray, split: int | None, rows: np.ndarray) -> np.ndarray:
    """Return each row's distance to the nearest centre, measured as `distances` does."""
    if split is None:
        return np.sqrt(smallest_squared_distances(centres, rows))
    batches = np.array_split(centres, len(centres) // _CENTRES_AT_ONCE + 1)
    return reduce(np.minimum, (distances(batch, split, rows).min(axis=0) for batch in batches))


def _tile_rows(block: np.ndarray) -> int:
    return whole_stacks(min(max(_TILE_VALUES // block.shape[-1], 256), _TILE_ROWS))


def _run_on_tiles(
    task: Task, steps: tuple[TileMap, ...], block: np.ndarray, positions: np.ndarray, extra: Any
) -> Any:
    return task(tiles(block, positions, steps, extra))


def _run_on_views(task: Task, block: np.ndarray, positions: np.ndarray, extra: None) -> Any:
    size = 4 * _tile_rows(block)
    cuts = (positions[start : start + size] for start in range(0, len(positions), size))
    return task(part for cut in cuts for part in stored_rows(block, cut))


def _run_on_chunk(run: _Runner, block: np.ndarray, mask: np.ndarray, extra: Any) -> Any:
    with serial_blas():
        return run(np.asarray(block), np.flatnonzero(mask), extra)


def _map_tiles(function: TileMap, source: Iterator[np.ndarray]) -> np.ndarray:
    return np.concatenate([function(tile) for tile in source])


def _sum(source: Iterator[np.ndarray]) -> np.ndarray:
    return reduce(np.add, (tile.sum(axis=0) for tile in source))
