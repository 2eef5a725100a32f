"""LOCAL: a PLS model for each spectrum, from those of the library that it resembles most."""

import numpy as np

from .._engine.blas import serial_blas
from .._engine.threads import thread_map
from .._kernels.prediction import local_fits, most_similar

_BATCH_ROWS = 128
_MOST_SIMILARITIES = 2**21


class Local:
    """The library, and the range of components whose predictions are averaged."""

    def __init__(self, library: np.ndarray, y: np.ndarray, k: int, low: int, high: int) -> None:
        self._library = np.require(library, np.float64, ["C", "W"])
        self._y = np.array(y, np.float64)
        self._k, self._low, self._high = k, low, high
        spread = self._library.std(axis=1)
        self._scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)

    def predict(self, rows: np.ndarray, threaded: bool) -> np.ndarray:
        """NaN for a spectrum that lacks a band, or is flat and so correlates with nothing."""
        out = np.full(len(rows), np.nan)
        usable = np.flatnonzero(np.isfinite(rows).all(axis=1) & (rows != rows[:, :1]).any(axis=1))
        out[usable] = self._in_batches(rows, usable, None, threaded)[:, -1]
        return out

    def held_out(self, folds: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Predict those `rows` of the library from the other folds.

        There is a column for each number of components, and a last one for their weighted mean.
        """
        return self._in_batches(self._library, rows, folds, True)

    def _in_batches(
        self, spectra: np.ndarray, rows: np.ndarray, folds: np.ndarray | None, threaded: bool
    ) -> np.ndarray:
        out = np.empty((len(rows), self._high + 1))
        size = int(np.clip(_MOST_SIMILARITIES // len(self._library), 8, _BATCH_ROWS))

        def run(start: int) -> None:
            batch = rows[start : start + size]
            x = np.ascontiguousarray(spectra[batch], np.float64)
            hidden = None if folds is None else folds[batch, None] == folds
            out[start : start + size] = self._fitted(x, self._neighbours(x, hidden))

        starts = range(0, len(rows), size)
        with serial_blas():
            thread_map(run, starts) if threaded else list(map(run, starts))
        return out

    def _neighbours(self, x: np.ndarray, hidden: np.ndarray | None) -> np.ndarray:
        # In the order of the correlations. One centred factor makes centring the other needless.
        centred = x - x.mean(axis=1, keepdims=True)
        centred -= centred.mean(axis=1, keepdims=True)
        similarity = centred @ self._library.T
        similarity *= self._scale
        if hidden is not None:
            similarity[hidden] = -np.inf
        least = np.array([np.partition(row, -self._k)[-self._k] for row in similarity])
        neighbours = np.zeros((len(x), self._k), np.intp)
        most_similar(similarity, least, neighbours)
        return neighbours

    def _fitted(self, x: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
        predictions, spoilage = np.empty((2, len(x), self._high))
        heights = (self._k + -self._k % 4, self._high, self._high, self._high, 4)
        scratch = tuple(np.zeros((height, x.shape[1])) for height in heights)
        local_fits(x, self._library, self._y, neighbours, predictions, spoilage, scratch)
        # A residual of 0 takes all the weight. With too few components, the last serves.
        weights = 1 / np.clip(spoilage[:, self._low - 1 :], 1e-150, 1e150)
        mean = np.average(predictions[:, self._low - 1 :], axis=1, weights=weights)
        return np.column_stack([predictions, mean])
