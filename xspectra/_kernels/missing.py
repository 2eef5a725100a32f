"""Missing values: NaN and infinities alike."""

import numpy as np

from .jit import strict_kernel


@strict_kernel
def present(value: float) -> bool:
    return abs(value) < np.inf


@strict_kernel
def or_nan(value: float) -> float:
    return value if abs(value) < np.inf else np.nan


@strict_kernel
def infinities_to_nan(row: np.ndarray) -> None:
    """For after a loop that cannot vectorise, as this one can."""
    for j in range(len(row)):
        row[j] = or_nan(row[j])


@strict_kernel
def update_mask(row: np.ndarray, mask: np.ndarray) -> bool:
    """Mark the row's finite bands and say whether that changed `mask`.

    Neighbouring spectra mostly miss the same bands, so work that depends on the mask is reused.
    """
    changed = False
    for j in range(len(row)):
        finite = present(row[j])
        changed |= finite != mask[j]
        mask[j] = finite
    return changed
