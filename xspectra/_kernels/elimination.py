"""One step of Gaussian elimination."""

import numpy as np

from .jit import strict_kernel


@strict_kernel
def eliminate(pivot: np.ndarray, band: int, rows: np.ndarray) -> np.ndarray:
    """Subtract from each row, in place, the multiple of `pivot` that clears its `band`."""
    for i in range(len(rows)):
        multiple = rows[i, band] / pivot[band]
        for j in range(len(pivot)):
            rows[i, j] -= multiple * pivot[j]
        rows[i, band] = 0.0
    return rows
