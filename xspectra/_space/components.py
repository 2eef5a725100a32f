"""Principal components of points, in one streaming pass, or two if some are very weak."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import _checks
from .._advice import argument, named
from .._engine.blas import serial_blas
from .._engine.tiles import staggered
from .._kernels.pairwise import products
from .points import Points
from .ties import TOLERANCE, first_largest

# A covariance matrix holds a component whose sd is this share of the first's to about ten digits
# in float64, and to about five in float32.
_WEAKEST_IN_FLOAT64, _WEAKEST_IN_FLOAT32 = 1e-3, 5e-3
_WEAKEST_TO_WHITEN = 1e-7
_FEWEST_FOR_FLOAT32 = 50_000
# Sums of squares between these have neither underflowed nor overflowed in float32.
_FLOAT32_RANGE = 1e-15, 1e30
_PRODUCT_ROWS = 4096
_FIRST_ROWS = 256
_WORTH_THREADS = 1000  # bands; with fewer, LAPACK's threads mostly wait for each other


def checked_pc(pc: Any) -> float:
    """Return a whole number of components as an int, or a share of the variance as a float."""
    value = _checks.number("pc", pc, above=0)
    if value >= 1 and not value.is_integer():
        raise ValueError(
            named("pc") + f" must be a whole number, or a share of variance below 1; got {pc}."
        )
    return int(value) if value >= 1 else value


@dataclass(frozen=True)
class Components:
    """A fitted PCA. The scores are ``((x - offset) / divisor) @ loadings.T``.

    Attributes
    ----------
    offset, divisor : ndarray
        What is subtracted from each band, and what it is then divided by.
    loadings, sd : ndarray
        A row for each component, and the standard deviation of its scores.
    noise : float
        A component whose `sd` is under this is rounding error.
    """

    offset: np.ndarray
    divisor: np.ndarray
    loadings: np.ndarray
    sd: np.ndarray
    noise: float

    @property
    def rank(self) -> int:
        """The number of components that are more than rounding error."""
        return int(np.count_nonzero(self.sd > self.noise))

    @property
    def variance_ratio(self) -> np.ndarray:
        return self.sd**2 / (np.sum(self.sd**2) or 1)

    def wanted(self, pc: float | None) -> int:
        """Count the components that `pc` stands for. None means all that have variance."""
        if pc is not None and pc >= 1:
            return int(pc)
        reached = np.cumsum(self.variance_ratio) >= (pc or np.inf) - TOLERANCE
        return max(1, min(self.rank, int(np.sum(~reached)) + 1))

    def count(self, pc: float | None) -> int:
        """Count the components to use, and warn if `pc` asks for more than have variance."""
        wanted, available = self.wanted(pc), max(1, self.rank)
        if wanted > available:
            _checks.warn(
                argument("pc", pc)
                + f", but only {self.rank} components have variance; using those."
            )
        return min(wanted, available)

    def project(self, points: Points, count: int, *, standardise: bool) -> Points:
        """Return the first `count` scores, each divided by its sd if `standardise`."""
        return _projected(points, self.offset, self._weights(count, standardise=standardise))

    def whiten(self, points: Points) -> Points:
        """Return the standardised scores, rotated back to the points' own axes.

        Unlike the scores, these do not depend on how components of equal variance are chosen.
        """
        weights = self.loadings[: self.rank].T @ self._weights(self.rank, standardise=True)
        return _projected(points, self.offset, weights)

    def _weights(self, count: int, *, standardise: bool) -> np.ndarray:
        weights = self.loadings[:count] / self.divisor
        if not self.rank:
            return np.zeros_like(weights)
        return weights / self.sd[:count, None] if standardise else weights


def fit_components(
    points: Points,
    pc: float | None,
    precision: float,
    *,
    center: bool = True,
    scale: bool = False,
    allow_float32: bool = False,
) -> Components:
    """Fit the PCA of R's ``prcomp``, accurately for the components that `pc` asks for.

    Parameters
    ----------
    points : Points
    pc : int, float or None
        A number of components, a share of the variance, or None for all.
    precision : float
        The share of a spectrum's length below which variation is rounding.
    center, scale : bool
        Whether to centre each band, and to scale it to unit variance.
    allow_float32 : bool
        Whether many float32 spectra may be multiplied in float32, which takes half the time. The
        components then have float32's digits, too few for a selection, where ties decide picks.
    """
    n, p = len(points), points.width
    _check_size(pc, n, p)
    in_float32 = allow_float32 and points.data.dtype == np.float32 and n >= _FEWEST_FOR_FLOAT32

    # Keep X when n ≤ p, otherwise XᵀX about the mean.
    rows = points.matrix() if n <= p else None
    if rows is not None:
        mean = rows[0] + (rows - rows[0]).mean(axis=0)
        squares = np.sum((rows - mean) ** 2, axis=0)
    else:
        mean, scatter = _mean_and_scatter(points, np.float32 if in_float32 else np.float64)
        squares = np.diag(scatter).clip(0)

    # Work out the centring and scaling of the bands, and the size of their rounding error.
    offset = mean if center else np.zeros(p)
    magnitude = np.sqrt((squares + n * mean**2) / (n - 1))
    spread = np.sqrt(squares / (n - 1)) if center else magnitude
    divisor = np.ones(p)
    if scale:  # a constant band must not have its rounding error blown up
        divisor = np.where(spread > precision * magnitude, spread, np.maximum(magnitude, 1))
    noise = precision * float(np.linalg.norm(magnitude / divisor))

    def components(sd: np.ndarray, loadings: np.ndarray) -> Components:
        # A loading's sign is arbitrary, so make its largest entry positive.
        signs = [np.sign(row[first_largest(np.abs(row))]) for row in loadings]
        return Components(offset, divisor, loadings * np.array(signs)[:, None], sd, noise)

    if rows is not None:
        return components(*_singular((rows - offset) / divisor / np.sqrt(n - 1)))
    about_offset = scatter + n * np.outer(mean - offset, mean - offset)
    first = components(*_eigen(about_offset / np.outer(divisor, divisor) / (n - 1)))
    is_accurate = _is_accurate(first, pc, in_float32)
    return first if is_accurate else components(*_refined(points, first))


def _check_size(pc: float | None, n: int, p: int) -> None:
    if n < 2:
        raise ValueError("Principal components need at least 2 usable spectra, but there is 1.")
    if pc is not None and pc > min(n, p):
        raise ValueError(
            named("pc")
            + f" must be at most {min(n, p)} for {n} usable spectra of {p} bands, got {pc}."
        )


def _is_accurate(first: Components, pc: float | None, in_float32: bool) -> bool:
    """Return whether the wanted components stand well above the rounding of the covariance."""
    count = len(first.sd) if pc is None else first.wanted(pc)
    if not in_float32:
        return bool(first.sd[count - 1] >= _WEAKEST_IN_FLOAT64 * first.sd[0])
    # The limit of Q comes from the unused components, so together they must be accurate too.
    unused = np.linalg.norm(first.sd[count:]) if count < len(first.sd) else np.inf
    return bool(min(first.sd[count - 1], unused) >= _WEAKEST_IN_FLOAT32 * first.sd[0])


def _refined(points: Points, first: Components) -> tuple[np.ndarray, np.ndarray]:
    """Find the sd and loadings accurately, in a second pass.

    A covariance matrix squares the condition number, and so loses weak components. The scores of
    the first estimate, each divided by its sd, are all of about one size, and lose nothing.
    """
    sd = np.maximum(first.sd, _WEAKEST_TO_WHITEN * first.sd[0])[:, None]
    whitened = _projected(points, first.offset, first.loadings / first.divisor / sd)
    gram = _sums_and_products(whitened, np.zeros(points.width))[1]
    sizes, directions = _eigen(gram / (len(points) - 1))
    # Undo the whitening in this square root of the covariance, and decompose that.
    return _singular(sizes[:, None] * directions @ (sd * first.loadings))


def _mean_and_scatter(points: Points, dtype: Any) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean, and the sums of products about it, multiplying in `dtype`."""
    # Sums about a typical spectrum lose nothing to cancellation.
    origin = np.median(points.take(slice(_FIRST_ROWS)), axis=0).astype(dtype)
    total, gram = _sums_and_products(points, origin)
    if dtype == np.float32 and not _FLOAT32_RANGE[0] < np.trace(gram) < _FLOAT32_RANGE[1]:
        return _mean_and_scatter(points, np.float64)
    return origin + total / len(points), gram - np.outer(total, total) / len(points)


