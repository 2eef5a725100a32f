"""A PLS model's prediction, T² and Q, from one matrix product."""

import numpy as np

from .._analysis.outliers import GrossRule
from .._engine.blas import serial_blas
from .._kernels.prediction import centre, results
from .library import Library

_CACHED_VALUES = 2**16
# OpenBLAS works out a product of fewer multiplications in place, almost twice as fast.
_SMALL_PRODUCT = 10**6
_TILE_VALUES = 2**18
_OUTSIDE_BASIS = 1e-10
_FLOAT32_NOISE = 1e-6


class Projection:
    """Projects on one orthonormal basis of the rotations and loadings.

    The loadings of PLS1 need only one vector more than the rotations do.
    """

    def __init__(
        self,
        mean: np.ndarray,
        y_mean: float,
        rotations: np.ndarray,
        loadings: np.ndarray,
        y_loadings: np.ndarray,
        score_sd: np.ndarray,
    ) -> None:
        self._mean, self._y_mean = np.array(mean, np.float64), y_mean
        basis = np.linalg.qr(rotations.T)[0]
        rest = loadings.T / np.linalg.norm(loadings, axis=1)
        vectors, sizes, _ = np.linalg.svd(rest - basis @ (basis.T @ rest), full_matrices=False)
        basis = np.linalg.qr(np.hstack([basis, vectors[:, sizes > _OUTSIDE_BASIS]]))[0]
        self._basis = np.ascontiguousarray(basis)
        to_scores = basis.T @ rotations.T
        to_residual = np.eye(len(to_scores)) - to_scores @ (loadings @ basis)
        self._onward = np.column_stack([to_residual, to_scores / score_sd, to_scores @ y_loadings])
        self._variance = float(np.sum((score_sd[:, None] * loadings) ** 2))

    def __call__(self, x: np.ndarray, out: np.ndarray, snv: bool = False) -> None:
        """Fill the three columns of `out`, with NaN for a spectrum that lacks a band.

        With `snv`, that step is done in the loop that centres the spectra.
        """
        step = max(16, min(_CACHED_VALUES // x.shape[1], _SMALL_PRODUCT // self._basis.size))
        centred = np.empty((min(step, len(x)), x.shape[1]))
        squares, inside = np.empty(len(x)), np.empty((len(x), self._basis.shape[1]))
        with serial_blas(), np.errstate(invalid="ignore", over="ignore"):
            for start in range(0, len(x), step):
                rows = slice(start, start + step)
                centre(x[rows], snv, self._mean, centred, squares[rows])
                np.matmul(centred[: len(x) - start], self._basis, out=inside[rows])
            results(inside, inside @ self._onward, squares, self._y_mean, out)

    def outlier_rule(self, library: Library) -> GrossRule:
        distances = library.rows_from(self._distances, 2, "Outlier limits")
        t2, q = ((float(one.mean()), float(one.var(ddof=1))) for one in distances.T)
        # Where the components leave nothing of the library, only more than rounding is unlike it.
        rounding = _FLOAT32_NOISE**2 * float(self._mean @ self._mean + self._variance)
        q = q if q[0] > rounding else (rounding, 2 * rounding**2)
        return GrossRule.from_moments(len(library), t2, q)

    def _distances(self, library: Library) -> np.ndarray:
        out = np.empty((len(library), 3))
        step = max(8, _TILE_VALUES // library.width)
        for start in range(0, len(library), step):
            rows = slice(start, start + step)
            self(np.ascontiguousarray(library.subset(rows).matrix(), library.dtype), out[rows])
        return out[:, 1:]
