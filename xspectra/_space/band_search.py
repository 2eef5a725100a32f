"""Searching for the bands that predict y best."""

import numpy as np
import pandas as pd

from .._engine.blas import serial_blas
from .._engine.threads import thread_map
from .pls import ROUNDING, fit_pls

_FOLDS = 10
_MOST_COMPONENTS = 20


def covariance_selection(x: np.ndarray, y: np.ndarray, count: int) -> np.ndarray:
    """Pick up to `count` bands by CovSel (Roger et al. 2011), and return them in that order."""
    x, y = x - x.mean(axis=0), y - y.mean(axis=0)
    rounding = ROUNDING**1.5 * np.sum(x**2, axis=0)
    chosen: list[int] = []
    for _ in range(count):
        # Take the band of greatest squared covariance with y, among those that still vary.
        covariances = np.sum((x.T @ y) ** 2, axis=1)
        covariances[np.sum(x**2, axis=0) <= rounding] = -1
        covariances[chosen] = -1
        if covariances.max() < 0:
            break
        chosen.append(int(np.argmax(covariances)))

        # Project that band out of x and y.
        direction = x[:, chosen[-1]] / np.linalg.norm(x[:, chosen[-1]])
        x -= np.outer(direction, direction @ x)
        y -= np.outer(direction, direction @ y)
    return np.array(chosen)


def forward_intervals(
    x: np.ndarray, y: np.ndarray, count: int, groups: np.ndarray | None
) -> np.ndarray:
    """Choose among `count` intervals by forward iPLS (Nørgaard et al. 2000); return their bands."""
    error_of = _CrossValidatedError(x, y, groups)
    remaining = np.array_split(np.arange(x.shape[1]), count)
    chosen, lowest = np.empty(0, np.intp), np.inf
    with serial_blas():
        while remaining:
            # Add the interval that lowers the error most, until none lowers it.
            errors = thread_map(error_of, [np.append(chosen, bands) for bands in remaining])
            if not min(errors) < lowest:
                break
            lowest = min(errors)
            chosen = np.append(chosen, remaining.pop(int(np.argmin(errors))))
    return chosen


class _CrossValidatedError:
    """A function that gives the least squared error of PLS on some bands, in ten folds."""

    def __init__(self, x: np.ndarray, y: np.ndarray, groups: np.ndarray | None) -> None:
        # Groups stay whole, unless there is only one.
        numbers = np.arange(len(x)) if groups is None else pd.factorize(groups)[0]
        folds = (numbers if numbers.max() else np.arange(len(x))) % _FOLDS
        self._width, self._targets = x.shape[1], y.shape[1]
        self._most_components = max(1, min(_MOST_COMPONENTS, len(x) - np.bincount(folds).max() - 1))

        # Keep each fold's rows [x, y, 1]. If they outnumber the columns, the triangle of their
        # QR factorisation has the same cross-products and is smaller.
        table = np.column_stack([x - x.mean(axis=0), y - y.mean(axis=0), np.ones(len(x))])
        blocks = [table[folds == fold] for fold in np.unique(folds)]
        blocks = [np.linalg.qr(one, "r") if len(one) > table.shape[1] else one for one in blocks]
        self._table = np.vstack(blocks)
        owners = np.repeat(np.arange(len(blocks)), list(map(len, blocks)))
        self._is_training = owners != np.arange(len(blocks))[:, None]

    def __call__(self, bands: np.ndarray) -> float:
        table = self._table[:, np.append(bands, np.arange(self._width, self._table.shape[1]))]
        width = len(bands)

        # Fit the models of all folds at once, each on the rows of the other folds.
        models = fit_pls(
            lambda vectors: (vectors @ table.T * self._is_training) @ table,
            len(self._is_training),
            np.zeros(width),
            np.zeros(self._targets),
            min(self._most_components, width),
            ROUNDING * np.sum(table[:, :width] ** 2),
        )

        # Sum the squared errors of the held-out rows, for each number of components.
        squares = 0.0
        for model, is_training in zip(models, self._is_training, strict=True):
            # The column of ones carries the means, since these rows may be a QR triangle's.
            x, y, ones = np.hsplit(table[~is_training], [width, width + self._targets])
            scores = (x - ones * model.mean) @ model.rotations.T
            explained = np.cumsum(scores[:, :, None] * model.y_loadings, axis=1)
            squares += np.sum((explained - (y - ones * model.y_mean)[:, None]) ** 2, axis=(0, 2))
        return float(np.min(squares))
