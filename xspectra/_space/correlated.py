"""Finding the library spectra that correlate best with a spectrum."""

import numpy as np

from .._kernels.prediction import most_similar


class MostCorrelated:
    """A library, prepared for searching. `library` holds it as contiguous float64."""

    def __init__(self, library: np.ndarray) -> None:
        self.library = np.require(library, np.float64, ["C", "W"])
        spread = self.library.std(axis=1)
        self._scale = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 0)

    def find(
        self, spectra: np.ndarray, k: int, hidden: tuple[np.ndarray, np.ndarray] | None
    ) -> np.ndarray:
        """Return the positions of each spectrum's `k` best matches. Ties go to the lowest.

        `hidden` holds the folds of the spectra and of the library; a spectrum's own is left out.
        """
        # With one factor centred, the other need not be. The second pass removes rounding.
        centred = spectra - spectra.mean(axis=1, keepdims=True)
        centred -= centred.mean(axis=1, keepdims=True)
        similarity = centred @ self.library.T
        similarity *= self._scale
        if hidden is not None:
            similarity[hidden[0][:, None] == hidden[1]] = -np.inf
        least = np.array([np.partition(row, -k)[-k] for row in similarity])
        neighbours = np.zeros((len(spectra), k), np.intp)
        most_similar(similarity, least, neighbours)
        return neighbours
