"""Substitution in a factored banded system, for several spectra that miss the same bands.

Along one spectrum each band waits for the one before it. Spectra side by side fill that wait.
"""

import numpy as np

from .jit import kernel, strict_kernel
from .missing import present

SIDE_BY_SIDE = 16


@strict_kernel
def rows_alike(x: np.ndarray, start: int, first: int, mask: np.ndarray) -> int:
    """How many rows to solve with row `start`, whose finite bands from `first` are `mask`."""
    most = min(SIDE_BY_SIDE, len(x) - start)
    for count in range(1, most):
        differs = False
        for j in range(len(mask)):
            differs |= present(x[start + count, np.uintp(first + j)]) != mask[j]
        if differs:
            return count
    return most


@kernel
def sweep(lower: np.ndarray, upper: np.ndarray, z: np.ndarray, rows: int, a: int, b: int) -> None:
    """Solve in place for bands a to b − 1 of the first rows of `z`.

    Both factors have a unit diagonal; ``lower[d, j]`` and ``upper[d, j]`` lie d + 1 beside it.
    """
    for j in range(a + 1, b):
        for d in range(min(j - a, len(lower))):
            factor, here, there = lower[d, np.uintp(j)], np.uintp(j), np.uintp(j - d - 1)
            for i in range(rows):
                z[i, here] -= factor * z[i, there]
    for j in range(b - 2, a - 1, -1):
        for d in range(min(b - 1 - j, len(upper))):
            factor, here, there = upper[d, np.uintp(j)], np.uintp(j), np.uintp(j + d + 1)
            for i in range(rows):
                z[i, here] -= factor * z[i, there]
