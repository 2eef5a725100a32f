"""PLS-DA: PLS2 on the class indicators, then linear discriminant analysis of the scores."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._engine.blas import serial_blas
from ..._space.pls import Pls
from .pls import FittedPls, PlsRegression, counted
from .protocol import Trials, on_complete_rows

_TILE_VALUES = 2**16
# This share of each score's variance is added within the classes, in case they have none.
_RIDGE = 1e-12


@dataclass(frozen=True)
class PlsDa(PlsRegression):
    """PLS-DA, with the fewest components that have the least cross-validated error."""

    def _wrap(self, pls: Pls) -> "FittedPlsDa":
        return FittedPlsDa(pls)

    def _fewest(self, losses: np.ndarray) -> int:
        return int(np.argmin(losses)) + 1


@dataclass(frozen=True, eq=False)
class FittedPlsDa(FittedPls):
    """A PLS-DA model, which gives the probability of each class, and T² and Q."""

    kind = "plsda"

    @property
    def outputs(self) -> tuple[str, ...]:
        return (*(f"probability {code}" for code in range(len(self.pls.y_mean))), "t2", "q")

    def predict(self, rows: np.ndarray, out: np.ndarray) -> None:
        whitening, centres, log_priors = _discriminant(self.pls)
        slopes, offsets = whitening @ centres.T, log_priors - np.vecdot(centres, centres) / 2

        def predict_block(block: np.ndarray) -> np.ndarray:
            scores, distances = self.pls.project(block)
            return np.column_stack([softmax(scores @ slopes + offsets), distances[:, -1]])

        with serial_blas():
            on_complete_rows(predict_block, rows, out, max(16, _TILE_VALUES // rows.shape[1]))

    @staticmethod
    def trials_of(pls: Pls, rows: np.ndarray) -> Trials:
        """Return the probabilities, T² and Q for each number of components."""
        scores, distances = pls.project(rows)
        whitening, centres, log_priors = _discriminant(pls)
        # The whitening is triangular, so each further component adds one term to a discriminant.
        terms = (scores @ whitening)[:, :, None] * centres.T - centres.T**2 / 2
        return Trials(softmax(log_priors + np.cumsum(terms, axis=1)), distances)

    def describe(self) -> list[tuple[str, str]]:
        return [("model", f"PLS-DA, {counted(self.components, 'component')}")]

    def _for_other_programs(self) -> dict[str, Any]:
        return {}


def _discriminant(pls: Pls) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Work out the linear discriminant analysis of the scores from the PLS model alone.

    Returns the matrix that whitens the scores within the classes, each class's whitened centre,
    and the logarithm of its share of the spectra.
    """
    # The mean of an indicator is its class's share. In a fold, a class may be absent.
    counts = np.rint(pls.y_mean * pls.size)
    is_present = counts > 0
    log_priors = np.log(counts / pls.size, out=np.full(len(counts), -np.inf), where=is_present)

    # Yᵀt = q tᵀt is the sum of the scores in each class.
    sums = (pls.y_loadings * pls.squares[:, None]).T
    means = np.where(is_present[:, None], sums / np.maximum(counts, 1)[:, None], 0)

    # The scores are orthogonal, so the scatter within the classes is diag(tᵀt) less that between.
    total = np.where(pls.squares > 0, pls.squares * (1 + _RIDGE), 1)
    within = (np.diag(total) - (means.T * counts) @ means) / max(1, pls.size - is_present.sum())
    whitening = np.triu(np.linalg.inv(_cholesky(within, total / pls.size)).T)
    return whitening, means @ whitening, log_priors


def _cholesky(covariance: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Factorise a covariance, which rounding may have left just short of positive definite."""
    for ridge in (0, 1e-9, 1e-6):
        try:
            return np.linalg.cholesky(covariance + ridge * np.diag(variances))
        except np.linalg.LinAlgError:
            continue
    return np.linalg.cholesky(covariance + 1e-3 * np.diag(variances))


def softmax(values: np.ndarray) -> np.ndarray:
    """Turn the last axis into probabilities in proportion to the exponentials of the values."""
    exponentials = np.exp(values - values.max(axis=-1, keepdims=True))
    return exponentials / exponentials.sum(axis=-1, keepdims=True)