def _sums_and_products(points: Points, origin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the column sums of X − origin, and its XᵀX."""
    task, in_float32 = partial(_add_up_tiles, origin), origin.dtype == np.float32
    sums = points.reduce(task, np.add, "Principal components", only_reads=in_float32)
    return sums[-1], sums[:-1]


def _add_up_tiles(origin: np.ndarray, source: Iterator[np.ndarray]) -> np.ndarray:
    """Multiply each tile in the type of `origin`, and add up in float64.

    The result is XᵀX, with the column sums as a last row.
    """
    sums = np.zeros((len(origin) + 1, len(origin)))
    with np.errstate(over="ignore", invalid="ignore"):
        for rows in source:
            for start in range(0, len(rows), _PRODUCT_ROWS):
                part = staggered(rows[start : start + _PRODUCT_ROWS])
                # A float32 tile is a view of the user's data, which must stay as it is.
                out = part if origin.dtype == np.float64 else None
                tile = np.subtract(part, origin, out=out, dtype=origin.dtype)
                sums[:-1] += tile.T @ tile
                sums[-1] += np.ones(len(tile), origin.dtype) @ tile
    return sums


def _eigen(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the sd and the loadings of a covariance matrix, the largest first."""
    with serial_blas() if len(covariance) < _WORTH_THREADS else contextlib.nullcontext():
        variances, vectors = np.linalg.eigh(covariance)
    return np.sqrt(variances[::-1].clip(0)), vectors.T[::-1]


def _singular(root: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the sd and the loadings of the covariance matrix ``root.T @ root``."""
    return np.linalg.svd(root, full_matrices=False)[1:]


def _projected(points: Points, offset: np.ndarray, weights: np.ndarray) -> Points:
    return points.then(partial(_project, offset, np.ascontiguousarray(weights)), len(weights))


def _project(offset: np.ndarray, weights: np.ndarray, tile: np.ndarray) -> np.ndarray:
    tile -= offset
    return products(tile, weights)
