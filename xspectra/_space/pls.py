"""Partial least squares from cross-products, for several training sets side by side.

This is the improved kernel algorithm of Dayal and MacGregor (1997), in their notation: the weights
w, the rotations r, the scores t = Xr, and the loadings p of X and q of Y.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# A training set is the matrix Z of rows [x, y, 1], with x and y shifted to lie about 0. This
# function takes a vector for each set, and returns its product with that set's ZᵀZ.
CrossProducts = Callable[[np.ndarray], np.ndarray]

# Cross-products are exact to about this share of their trace.
ROUNDING = 1e-14


class Pls(NamedTuple):
    """The parameters of a PLS model, with a row for each component.

    A component that the data do not allow is all zeros, and so adds nothing to a prediction.

    Attributes
    ----------
    size : int
        The number of spectra that the model was fitted on.
    mean, y_mean : ndarray
        The means of the bands, and of each column of y.
    weights, rotations, loadings : ndarray
        W, R and P. The scores are ``(x - mean) @ rotations.T``.
    y_loadings : ndarray
        Q, with a column for each column of y.
    score_sd : ndarray
        The standard deviation of each component's scores.
    """

    size: int
    mean: np.ndarray
    y_mean: np.ndarray
    weights: np.ndarray
    rotations: np.ndarray
    loadings: np.ndarray
    y_loadings: np.ndarray
    score_sd: np.ndarray

    @property
    def rank(self) -> int:
        """The number of components that the data allowed."""
        return int(np.count_nonzero(self.score_sd))

    @property
    def squares(self) -> np.ndarray:
        """tᵀt for each component."""
        return self.score_sd**2 * (self.size - 1)

    def first(self, count: int) -> "Pls":
        """Return the model of the first `count` components."""
        return Pls(self.size, self.mean, self.y_mean, *(part[:count] for part in self[3:]))

    def predictions(self, scores: np.ndarray) -> np.ndarray:
        """Predict y with each number of components, as (spectrum, components, column of y)."""
        return self.y_mean + np.cumsum(scores[:, :, None] * self.y_loadings, axis=1)

    def project(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the scores, and T² and Q as (spectrum, number of components, 2)."""
        count = len(self.score_sd)
        centred = rows - self.mean
        products = centred @ np.concatenate([self.rotations, self.loadings]).T
        scores, along_loadings = products[:, :count], products[:, count:]
        distances = np.empty((len(rows), count, 2))

        # T² adds up the squared scores, each over its variance.
        variances = np.where(self.score_sd > 0, self.score_sd**2, np.inf)
        np.cumsum(scores**2 / variances, axis=1, out=distances[:, :, 0])

        # Q = |x − Σ t p|² = |x|² − 2 Σ t (x·p) + |Σ t p|², built up one component at a time.
        overlaps = self.loadings @ self.loadings.T
        changes = scores * (
            scores @ (np.triu(overlaps) + np.triu(overlaps, 1)) - 2 * along_loadings
        )
        residuals = np.vecdot(centred, centred)[:, None] + np.cumsum(changes, axis=1)
        np.maximum(residuals, 0, out=distances[:, :, 1])
        return scores, distances

    def vip(self) -> np.ndarray:
        """Return each band's importance in the projection, whose mean square is 1."""
        explained = np.sum(self.y_loadings**2, axis=1) * self.squares
        return np.sqrt(len(self.mean) * (explained @ self.weights**2) / explained.sum())


def fit_pls(
    products: CrossProducts,
    sets: int,
    x_origin: np.ndarray,
    y_origin: np.ndarray,
    count: int,
    tolerance: float,
) -> list[Pls]:
    """Fit `count` components to each of several training sets.

    The origins are what was subtracted from x and y in Z. A set stops when tᵀt falls below the
    rounding `tolerance`.
    """
    bands, targets = len(x_origin), len(y_origin)

    def column_of_products(number: int) -> np.ndarray:
        return products(np.tile(np.eye(1, bands + targets + 1, number), (sets, 1)))

    # The column of ones gives the sums, and those of y give XᵀY, which is then centred.
    sums = column_of_products(bands + targets)
    size = sums[:, -1:]
    mean, y_mean = sums[:, :bands] / size, sums[:, bands:-1] / size
    xy = np.stack([column_of_products(bands + j)[:, :bands] for j in range(targets)], axis=1)
    xy -= (size * y_mean)[:, :, None] * mean[:, None]

    weights, rotations, loadings = np.zeros((3, sets, count, bands))
    y_loadings, squares = np.zeros((sets, count, targets)), np.zeros((sets, count))
    padded, is_active = np.zeros((sets, bands + targets + 1)), np.ones((sets, 1), bool)
    for a in range(count):
        # XᵀY is orthogonal to the earlier weights but for rounding, which this removes.
        xy -= (xy @ weights[:, :a].mT) @ weights[:, :a]

        # The weights w point where X covaries most with Y, and r gives the scores of X itself.
        w = _dominant_direction(xy)
        r = w - ((w[:, None] @ loadings[:, :a].mT) @ rotations[:, :a])[:, 0]

        # Find Xᵀt and tᵀt. The entry for the column of ones centres the scores.
        padded[:, :bands], padded[:, -1:] = r, -_dots(r, mean)
        product = products(padded)
        xt = product[:, :bands] - product[:, -1:] * mean
        tt = _dots(r, xt)
        is_active &= tt > tolerance * _dots(r, r)
        if not is_active.any():
            break

        # The loadings are p = Xᵀt / tᵀt and q = Yᵀt / tᵀt.
        inverse = is_active / np.where(is_active, tt, 1)
        q = np.vecdot(xy, r[:, None]) * inverse
        weights[:, a], rotations[:, a], loadings[:, a] = w * is_active, r * is_active, xt * inverse
        y_loadings[:, a], squares[:, a, None] = q, tt * is_active

        # Deflate XᵀY.
        xy -= q[:, :, None] * xt[:, None]

    sizes = np.rint(size[:, 0]).astype(int).tolist()
    parts = weights, rotations, loadings, y_loadings, np.sqrt(squares / np.maximum(size - 1, 1))
    return list(map(Pls, sizes, mean + x_origin, y_mean + y_origin, *parts))


def _dominant_direction(xy: np.ndarray) -> np.ndarray:
    """Return the first singular vector of each set's XᵀY along the bands, or zeros if it is 0."""
    if xy.shape[1] == 1:
        direction = xy[:, 0]
    else:
        mixture = np.linalg.eigh(xy @ xy.mT)[1][:, :, -1]
        # An eigenvector's sign is arbitrary, so fix it by its first entry.
        direction = (np.copysign(1, mixture[:, None, :1]) * mixture[:, None] @ xy)[:, 0]
    length = np.sqrt(_dots(direction, direction))
    return direction / np.where(length > 0, length, 1)


def _dots(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.vecdot(first, second)[:, None]
