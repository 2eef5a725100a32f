"""A PLS model's prediction, T² and Q, from one pass over each spectrum."""

import numpy as np

from .._kernels.moments import rounding_noise
from .._kernels.prediction import project

# The part of a unit loading outside the rotations is rounding if it is shorter than this.
_OUTSIDE_BASIS = 1e-10


class Projection:
    """A PLS1 model, written in one orthonormal basis that spans its rotations and loadings.

    The prediction, T² and Q all follow from a spectrum's few coordinates in that basis and from
    its length. The basis has only one vector more than the model has components.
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

        # Start from the rotations, and add the directions of the loadings that they lack.
        basis = np.linalg.qr(rotations.T)[0]
        unit_loadings = loadings.T / np.linalg.norm(loadings, axis=1)
        outside = unit_loadings - basis @ (basis.T @ unit_loadings)
        directions, lengths, _ = np.linalg.svd(outside, full_matrices=False)
        basis = np.linalg.qr(np.hstack([basis, directions[:, lengths > _OUTSIDE_BASIS]]))[0]
        # The kernel wants a multiple of four vectors, so add some of zeros.
        basis = np.pad(basis, ((0, 0), (0, -basis.shape[1] % 4)))
        self._basis = np.ascontiguousarray(basis.T)

        # One small matrix takes the coordinates to the residual's coordinates, the standardised
        # scores and the centred prediction.
        to_scores = basis.T @ rotations.T
        to_residual = np.eye(len(to_scores)) - to_scores @ (loadings @ basis)
        self._onward = np.column_stack([to_residual, to_scores / score_sd, to_scores @ y_loadings])

    def __call__(self, x: np.ndarray, out: np.ndarray, snv: bool = False) -> None:
        """Fill the three columns of `out`, with NaN for a spectrum that lacks a band.

        With `snv`, that step is done in the loop that centres the spectra.
        """
        count, size = len(x), len(self._basis)
        coordinates, squares = np.empty((count + -count % 4, size)), np.empty(count)
        snv_noise = rounding_noise(x.dtype) if snv else 0.0
        spectra, centred = x.astype(np.float64, copy=False), np.zeros((4, x.shape[1]))
        project(spectra, snv_noise, self._mean, self._basis, centred, coordinates, squares)
        coordinates = coordinates[:count]

        with np.errstate(invalid="ignore", over="ignore"):
            onward = coordinates @ self._onward
            residual, scores = onward[:, :size], onward[:, size:-1]
            # Q is the residual within the basis, plus all of the spectrum that lies outside it.
            outside = np.maximum(squares - np.vecdot(coordinates, coordinates), 0)
            out[:, 0] = self._y_mean + onward[:, -1]
            out[:, 1] = np.vecdot(scores, scores)
            out[:, 2] = np.vecdot(residual, residual) + outside
        out[~np.isfinite(squares)] = np.nan
