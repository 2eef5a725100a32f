"""From counts to reflectance."""

import numpy as np

from .jit import strict_kernel
from .missing import or_nan


@strict_kernel
def referenced(
    x: np.ndarray, out: np.ndarray, rows: np.ndarray, dark: np.ndarray, span: np.ndarray
) -> None:
    """Spectrum i has row `rows[i]` of both references."""
    for i in range(len(x)):
        low, size = dark[rows[i]], span[rows[i]]
        for j in range(x.shape[1]):
            out[i, j] = or_nan((x[i, j] - low[j]) / size[j])
