"""PLS on a library, and on the library without each fold (Engstrøm and Jensen 2025).

The cross-products of a fold's training set are those of all spectra minus those of the fold, so
one pass over the spectra serves every fold.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from .._engine.blas import serial_blas
from .._engine.threads import thread_map
from .._model.values import is_lazy
from .._space.pls import ROUNDING, CrossProducts, Pls, fit_pls
from .models.protocol import HeldOut, Trials
from .training import TrainingSet

# A function that gives the trials of some spectra under one fold's model.
TrialsOf = Callable[[Pls, np.ndarray], Trials]

_ORIGIN_ROWS = 15
_SLAB_VALUES = 2**20
_TILE_VALUES = 2**17
_CACHED_VALUES, _BANDS_PER_COMPONENT = 2**21, 10
# The memory for the folds' cross-products in one pass. A lazy pass holds them for several chunks.
_FOLD_BYTES, _LAZY_FOLD_BYTES = 400 * 2**20, 48 * 2**20
# Small folds are fitted side by side, in batches of about this size.
_BATCH_VALUES, _BATCH_ROWS = 2**20, 512


class PlsFolds:
    """The PLS models of up to `count` components of a training set and of its folds.

    A set of n spectra of p bands is kept as the matrix Z of its rows [x, y, 1] when n ≤ p, and
    otherwise as ZᵀZ. The same rule decides how each fold is kept. `keeps_rows` asks for Z even if
    n > p, which serves `model` alone.
    """

    def __init__(self, training: TrainingSet, count: int, keeps_rows: bool = False) -> None:
        self._training, self._count = training, count
        # Products about a typical spectrum lose no digits to cancellation.
        typical = np.median(training.subset(slice(_ORIGIN_ROWS)).matrix().astype(float), axis=0)
        self._origin = typical, training.y.mean(axis=0)
        self._columns = training.width + training.y.shape[1] + 1

        sizes = training.fold_sizes
        self._large_folds = np.flatnonzero(sizes > training.width)
        self._small_folds = np.flatnonzero((sizes > 0) & (sizes <= training.width))
        budget = _LAZY_FOLD_BYTES if is_lazy(training.data) else _FOLD_BYTES
        self._folds_per_pass = max(1, budget // (4 * self._columns * (self._columns + 1)))

        self._fold_products: dict[int, np.ndarray] = {}
        self._keeps_rows = keeps_rows or len(training) <= training.width
        if self._keeps_rows:
            self._total = _shifted_rows(training, self._origin)
            spectra = self._total[:, : training.width]
            trace = np.vecdot(spectra, spectra).sum()
        else:
            self._total = self._total_products()
            trace = np.trace(self._total[: training.width, : training.width])

        # Stop at components no larger than the rounding of the sums, or of the stored values. The
        # latter is the largest squared singular value of errors of half their last digit.
        digit = float(np.finfo(training.dtype).eps) / 2
        stored = (len(training) ** 0.5 + self._columns**0.5) ** 2 * digit**2 * np.mean(typical**2)
        self._tolerance = max(ROUNDING * trace, stored)

    def _total_products(self) -> np.ndarray:
        """Sum ZᵀZ over all spectra. Keep each fold's share if one pass can hold them all."""
        training = self._training
        keeps_folds = not len(self._small_folds) and len(self._large_folds) <= self._folds_per_pass
        parts = training if keeps_folds else replace(training, folds=np.zeros_like(training.folds))
        products = self._products_by_fold(parts)
        self._fold_products = products if keeps_folds else {}
        return _unpacked(reduce(np.add, products.values()), self._columns)

    def model(self) -> Pls:
        """Fit the model of all spectra."""
        total = self._total
        with serial_blas():
            return self._fit(lambda v: v @ total.T @ total if self._keeps_rows else v @ total, 1)[0]

    def held_out(self, trials_of: TrialsOf, count: int) -> HeldOut:
        """Make the trials of each spectrum with its fold's model of up to `count` components."""
        training, self._count = self._training, count
        held_out = HeldOut(training.folds)

        def try_small_folds(folds: np.ndarray) -> tuple[np.ndarray, Trials]:
            rows = np.flatnonzero(np.isin(training.folds, folds))
            own = training.subset(rows).held_if_small()
            return rows, _trials(self._small_fold_models(folds, own), trials_of, own)

        with serial_blas():
            batches = list(self._small_fold_batches())
            run = map if is_lazy(training.data) else thread_map
            for rows, trials in run(try_small_folds, batches):
                held_out.store(rows, trials)
            models = dict(self._large_fold_models())

        if models:
            in_large_fold = np.isin(training.folds, self._large_folds)
            # With millions of spectra, even a copy of their positions counts.
            part = training if in_large_fold.all() else training.subset(in_large_fold)
            places = None if in_large_fold.all() else np.flatnonzero(in_large_fold)
            for rows, trials in part.scan(partial(_trials, models, trials_of), "Cross-validating"):
                held_out.store(rows if places is None else places[rows], trials)
        return held_out

    def _fit(self, products: CrossProducts, sets: int) -> list[Pls]:
        return fit_pls(products, sets, *self._origin, self._count, self._tolerance)

    def _small_fold_batches(self) -> Iterator[np.ndarray]:
        folds = self._small_folds
        size = _BATCH_VALUES // (self._count * self._training.width)
        if len(folds) and not self._keeps_rows:
            size = min(size, _BATCH_ROWS // self._training.fold_sizes[folds].max())
        for start in range(0, len(folds), max(1, size)):
            yield folds[start : start + max(1, size)]

    def _small_fold_models(self, folds: np.ndarray, own: TrainingSet) -> dict[int, Pls]:
        """Fit the models without each of some small folds, whose spectra are `own`."""
        total = self._total
        if self._keeps_rows:
            is_training = self._training.folds != folds[:, None]
            models = self._fit(lambda v: (v @ total.T * is_training) @ total, len(folds))
        else:
            rows, is_held = _shifted_rows(own, self._origin), own.folds == folds[:, None]
            models = self._fit(lambda v: v @ total - (v @ rows.T * is_held) @ rows, len(folds))
        return dict(zip(folds.tolist(), models, strict=True))

    def _large_fold_models(self) -> Iterator[tuple[int, Pls]]:
        """Fit the models without each large fold, in as few passes as memory allows."""

        def fit_without(packed: np.ndarray) -> Pls:
            products = _unpacked(packed, self._columns)
            np.subtract(self._total, products, out=products)
            return self._fit(lambda v: v @ products, 1)[0]

        training = self._training
        for start in range(0, len(self._large_folds), self._folds_per_pass):
            folds = self._large_folds[start : start + self._folds_per_pass].tolist()
            by_fold = self._fold_products or self._products_by_fold(
                training.subset(np.isin(training.folds, folds))
            )
            models = thread_map(fit_without, [by_fold[fold] for fold in folds])
            yield from zip(folds, models, strict=True)

    def _products_by_fold(self, training: TrainingSet) -> dict[int, np.ndarray]:
        pieces = training.scan(partial(_packed_products, self._origin), "Cross-products", _added)
        return reduce(_added, (products for _, products in pieces))


def fit_all(training: TrainingSet, count: int) -> Pls:
    """Fit up to `count` components to all the spectra, without regard to their folds."""
    # For one model, two products with Z for each component take less time than forming ZᵀZ, as
    # long as Z stays in the processor's cache.
    is_cached = not is_lazy(training.data) and len(training) * training.width <= _CACHED_VALUES
    keeps_rows = is_cached and training.width > _BANDS_PER_COMPONENT * count
    whole = replace(training, folds=np.zeros_like(training.folds))
    return PlsFolds(whole, count, keeps_rows).model()


def _added(first: dict[int, np.ndarray], second: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
    return first | second | {fold: first[fold] + second[fold] for fold in first if fold in second}


def _shifted_rows(training: TrainingSet, origin: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """Return Z, the rows [x, y, 1] with x and y taken about the origin."""
    width = training.width
    rows = np.empty((len(training), width + training.y.shape[1] + 1))
    # Spectra in memory are read a tile at a time, so that the copies on the way stay in cache.
    step = len(training) if is_lazy(training.data) else max(16, _TILE_VALUES // width)
    for start in range(0, len(training), max(1, step)):
        tile = slice(start, start + step)
        np.subtract(training.subset(tile).matrix(), origin[0], out=rows[tile, :width])
    rows[:, width:-1], rows[:, -1] = training.y - origin[1], 1
    return rows


def _packed_products(
    origin: tuple[np.ndarray, np.ndarray], training: TrainingSet
) -> dict[int, np.ndarray]:
    """Return the lower triangle of each fold's ZᵀZ, which takes half the memory."""
    by_fold: dict[int, np.ndarray] = {}
    lower = np.tri(training.width + training.y.shape[1] + 1, dtype=bool)
    for fold, rows in training.by_fold(max(1024, _SLAB_VALUES // training.width)):
        slab = _shifted_rows(training.subset(rows), origin)
        packed = (slab.T @ slab)[lower]
        by_fold[fold] = np.add(packed, by_fold[fold], out=packed) if fold in by_fold else packed
    return by_fold


def _unpacked(packed: np.ndarray, size: int) -> np.ndarray:
    """Return the symmetric matrix whose lower triangle is `packed`."""
    matrix, lower = np.empty((size, size)), np.tri(size, dtype=bool)
    matrix[lower] = matrix.T[lower] = packed
    return matrix


def _trials(models: dict[int, Pls], trials_of: TrialsOf, training: TrainingSet) -> Trials:
    """Make the trials of each spectrum with the model of its fold."""
    results: list[np.ndarray] = []
    for fold, rows in training.by_fold(max(16, _TILE_VALUES // training.width)):
        trials = trials_of(models[fold], training.subset(rows).matrix())
        parts = [np.asarray(part) for part in trials]
        results = results or [np.empty((len(training), *part.shape[1:])) for part in parts]
        for result, part in zip(results, parts, strict=True):
            result[rows] = part
    return Trials(*results)
