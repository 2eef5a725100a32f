"""The Whittaker smoother: penalised least squares, in which missing bands have weight 0.

The normal equations, (W + lam DᵀD) z = W y, are never formed: beside a large lam the weights
would be lost to rounding. Their factor comes from rotations of the rows of D instead.
"""

import numpy as np

from .jit import Scratch, kernel, strict_kernel
from .missing import or_nan, update_mask
from .sweeps import SIDE_BY_SIDE, rows_alike, sweep

# A curve across missing bands swings by their number to the power of the order. Beyond this its
# rounding would spoil the bands on both sides, so each side is smoothed on its own.
_WIDEST_HOLE = 1e18


def whittaker(
    x: np.ndarray, out: np.ndarray, first: int, bands: int, lam: float, difference: np.ndarray
) -> None:
    """Smooth the run of `bands` that starts at `first`; `difference` is a row of D."""
    order = len(difference) - 1
    factors = *np.zeros((2, order, bands)), np.zeros(bands), np.zeros(order + 1)
    z = np.zeros((SIDE_BY_SIDE, bands | 1))  # rows a round number apart would share cache lines
    _whittaker(x, out, first, lam, difference, (np.zeros(bands, bool), z, *factors))


@kernel
def _whittaker(
    x: np.ndarray, out: np.ndarray, first: int, lam: float, difference: np.ndarray, scratch: Scratch
) -> None:
    mask, z, lower, upper, pivots, row = scratch
    bands, start = len(mask), np.intp(0)
    while start < len(x):
        if update_mask(x[start, first : first + bands], mask):
            _factor(mask, lam, difference, lower, upper, pivots, row)
        rows = rows_alike(x, start, first, mask)
        for i in range(rows):
            for j in range(bands):
                z[i, j] = x[start + i, np.uintp(first + j)] * pivots[j] if mask[j] else 0.0
        sweep(lower, upper, z, rows, np.intp(0), bands)
        for i in range(rows):
            for j in range(bands):
                out[start + i, np.uintp(first + j)] = or_nan(z[i, j]) if mask[j] else np.nan
        start += rows


@strict_kernel
def _factor(
    mask: np.ndarray,
    lam: float,
    difference: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    pivots: np.ndarray,
    row: np.ndarray,
) -> None:
    """Fill the factors for `sweep`, and `pivots` with the reciprocals that scale its input."""
    order, bands = upper.shape
    for j in range(bands):
        pivots[j] = 1.0 if mask[j] else 0.0
        for d in range(order):
            upper[d, j] = 0.0
    widest, low, high, count = _WIDEST_HOLE ** (1 / order), 0, 0, 0
    for j in range(bands + 1):
        if j == bands or j - high > widest:
            # Missing ends cost no penalty, nor do points so few that a polynomial meets them.
            for start in range(low, high + 1 - order if count > order else low):
                for k in range(order + 1):
                    row[k] = difference[k]
                _rotate_in(row, lam, start, upper, pivots)
            count = 0
        if j < bands and mask[j]:
            low, high, count = low if count else j, j, count + 1
    for j in range(bands - 1, -1, -1):
        pivots[j] = 1 / pivots[j] if pivots[j] > 0 else 0.0
        for d in range(min(j, order)):
            lower[d, j] = upper[d, j - d - 1] * pivots[j - d - 1] * pivots[j]


@strict_kernel
def _rotate_in(
    row: np.ndarray, weight: float, start: int, upper: np.ndarray, pivots: np.ndarray
) -> None:
    """Add a weighted row to the factor, by rotations without square roots (Gentleman 1973)."""
    for k in range(len(row)):
        j, entry = start + k, row[k]
        pivot = pivots[j] + weight * entry * entry
        if pivot > 0:
            kept, taken = pivots[j] / pivot, weight * entry / pivot
            pivots[j], weight = pivot, weight * kept
            for d in range(len(row) - 1 - k):
                old, new = upper[d, j], row[k + d + 1]
                upper[d, j], row[k + d + 1] = kept * old + taken * new, new - entry * old
