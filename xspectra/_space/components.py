"""Principal components of points, in one streaming pass, or two where one is not exact enough."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import _checks
from .._advice import argument, named
from .._engine.blas import serial_blas
from .._kernels.pairwise import products
from .points import Points
from .ties import TOLERANCE, first_largest

# A covariance matrix holds a component this much weaker than the first to about ten digits.
_WEAKEST_FROM_COVARIANCE = 1e-3
_FIRST_ROWS = 256
_WORTH_THREADS = 1000  # bands; with fewer, LAPACK's threads mostly wait for each other


def checked_pc(pc: Any) -> float:
    """A whole number of components (as an int), or a share of the variance."""
    value = _checks.number("pc", pc, above=0)
    if value >= 1 and not value.is_integer():
        raise ValueError(
            named("pc") + f" must be a whole number, or a share of variance below 1; got {pc}."
        )
    return int(value) if value >= 1 else value


@dataclass(frozen=True)
class Components:
    """Scores are ``((x - offset) / divisor) @ loadings.T``; `sd` has an entry for every loading.

    A component whose `sd` is under `noise` is rounding error.
    """

    offset: np.ndarray
    divisor: np.ndarray
    loadings: np.ndarray
    sd: np.ndarray
    noise: float

    @property
    def rank(self) -> int:
        return int(np.count_nonzero(self.sd > self.noise))

    @property
    def variance_ratio(self) -> np.ndarray:
        return self.sd**2 / (np.sum(self.sd**2) or 1)

    def wanted(self, pc: float | None) -> int:
        """How many components `pc` stands for: all with variance for None, and at least one."""
        if pc is not None and pc >= 1:
            return int(pc)
        reached = np.cumsum(self.variance_ratio) >= (pc or np.inf) - TOLERANCE
        return max(1, min(self.rank, int(np.sum(~reached)) + 1))

    def count(self, pc: float | None) -> int:
        """How many components to use: those wanted, as far as they have variance."""
        wanted, available = self.wanted(pc), max(1, self.rank)
        if wanted > available:
            _checks.warn(
                argument("pc", pc)
                + f", but only {self.rank} components have variance; using those."
            )
        return min(wanted, available)

    def project(self, points: Points, count: int, *, standardise: bool) -> Points:
        return _projected(points, self.offset, self._weights(count, standardise=standardise))

    def whiten(self, points: Points) -> Points:
        """Standardised scores turned back to the points' axes: unique even if components tie."""
        weights = self.loadings[: self.rank].T @ self._weights(self.rank, standardise=True)
        return _projected(points, self.offset, weights)

    def _weights(self, count: int, *, standardise: bool) -> np.ndarray:
        weights = self.loadings[:count] / self.divisor
        if not self.rank:
            return np.zeros_like(weights)
        return weights / self.sd[:count, None] if standardise else weights


def fit_components(
    points: Points, pc: float | None, precision: float, *, center: bool = True, scale: bool = False
) -> Components:
    """The PCA of R's ``prcomp``, exact for the components that `pc` asks for."""
    n, p = len(points), points.width
    if n < 2:
        raise ValueError("Principal components need at least 2 usable spectra, but there is 1.")
    if pc is not None and pc > min(n, p):
        raise ValueError(
            named("pc")
            + f" must be at most {min(n, p)} for {n} usable spectra of {p} bands, got {pc}."
        )
    few = points.matrix() if n <= p else None
    if few is not None:
        mean = few[0] + (few - few[0]).mean(axis=0)
        squares = np.sum((few - mean) ** 2, axis=0)
    else:
        mean, scatter = _moments(points)
        squares = np.diag(scatter).clip(0)

    offset = mean if center else np.zeros(p)
    magnitude = np.sqrt((squares + n * mean**2) / (n - 1))
    spread = np.sqrt(squares / (n - 1)) if center else magnitude
    divisor = np.ones(p)
    if scale:  # a constant band must not have its rounding error blown up
        divisor = np.where(spread > precision * magnitude, spread, np.maximum(magnitude, 1))
    noise = precision * float(np.linalg.norm(magnitude / divisor))

    def result(sd: np.ndarray, loadings: np.ndarray) -> Components:
        signs = [np.sign(row[first_largest(np.abs(row))]) for row in loadings]
        return Components(offset, divisor, loadings * np.array(signs)[:, None], sd, noise)

    if few is not None:
        return result(*_decompose((few - offset) / divisor / np.sqrt(n - 1)))
    about_offset = scatter + n * np.outer(mean - offset, mean - offset)
    rough = result(*_eigen(about_offset / np.outer(divisor, divisor) / (n - 1)))
    weakest = rough.sd[-1 if pc is None else rough.wanted(pc) - 1]
    if weakest >= _WEAKEST_FROM_COVARIANCE * rough.sd[0]:
        return rough
    return result(*_refined(points, rough))


def _refined(points: Points, rough: Components) -> tuple[np.ndarray, np.ndarray]:
    """A covariance squares the condition number; that of the rough, whitened scores is benign."""
    sd = np.maximum(rough.sd, 1e-7 * rough.sd[0])[:, None]
    scores = _projected(points, rough.offset, rough.loadings / rough.divisor / sd)
    gram = _gram(scores, np.zeros(points.width))[1]
    size, directions = _eigen(gram / (len(points) - 1))
    return _decompose(size[:, None] * directions @ (sd * rough.loadings))


def _moments(points: Points) -> tuple[np.ndarray, np.ndarray]:
    """The mean, and the sums of products about it."""
    # Sums about a typical spectrum lose nothing to cancellation.
    origin = np.median(points.take(slice(_FIRST_ROWS)), axis=0)
    total, gram = _gram(points, origin)
    return origin + total / len(points), gram - np.outer(total, total) / len(points)


def _gram(points: Points, origin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    sums = points.reduce(partial(_sums_of_products, origin), np.add, "Principal components")
    return sums[-1], sums[:-1]


def _sums_of_products(origin: np.ndarray, source: Iterator[np.ndarray]) -> np.ndarray:
    """The products of the columns, with their plain sums as a last row."""
    sums = np.zeros((len(origin) + 1, len(origin)))
    for tile in source:
        tile -= origin
        sums[:-1] += tile.T @ tile
        sums[-1] += np.ones(len(tile)) @ tile
    return sums


def _eigen(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    with serial_blas() if len(covariance) < _WORTH_THREADS else contextlib.nullcontext():
        variances, vectors = np.linalg.eigh(covariance)
    return np.sqrt(variances[::-1].clip(0)), vectors.T[::-1]


def _decompose(root: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.linalg.svd(root, full_matrices=False)[1:]


def _projected(points: Points, offset: np.ndarray, weights: np.ndarray) -> Points:
    return points.then(partial(_project, offset, np.ascontiguousarray(weights)), len(weights))


def _project(offset: np.ndarray, weights: np.ndarray, tile: np.ndarray) -> np.ndarray:
    tile -= offset
    return products(tile, weights)
