"""The spectra that a model is fitted on, read in pieces."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .._engine.blas import serial_blas
from .._engine.progress import progress
from .._engine.streaming import computed, tree_reduce
from .._engine.threads import thread_count, thread_map
from .._model.values import is_lazy, working_dtype
from .._space.gather import chunks_holding, take_rows

Result = TypeVar("Result")

# Lazy spectra that take no more than this are read once, and kept.
HELD_BYTES = 128 * 2**20
NEVER_HELD_OUT = -1

_LEAST_PIECE_ROWS = 512
# Of one dask computation. The property and folds travel in its graph, which a cluster wants small.
_BATCH_ROWS = 250_000


@dataclass(frozen=True)
class Library:
    """The complete spectra at flat `positions` of `data` (bands last), with property and fold."""

    data: Any
    bands: np.ndarray
    positions: np.ndarray
    y: np.ndarray
    folds: np.ndarray

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def width(self) -> int:
        return len(self.bands)

    @property
    def dtype(self) -> np.dtype:
        return working_dtype(self.data.dtype)

    @property
    def fold_sizes(self) -> np.ndarray:
        return np.bincount(self.folds[self.folds != NEVER_HELD_OUT])

    @property
    def least_training(self) -> int:
        """How many spectra the largest fold leaves to fit on."""
        return len(self) - int(self.fold_sizes.max())

    def subset(self, rows: Any) -> "Library":
        return replace(self, positions=self.positions[rows], y=self.y[rows], folds=self.folds[rows])

    def matrix(self) -> np.ndarray:
        """A new array with a row for each spectrum, in the data's own type."""
        if not is_lazy(self.data):
            rows = take_rows(self.data, self.positions)
            return rows if self.width == rows.shape[1] else rows.take(self.bands, axis=1)
        return self.rows_from(Library.matrix, self.width, "Reading spectra", self.data.dtype)

    def held_if_small(self) -> "Library":
        if not is_lazy(self.data) or len(self) * self.width * self.dtype.itemsize > HELD_BYTES:
            return self
        everything = np.arange(self.width), np.arange(len(self))
        return Library(self.matrix(), *everything, self.y, self.folds)

    def by_fold(self, most: int) -> Iterator[tuple[int, np.ndarray]]:
        """Each fold's number and rows, at most `most` at a time."""
        order = np.argsort(self.folds, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(self.folds[order])) + 1):
            for part in np.array_split(rows, -(-len(rows) // most)):
                yield int(self.folds[part[0]]), part

    def rows_from(
        self, task: Callable[["Library"], np.ndarray], width: int, label: str, dtype: Any = float
    ) -> np.ndarray:
        """Join the results of a task that gives `width` values for each spectrum."""
        out = np.empty((len(self), width), dtype)
        for rows, values in self.scan(task, label):
            out[rows] = values
        return out

    def scan(
        self,
        task: Callable[["Library"], Result],
        label: str,
        combine: Callable[[Result, Result], Result] | None = None,
    ) -> Iterator[tuple[np.ndarray, Result]]:
        """Rows, and the task's result on them, for each piece. The task gets them in memory.

        With `combine`, a piece of lazy spectra is many chunks, whose results are never all held.
        """
        pieces = self._lazily(task, combine) if is_lazy(self.data) else self._eagerly(task)
        with progress(label) as report:
            done = 0
            for rows, result in pieces:
                done += len(rows)
                report(done, len(self))
                yield rows, result

    def _eagerly(self, task: Callable[["Library"], Any]) -> Iterator[Any]:
        # In order of fold, so that a piece has few of them.
        order = np.argsort(self.folds, kind="stable")
        pieces = np.array_split(order, min(-(-len(self) // _LEAST_PIECE_ROWS), 2 * thread_count()))
        with serial_blas():
            results = thread_map(lambda rows: task(self.subset(rows)), pieces)
        return zip(pieces, results, strict=True)

    def _lazily(self, task: Callable[["Library"], Any], combine: Any) -> Iterator[Any]:
        import dask

        run = dask.delayed(partial(_on_chunk, task, self.bands), name="calibrate")
        places: list[np.ndarray] = []
        parts: list[Any] = []
        done = held = 0
        for chunk, mask, rows in chunks_holding(self.data, self.positions):
            places.append(rows)
            parts.append(run(chunk, mask, self.y[rows], self.folds[rows]))
            done, held = done + len(rows), held + len(rows)
            if done == len(self) or (held >= _BATCH_ROWS and len(parts) >= thread_count()):
                if combine is None:
                    yield from zip(places, computed(parts, None), strict=True)
                else:
                    yield np.concatenate(places), tree_reduce(parts, combine, None)
                places, parts, held = [], [], 0


def _on_chunk(
    task: Callable[[Library], Result],
    bands: np.ndarray,
    block: np.ndarray,
    mask: np.ndarray,
    y: np.ndarray,
    folds: np.ndarray,
) -> Result:
    with serial_blas():
        return task(Library(np.asarray(block), bands, np.flatnonzero(mask), y, folds))
