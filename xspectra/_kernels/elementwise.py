"""Kernels that treat each value on its own."""

import numpy as np

from .jit import strict_kernel
from .missing import or_nan, present

_LN_10 = float(np.log(10.0))


@strict_kernel
def take(x: np.ndarray, out: np.ndarray, bands: np.ndarray) -> None:
    for i in range(len(x)):
        for j in range(len(bands)):
            out[i, j] = or_nan(x[i, np.uintp(bands[j])])


@strict_kernel
def take_where_missing(x: np.ndarray, out: np.ndarray, bands: np.ndarray) -> None:
    """Fill each missing value of `out` from its entry of `bands`, unless that is −1."""
    for i in range(len(x)):
        for j in range(len(bands)):
            if bands[j] >= 0 and not present(out[i, j]):
                out[i, j] = or_nan(x[i, bands[j]])


@strict_kernel
def affine(x: np.ndarray, out: np.ndarray, shift: np.ndarray, scale: np.ndarray) -> None:
    for i in range(len(x)):
        for j in range(x.shape[1]):
            out[i, j] = or_nan((x[i, j] - shift[j]) * scale[j])


# NumPy's logarithm and exponential use vector instructions, which numba's do not.
def absorbance(x: np.ndarray, out: np.ndarray, decades: float) -> None:
    """Compute decades − log₁₀ x."""
    with np.errstate(all="ignore"):
        np.subtract(decades, np.log10(x, dtype=np.float64), out=out)
    out[np.isinf(out)] = np.nan


def reflectance(x: np.ndarray, out: np.ndarray) -> None:
    """Compute 10 to the power of −x."""
    with np.errstate(all="ignore"):
        np.exp(np.multiply(x, -_LN_10, dtype=np.float64), out=out)
    out[np.isinf(x) | np.isinf(out)] = np.nan


@strict_kernel
def reciprocal(x: np.ndarray, out: np.ndarray, offset: float) -> None:
    for i in range(len(x)):
        for j in range(x.shape[1]):
            out[i, j] = or_nan(1 / or_nan(x[i, j]) + offset)
