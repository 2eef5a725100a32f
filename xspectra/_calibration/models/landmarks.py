"""Refitting members on a large library, in time that grows in proportion to its size.

A Gaussian process is approximated by ridge regression on features that come from its kernel at
some landmark spectra (the Nyström method; Williams and Seeger 2001). The library is read twice in
batches: once for the cross-products of the features, and once for the held-out residuals.
"""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._engine.progress import progress
from ..._engine.threads import thread_map
from ..training import TrainingSet
from .gp import GpFit, distances_between, matern
from .kernel_ridge import (
    INTERCEPT_VARIANCE,
    DecomposedKernel,
    KernelFit,
    choose_noise,
    rows_by_group_size,
)
from .linear import FittedLinear
from .members import Member, Pretreatment, gp_members
from .metrics import Metric

_BATCH_ROWS = 2048
# Directions of the landmarks' kernel that are weaker than this hold only rounding.
_SMALLEST_EIGENVALUE = 1e-10
# So do those of the features' cross-products that are under this share of the strongest.
_ROUNDING = 1e-15


class StreamedRidge(ABC):
    """Ridge regression on features of the spectra, which arrive in batches."""

    def __init__(self, pretreatment: Pretreatment, targets: Sequence[np.ndarray]) -> None:
        self.pretreatment = pretreatment
        self._y_means = [y.mean(axis=0) for y in targets]
        self._centred = [y - mean for y, mean in zip(targets, self._y_means, strict=True)]
        self._held_out = [np.empty_like(y) for y in targets]
        self._sums: Any = 0.0
        self._products: Any = 0.0
        self._with_y: Any = 0.0

    @abstractmethod
    def features(self, spectra: np.ndarray) -> np.ndarray:
        """Return the features of pretreated spectra. They must lie about 0."""

    def add(self, spectra: np.ndarray, rows: np.ndarray) -> None:
        """Add a batch to the cross-products."""
        features = self.features(spectra)
        self._sums += features.sum(axis=0)
        self._products += features.T @ features
        self._with_y += features.T @ np.hstack([y[rows] for y in self._centred])

    def solve(self) -> None:
        """Choose each target's noise by marginal likelihood, and find its coefficients."""
        count = len(self._centred[0])
        self._mean = self._sums / count
        self._products -= count * np.outer(self._mean, self._mean)
        # As for an exact kernel, the noise is a share of the mean diagonal.
        self._scale = float(np.trace(self._products)) / count or 1.0
        eigenvalues, self._vectors = np.linalg.eigh(self._products)
        self._eigenvalues, self._products = np.maximum(eigenvalues / self._scale, 0), None

        self._noises, self._coefficients = [], []
        is_real = self._eigenvalues > _ROUNDING * self._eigenvalues[-1]
        for y, with_y in zip(
            self._centred, np.hsplit(self._with_y, len(self._centred)), strict=True
        ):
            projections = self._vectors.T @ with_y * is_real[:, None]
            squares = np.sum(projections[is_real] ** 2, axis=1)
            squares /= self._scale * self._eigenvalues[is_real]
            unexplained = max(float(np.sum(y**2) - squares.sum()), 0.0)
            # The intercept adds one more eigenvalue, along which centred y has nothing.
            eigenvalues = np.append(self._eigenvalues[is_real], INTERCEPT_VARIANCE * count)
            noise, _ = choose_noise(eigenvalues, np.append(squares, 0), count, unexplained)
            self._noises.append(noise)
            self._coefficients.append(
                self._vectors @ (projections / self._variances(noise)[:, None])
            )

    def _variances(self, noise: float) -> np.ndarray:
        return self._scale * (self._eigenvalues + noise)

    def hold_out(self, spectra: np.ndarray, rows: np.ndarray, groups: np.ndarray) -> None:
        """Find the held-out predictions for a batch of whole groups, from the hat matrix."""
        features = self.features(spectra) - self._mean
        rotated = features @ self._vectors
        for number, noise in enumerate(self._noises):
            y = self._centred[number][rows]
            residuals = y - features @ self._coefficients[number]
            # The hat matrix is H = RRᵀ, where the last column of R belongs to the intercept.
            roots = np.empty((len(rows), rotated.shape[1] + 1))
            np.divide(rotated, np.sqrt(self._variances(noise)), out=roots[:, :-1])
            roots[:, -1] = len(self._centred[0]) ** -0.5
            for members in rows_by_group_size(groups):
                residuals[members] = _without_own_influence(roots[members], residuals[members])
            self._held_out[number][rows] = self._y_means[number] + y - residuals


