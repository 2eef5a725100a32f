"""Picking each spectrum's most similar library spectra, from estimates with known errors."""

import numpy as np

from .jit import strict_kernel
from .scatter import _dot


@strict_kernel
def _replace_worst(values: np.ndarray, places: np.ndarray, value: float, place: int) -> None:
    """Put a value into a heap whose first entry is the lowest. Of equals, the later is lower."""
    parent = 0
    while 2 * parent + 1 < len(values):
        left = 2 * parent + 1
        right = left + 1 if left + 1 < len(values) else left
        is_tied = values[right] == values[left]
        right_is_lower = places[right] > places[left] if is_tied else values[right] < values[left]
        child = right if right_is_lower else left
        if values[child] >= value:
            break
        values[parent], places[parent] = values[child], places[child]
        parent = child
    values[parent], places[parent] = value, place


@strict_kernel
def most_similar(
    estimates: np.ndarray,
    errors: tuple[np.ndarray, np.ndarray],
    folds: tuple[np.ndarray, np.ndarray],
    exact: tuple[np.ndarray, np.ndarray, np.ndarray],
    out: np.ndarray,
    best: np.ndarray,
) -> None:
    """Fill each row of `out` with the columns of highest similarity. Ties go to the lowest.

    `estimates[i, j]` is wrong by at most ``errors[0][i] * errors[1][j]``. Unless that is 0, the
    similarity is the product of spectrum i and library spectrum j, times the scale of j, all three
    in `exact`. A pair whose `folds` are equal is passed over.
    """
    spectra, library, scale = exact
    for i in range(len(out)):
        error, fold, places = errors[0][i], folds[0][i], out[i]

        # First find a similarity that at least k library spectra are sure to reach.
        floor = -np.inf
        if error:
            best[:] = -np.inf
            for j in range(len(library)):
                lowest = estimates[i, j] - error * errors[1][j]
                if lowest > best[0] and folds[1][j] != fold:
                    _replace_worst(best, places, lowest, j)
            floor = best[0]

        # Then rank those that may reach it.
        best[:] = -np.inf
        for j in range(len(library)):
            highest = estimates[i, j] + error * errors[1][j]
            if highest > best[0] and highest >= floor and folds[1][j] != fold:
                similarity = _dot(spectra[i], library[j]) * scale[j] if error else highest
                if similarity > best[0]:
                    _replace_worst(best, places, similarity, j)
