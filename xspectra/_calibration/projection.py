"""A PLS model's prediction, T² and Q, from one matrix product."""

import numpy as np

from .._engine.blas import serial_blas
from .._kernels.prediction import centre, results

_CACHED_VALUES = 2**16
# OpenBLAS works out a product of fewer multiplications in place, almost twice as fast.
_SMALL_PRODUCT = 10**6
_OUTSIDE_BASIS = 1e-10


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
