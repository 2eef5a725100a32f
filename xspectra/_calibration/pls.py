"""PLS1 from cross-products (Dayal and MacGregor 1997), for several training sets side by side."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# A training set is the matrix Z of rows [x, y, 1], with x and y shifted to lie about 0. This maps
# a vector for each set to its product with that set's ZᵀZ.
Products = Callable[[np.ndarray], np.ndarray]


class Pls(NamedTuple):
    """A model with a row per component. Scores are ``(x - mean) @ rotations.T``.

    A component that the data do not allow is all zeros, and so adds nothing.
    """

    mean: np.ndarray
    y_mean: float
    weights: np.ndarray
    rotations: np.ndarray
    loadings: np.ndarray
    y_loadings: np.ndarray
    squares: np.ndarray  # of each component's scores, summed

    @property
    def rank(self) -> int:
        return int(np.count_nonzero(self.squares))

    def first(self, count: int) -> "Pls":
        return Pls(self.mean, self.y_mean, *(part[:count] for part in self[2:]))

    def predictions(self, rows: np.ndarray) -> np.ndarray:
        """A column for each number of components."""
        scores = (rows - self.mean) @ self.rotations.T
        return self.y_mean + np.cumsum(scores * self.y_loadings, axis=1)

    def vip(self) -> np.ndarray:
        explained = self.y_loadings**2 * self.squares
        return np.sqrt(len(self.mean) * (explained @ self.weights**2) / explained.sum())


def fit_pls(
    products: Products, sets: int, origin: np.ndarray, count: int, noise: float
) -> list[Pls]:
    """`origin` is the shift of [x, y]. Scores whose squares sum to under `noise` are rounding."""
    width = len(origin) - 1

    def column(number: int) -> np.ndarray:
        return products(np.tile(np.eye(1, width + 2, number), (sets, 1)))

    sums = column(width + 1)
    size = sums[:, -1:]
    mean, y_mean = sums[:, :width] / size, sums[:, width, None] / size
    xy = column(width)[:, :width] - size * y_mean * mean

    weights, rotations, loadings = np.zeros((3, sets, count, width))
    y_loadings, squares = np.zeros((2, sets, count))
    padded, alive = np.zeros((sets, width + 2)), np.ones((sets, 1), bool)
    for a in range(count):
        # Orthogonal already, but for rounding, which is all that is left once y is explained.
        xy -= _combined(weights[:, :a], weights[:, :a], xy)
        length = np.sqrt(_dots(xy, xy))
        w = xy / np.where(length > 0, length, 1)
        padded[:, :width] = r = w - _combined(rotations[:, :a], loadings[:, :a], w)
        padded[:, -1:] = -_dots(r, mean)  # centres the scores
        product = products(padded)
        xt = product[:, :width] - product[:, -1:] * mean
        tt = _dots(r, xt)
        alive &= tt > noise * _dots(r, r)
        if not alive.any():
            break
        inverse = alive / np.where(alive, tt, 1)
        q = _dots(r, xy) * inverse
        weights[:, a], rotations[:, a], loadings[:, a] = w * alive, r * alive, xt * inverse
        y_loadings[:, a, None], squares[:, a, None] = q, tt * alive
        xy -= q * xt
    parts = weights, rotations, loadings, y_loadings, squares
    return list(map(Pls, mean + origin[:-1], y_mean[:, 0] + origin[-1], *parts))


def _dots(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.vecdot(first, second)[:, None]


def _combined(rows: np.ndarray, against: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """For each set: `rows`, weighted by the products of `against` with its vector, summed."""
    return ((against @ vectors[:, :, None]).transpose(0, 2, 1) @ rows)[:, 0]
