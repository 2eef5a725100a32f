"""PLS on a library, and on the library less each fold (Engstrøm and Jensen 2025)."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from .._engine.blas import serial_blas
from .._engine.threads import thread_map
from .._model.values import is_lazy
from .library import Library
from .pls import Pls, Products, fit_pls

_ORIGIN_ROWS = 64
_SLAB_VALUES = 2**20
_TILE_VALUES = 2**17
# What the folds' cross-products may take in one pass. A lazy pass holds them for several chunks.
_FOLD_BYTES, _LAZY_FOLD_BYTES = 400 * 2**20, 48 * 2**20
_BATCH_VALUES, _BATCH_ROWS = 2**20, 512
_MOST_DOUBLE_ERRORS = 2**23
# Cross-products are exact to about this share of their trace.
_ROUNDING = 1e-14


class Validation:
    """Each training set's cross-products are the total less those of its fold.

    Whichever is smaller stands for a set of spectra: the spectra, or their cross-products.
    """

    def __init__(self, library: Library, count: int) -> None:
        self._library, self._count = library, count
        typical = np.median(library.subset(slice(_ORIGIN_ROWS)).matrix().astype(float), axis=0)
        self._origin = np.append(typical, library.y.mean())
        sizes, width = library.fold_sizes, library.width + 2
        self._large = np.flatnonzero(sizes > library.width)
        self._small = np.flatnonzero(sizes <= library.width)
        budget = _LAZY_FOLD_BYTES if is_lazy(library.data) else _FOLD_BYTES
        self._per_pass = max(1, budget // (4 * width * (width + 1)))
        self._grams: dict[int, np.ndarray] = {}
        self._wide = len(library) <= library.width
        if self._wide:
            self._total = _shifted(library, self._origin)
            trace = np.sum(self._total[:, :-2] ** 2)
        else:
            one_pass = not len(self._small) and len(self._large) <= self._per_pass
            parts = library if one_pass else replace(library, folds=np.zeros_like(library.folds))
            grams = self._cross_products(parts)
            self._grams = grams if one_pass else {}
            self._total = _unpacked(reduce(np.add, grams.values()), width)
            trace = np.trace(self._total[:-2, :-2])
        # The largest singular value of errors of half the last digit, squared.
        digit = float(np.finfo(library.dtype).eps) / 2
        stored = (len(library) ** 0.5 + width**0.5) ** 2 * digit**2 * np.mean(typical**2)
        self._noise = max(_ROUNDING * trace, stored)

    def model(self) -> Pls:
        """The model of all spectra."""
        total = self._total
        with serial_blas():
            return self._fit(lambda v: v @ total.T @ total if self._wide else v @ total, 1)[0]

    def errors(self) -> np.ndarray:
        """Predicted less observed, for each spectrum held out and each number of components."""
        library = self._library
        dtype = np.float32 if len(library) * self._count > _MOST_DOUBLE_ERRORS else np.float64
        errors = np.empty((len(library), self._count), dtype)

        def small_folds(batch: np.ndarray) -> None:
            rows = np.flatnonzero(np.isin(library.folds, batch))
            errors[rows] = self._small_fold_errors(batch, library.subset(rows))

        with serial_blas():
            if is_lazy(library.data):
                for batch in self._small_batches():
                    small_folds(batch)
            else:
                thread_map(small_folds, list(self._small_batches()))
            models = dict(self._large_fold_models())
        if models:
            large = np.isin(library.folds, self._large)
            # With millions of spectra, even a copy of their positions counts.
            part = library if large.all() else library.subset(large)
            places = None if large.all() else np.flatnonzero(large)
            for rows, values in part.scan(partial(_errors, models, dtype), "Cross-validating"):
                errors[rows if places is None else places[rows]] = values
        return errors

    def _fit(self, products: Products, sets: int) -> list[Pls]:
        return fit_pls(products, sets, self._origin, self._count, self._noise)

    def _small_batches(self) -> Iterator[np.ndarray]:
        size = _BATCH_VALUES // (self._count * self._library.width)
        if len(self._small) and not self._wide:
            size = min(size, _BATCH_ROWS // self._library.fold_sizes[self._small].max())
        for start in range(0, len(self._small), max(1, size)):
            yield self._small[start : start + max(1, size)]

    def _small_fold_errors(self, batch: np.ndarray, own: Library) -> np.ndarray:
        total = self._total
        own = own.held_if_small()
        if self._wide:
            training = self._library.folds != batch[:, None]
            models = self._fit(lambda v: (v @ total.T * training) @ total, len(batch))
        else:
            rows, held = _shifted(own, self._origin), own.folds == batch[:, None]
            models = self._fit(lambda v: v @ total - (v @ rows.T * held) @ rows, len(batch))
        return _errors(dict(zip(batch.tolist(), models, strict=True)), float, own)

    def _large_fold_models(self) -> Iterator[tuple[int, Pls]]:
        def without(packed: np.ndarray) -> Pls:
            gram = _unpacked(packed, len(self._total))
            np.subtract(self._total, gram, out=gram)
            return self._fit(lambda v: v @ gram, 1)[0]

        library = self._library
        for start in range(0, len(self._large), self._per_pass):
            batch = self._large[start : start + self._per_pass].tolist()
            grams = self._grams or self._cross_products(
                library.subset(np.isin(library.folds, batch))
            )
            yield from zip(batch, thread_map(without, [grams[f] for f in batch]), strict=True)

    def _cross_products(self, library: Library) -> dict[int, np.ndarray]:
        pieces = library.scan(partial(_grams, self._origin), "Cross-products", _merged)
        return reduce(_merged, (grams for _, grams in pieces))


def _merged(first: dict[int, np.ndarray], second: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
    return first | second | {fold: first[fold] + second[fold] for fold in first if fold in second}


def _shifted(library: Library, origin: np.ndarray) -> np.ndarray:
    """Rows of [x, y, 1] about the origin, where their products lose nothing to cancellation."""
    rows = np.empty((len(library), library.width + 2))
    np.subtract(library.matrix(), origin[:-1], out=rows[:, :-2])
    rows[:, -2], rows[:, -1] = library.y - origin[-1], 1
    return rows


def _grams(origin: np.ndarray, library: Library) -> dict[int, np.ndarray]:
    """The lower triangle of each fold's cross-products."""
    grams: dict[int, np.ndarray] = {}
    lower = np.tri(library.width + 2, dtype=bool)
    for fold, rows in library.by_fold(max(1024, _SLAB_VALUES // library.width)):
        slab = _shifted(library.subset(rows), origin)
        packed = (slab.T @ slab)[lower]
        grams[fold] = np.add(packed, grams[fold], out=packed) if fold in grams else packed
    return grams


def _unpacked(packed: np.ndarray, size: int) -> np.ndarray:
    gram, lower = np.empty((size, size)), np.tri(size, dtype=bool)
    gram[lower] = gram.T[lower] = packed
    return gram


def _errors(models: dict[int, Pls], dtype: type, library: Library) -> np.ndarray:
    errors = np.empty((len(library), len(next(iter(models.values())).squares)))
    for fold, rows in library.by_fold(max(16, _TILE_VALUES // library.width)):
        errors[rows] = models[fold].predictions(library.subset(rows).matrix())
    return (errors - library.y[:, None]).astype(dtype, copy=False)