def _without_own_influence(roots: np.ndarray, residuals: np.ndarray) -> np.ndarray:
    """Return (I − RRᵀ)⁻¹ e for each group, which are its held-out residuals."""
    size, width = roots.shape[1:]
    if size <= width:
        return np.linalg.solve(np.eye(size) - roots @ roots.mT, residuals)
    # For a group with more spectra than features, Woodbury's identity gives a smaller system.
    return residuals + roots @ np.linalg.solve(
        np.eye(width) - roots.mT @ roots, roots.mT @ residuals
    )


class StreamedLinear(StreamedRidge):
    """Ridge regression on the bands themselves, taken about a typical spectrum."""

    def __init__(self, pretreatment: Pretreatment, y: np.ndarray, origin: np.ndarray) -> None:
        super().__init__(pretreatment, [y])
        self._origin = origin

    def features(self, spectra: np.ndarray) -> np.ndarray:
        return spectra - self._origin

    def members(self) -> list[Member]:
        model = FittedLinear(self._origin + self._mean, self._coefficients[0], self._y_means[0])
        return [Member("ridge", self.pretreatment, model, self._held_out[0])]


class StreamedGp(StreamedRidge):
    """A Gaussian process of one metric and length, through its kernel at the landmarks."""

    def __init__(
        self,
        pretreatment: Pretreatment,
        metric: Metric,
        length: float,
        landmarks: np.ndarray,
        targets: Sequence[np.ndarray],
    ) -> None:
        super().__init__(pretreatment, targets)
        self._metric, self._length = metric, length
        self._points = metric.points(pretreatment.apply(landmarks))
        self._squares = np.vecdot(self._points, self._points)

        # With the landmarks' kernel K = UΛUᵀ, the features of x are k(x) U Λ^−½.
        kernel = DecomposedKernel(self._kernel_at(self._points))
        kept = np.flatnonzero(kernel.eigenvalues > _SMALLEST_EIGENVALUE)[1:]
        basis = kernel.vectors[:, kept] / np.sqrt(kernel.eigenvalues[kept])
        self._basis, self._offsets = kernel.for_plain_kernel(basis)

    def _kernel_at(self, points: np.ndarray) -> np.ndarray:
        return matern(distances_between(points, self._points, self._squares), self._length)

    def features(self, spectra: np.ndarray) -> np.ndarray:
        return self._kernel_at(self._metric.points(spectra)) @ self._basis + self._offsets

    def members(self) -> list[Member]:
        fits = []
        for number, coefficients in enumerate(self._coefficients):
            intercepts = self._y_means[number] + (self._offsets - self._mean) @ coefficients
            duals, noise = self._basis @ coefficients, self._noises[number]
            fit = KernelFit(duals, intercepts, noise, np.nan, self._held_out[number])
            fits.append(GpFit(self._length, fit))
        return gp_members(self.pretreatment, self._metric, fits)


def refit_streamed(
    training: TrainingSet, models: Sequence[StreamedLinear | StreamedGp]
) -> list[Member]:
    """Fit the models on the whole library, side by side, and return them as members."""
    assert training.groups is not None
    groups = training.groups

    def read_all(task: Callable[[StreamedRidge, np.ndarray, np.ndarray], None], done: int) -> None:
        for rows in _batches_of_whole_groups(groups):
            raw = training.subset(rows).matrix()
            spectra = {one: one.apply(raw) for one in {model.pretreatment for model in models}}
            jobs = [partial(task, model, spectra[model.pretreatment], rows) for model in models]
            thread_map(operator.call, jobs)
            done += len(rows)
            report(done, 2 * len(training))

    with progress("Refitting on all spectra") as report:
        read_all(StreamedRidge.add, 0)
        thread_map(StreamedRidge.solve, models)
        read_all(lambda model, x, rows: model.hold_out(x, rows, groups[rows]), len(training))
    return [member for model in models for member in model.members()]


def _batches_of_whole_groups(groups: np.ndarray) -> Iterator[np.ndarray]:
    order = np.argsort(groups, kind="stable")
    ends = np.append(np.flatnonzero(np.diff(groups[order])) + 1, len(groups))
    start = 0
    while start < len(groups):
        stop = ends[min(int(np.searchsorted(ends, start + _BATCH_ROWS)), len(ends) - 1)]
        yield np.sort(order[start:stop])
        start = stop
