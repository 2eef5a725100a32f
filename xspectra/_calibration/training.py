"""The spectra that a model is fitted on, read in pieces so that they may be larger than memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .._engine.blas import serial_blas
from .._engine.driver import Stage, staged_rows
from .._engine.progress import progress
from .._engine.streaming import computed, tree_reduce
from .._engine.threads import thread_count, thread_map
from .._model.axis import Axis
from .._model.values import is_lazy, working_dtype
from .._space.gather import chunks_holding, take_rows

Result = TypeVar("Result")

# Lazy spectra that take no more memory than this are read once, and kept.
HELD_BYTES = 128 * 2**20

_LEAST_PIECE_ROWS = 512
# The most spectra in one dask computation. Their y and folds travel in its graph, which a cluster
# wants to be small.
_BATCH_ROWS = 250_000


@dataclass(frozen=True)
class TrainingSet:
    """Complete spectra, with the values to fit and the fold of each.

    Attributes
    ----------
    data : ndarray or dask array
        The values of a table or cube, with the bands last.
    bands, positions : ndarray
        Which of its bands are used, and which of its spectra, by flat position.
    axis : Axis
        The positions of the bands in `matrix`.
    y : ndarray
        A row for each spectrum: one property, or an indicator for each class.
    folds : ndarray
        The fold of each spectrum, numbered from 0.
    groups : ndarray, optional
        A number for each spectrum. Those with the same number are left out together.
    stages : tuple of Stage
        A pretreatment that is applied, in float64, whenever spectra are read.
    """

    data: Any
    bands: np.ndarray
    positions: np.ndarray
    axis: Axis
    y: np.ndarray
    folds: np.ndarray
    groups: np.ndarray | None = None
    stages: tuple[Stage, ...] = ()

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def width(self) -> int:
        """The number of bands."""
        return len(self.axis)

    @property
    def dtype(self) -> np.dtype:
        """The float type that the spectra were stored in, which limits their precision."""
        return working_dtype(self.data.dtype)

    @property
    def fold_sizes(self) -> np.ndarray:
        return np.bincount(self.folds)

    @property
    def least_training(self) -> int:
        """How many spectra the largest fold leaves to fit on."""
        return len(self) - int(self.fold_sizes.max())

    def subset(self, rows: Any) -> "TrainingSet":
        """Return the spectra at some rows, given as positions, a mask or a slice."""
        groups = None if self.groups is None else self.groups[rows]
        return replace(
            self,
            positions=self.positions[rows],
            y=self.y[rows],
            folds=self.folds[rows],
            groups=groups,
        )

    def pretreated(self, stages: Sequence[Stage], axis: Axis) -> "TrainingSet":
        """Return the same spectra after further stages, which lead to `axis`."""
        return replace(self, stages=(*self.stages, *stages), axis=axis)

    def matrix(self) -> np.ndarray:
        """Read the spectra into a new array, with a row for each."""
        if is_lazy(self.data):
            dtype = np.float64 if self.stages else self.data.dtype
            return self.rows_from(TrainingSet.matrix, self.width, "Reading spectra", dtype)
        rows = take_rows(self.data, self.positions)
        rows = rows if len(self.bands) == rows.shape[1] else rows.take(self.bands, axis=1)
        return (
            staged_rows(rows.astype(np.float64, copy=False), self.stages) if self.stages else rows
        )

    def in_memory(self) -> "TrainingSet":
        """Return the same set with its spectra read."""
        bands, positions = np.arange(self.width), np.arange(len(self))
        return replace(self, data=self.matrix(), bands=bands, positions=positions, stages=())

    def held_if_small(self) -> "TrainingSet":
        """Read lazy spectra into memory, unless they are large."""
        is_small = len(self) * self.width * self.dtype.itemsize <= HELD_BYTES
        return self.in_memory() if is_lazy(self.data) and is_small else self

    def by_fold(self, most: int) -> Iterator[tuple[int, np.ndarray]]:
        """Yield each fold's number and rows, at most `most` rows at a time."""
        order = np.argsort(self.folds, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(self.folds[order])) + 1):
            for part in np.array_split(rows, -(-len(rows) // most)):
                yield int(self.folds[part[0]]), part

    def rows_from(
        self,
        task: Callable[["TrainingSet"], np.ndarray],
        width: int,
        label: str,
        dtype: Any = float,
    ) -> np.ndarray:
        """Run a task that gives `width` values for each spectrum, and join its results."""
        out = np.empty((len(self), width), dtype)
        for rows, values in self.scan(task, label):
            out[rows] = values
        return out

    def scan(
        self,
        task: Callable[["TrainingSet"], Result],
        label: str,
        combine: Callable[[Result, Result], Result] | None = None,
    ) -> Iterator[tuple[np.ndarray, Result]]:
        """Run a task on pieces of the spectra in parallel, and yield each one's rows and result.

        The task gets its piece in memory. With `combine`, the results of many lazy chunks are
        merged as they come, and are never all held. `label` names the work in the progress bar.
        """
        pieces = self._lazily(task, combine) if is_lazy(self.data) else self._eagerly(task)
        with progress(label) as report:
            done = 0
            for rows, result in pieces:
                done += len(rows)
                report(done, len(self))
                yield rows, result

    def _eagerly(self, task: Callable[["TrainingSet"], Any]) -> Iterator[Any]:
        # The pieces are cut in order of fold, so that each holds few folds.
        order = np.argsort(self.folds, kind="stable")
        pieces = np.array_split(order, min(-(-len(self) // _LEAST_PIECE_ROWS), 2 * thread_count()))
        with serial_blas():
            results = thread_map(lambda rows: task(self.subset(rows)), pieces)
        return zip(pieces, results, strict=True)

    def _lazily(self, task: Callable[["TrainingSet"], Any], combine: Any) -> Iterator[Any]:
        import dask

        on_chunk = partial(_on_chunk, task, self.bands, self.axis, self.stages)
        run = dask.delayed(on_chunk, name="calibrate")
        batch_rows: list[np.ndarray] = []
        batch: list[Any] = []
        seen = in_batch = 0
        for chunk, mask, rows in chunks_holding(self.data, self.positions):
            batch_rows.append(rows)
            batch.append(run(chunk, mask, self.y[rows], self.folds[rows]))
            seen, in_batch = seen + len(rows), in_batch + len(rows)
            is_full = in_batch >= _BATCH_ROWS and len(batch) >= thread_count()
            if not (is_full or seen == len(self)):
                continue
            if combine is None:
                yield from zip(batch_rows, computed(batch, None), strict=True)
            else:
                yield np.concatenate(batch_rows), tree_reduce(batch, combine, None)
            batch_rows, batch, in_batch = [], [], 0


def _on_chunk(
    task: Callable[[TrainingSet], Result],
    bands: np.ndarray,
    axis: Axis,
    stages: tuple[Stage, ...],
    block: np.ndarray,
    mask: np.ndarray,
    y: np.ndarray,
    folds: np.ndarray,
) -> Result:
    piece = TrainingSet(
        np.asarray(block), bands, np.flatnonzero(mask), axis, y, folds, None, stages
    )
    with serial_blas():
        return task(piece)
