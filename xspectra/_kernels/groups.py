"""Sums of spectra by group."""

import numpy as np

from .jit import strict_kernel
from .missing import present


@strict_kernel
def add_to_groups(x: np.ndarray, groups: np.ndarray, sums: np.ndarray, counts: np.ndarray) -> None:
    """Group −1 is none. The last column of `counts` is for the spectra that have any value."""
    bands = x.shape[1]
    for i in range(len(x)):
        if groups[i] < 0:
            continue
        total, count, used = sums[groups[i]], counts[groups[i]], False
        for j in range(bands):
            finite = present(x[i, j])
            total[j] += x[i, j] if finite else 0.0
            count[j] += finite
            used |= finite
        count[bands] += used
