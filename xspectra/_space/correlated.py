"""Finding the library spectra that correlate best with a spectrum.

Once spectra are centred and scaled, their correlation is their product. A large library is
searched in a few principal components first. The rest of the product is at most the product of
the two residuals' lengths (Cauchy–Schwarz), so only the close calls need all the bands, and the
result is exact.
"""

from typing import NamedTuple

import numpy as np

from .._kernels.similar import most_similar

_FEWEST_TO_SCREEN = 8000
_COMPONENTS = 48
_SAMPLE_ROWS, _TRIAL_ROWS, _BLOCK_ROWS = 1024, 32, 4096
# Screening pays only if it leaves less than this share of the library in doubt.
_MOST_IN_DOUBT = 0.03
# The residuals' lengths are raised by this share of the spectra's, which covers all rounding.
_ROUNDING = 1e-5


class _Screen(NamedTuple):
    """A library in a few components: their directions, its scores, and its residuals' lengths."""

    basis: np.ndarray
    scores: np.ndarray
    residuals: np.ndarray


class MostCorrelated:
    """A library, prepared for finding `k` neighbours. `library` holds it as contiguous float64."""

    def __init__(self, library: np.ndarray, k: int) -> None:
        self.library, self._k = np.require(library, np.float64, ["C", "W"]), k
        spread = np.concatenate([block.std(axis=1) for block in _blocks(self.library)])
        self._scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)
        is_large = len(library) >= _FEWEST_TO_SCREEN and library.shape[1] > 2 * _COMPONENTS
        self._screen = self._screen_if_it_pays() if is_large else None

    def _screen_if_it_pays(self) -> _Screen | None:
        # Any orthonormal basis gives the exact result, so the components of a sample will do.
        step = len(self.library) // _SAMPLE_ROWS
        sample = _centred(self.library[::step]) * self._scale[::step, None]
        basis = np.linalg.eigh(sample.T @ sample)[1][:, -_COMPONENTS:].copy()
        parts = [_in_basis(_centred(block), basis) for block in _blocks(self.library)]
        scores, residuals = (np.concatenate(part) for part in zip(*parts, strict=True))
        screen = _Screen(basis, scores * self._scale[:, None], residuals * self._scale)

        # Try it on a few of the library's own spectra, none of them in the sample.
        rows = slice(1, None, step * (_SAMPLE_ROWS // _TRIAL_ROWS))
        estimates = screen.scores[rows] @ screen.scores.T
        errors = np.outer(screen.residuals[rows], screen.residuals)
        floors = np.partition(estimates - errors, -self._k, axis=1)[:, [-self._k]]
        return screen if np.mean(estimates + errors >= floors) < _MOST_IN_DOUBT else None

    def find(self, spectra: np.ndarray, folds: tuple[np.ndarray, np.ndarray] | None) -> np.ndarray:
        """Return the positions of each spectrum's best matches. Ties go to the lowest.

        `folds` holds the folds of the spectra and of the library; a spectrum's own is left out.
        """
        centred, sizes = _centred(spectra), (len(spectra), len(self.library))
        if self._screen is None:
            # With one factor centred, the other need not be.
            estimates = centred @ self.library.T
            estimates *= self._scale
            errors = np.zeros(sizes[0]), np.zeros(sizes[1])
        else:
            scores, residuals = _in_basis(centred, self._screen.basis)
            estimates, errors = scores @ self._screen.scores.T, (residuals, self._screen.residuals)
        own, others = folds or (np.full(sizes[0], -1), np.zeros(sizes[1]))
        folds = np.array(own, np.intp), np.array(others, np.intp)

        neighbours = np.zeros((len(spectra), self._k), np.intp)
        exact = centred, self.library, self._scale
        most_similar(estimates, errors, folds, exact, neighbours, np.empty(self._k))
        return np.sort(neighbours, axis=1)


def _blocks(rows: np.ndarray) -> list[np.ndarray]:
    return [rows[start : start + _BLOCK_ROWS] for start in range(0, len(rows), _BLOCK_ROWS)]


def _centred(spectra: np.ndarray) -> np.ndarray:
    """Subtract each spectrum's mean. The second pass removes the rounding of the first."""
    centred = spectra - spectra.mean(axis=1, keepdims=True)
    centred -= centred.mean(axis=1, keepdims=True)
    return centred


def _in_basis(centred: np.ndarray, basis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the scores of centred spectra, and upper bounds on the lengths of their residuals."""
    scores, squares = centred @ basis, np.vecdot(centred, centred)
    residuals = np.sqrt(np.maximum(squares - np.vecdot(scores, scores), 0))
    return scores, residuals + _ROUNDING * np.sqrt(squares)
