"""Sums for means and standard deviations, taken about a value of the data to stay exact."""

import numpy as np

from .jit import kernel
from .missing import present

_FLOAT64_NOISE = 8 * float(np.finfo(np.float64).eps)


def rounding_noise(dtype: np.dtype) -> float:
    """Return the sd, as a share of the mean, below which values of this type count as constant."""
    return max(float(np.finfo(dtype).eps), _FLOAT64_NOISE)


@kernel
def add_moments(
    x: np.ndarray, counts: np.ndarray, shift: np.ndarray, total: np.ndarray, squares: np.ndarray
) -> None:
    for j in range(x.shape[1]):
        if counts[j] == 0:
            for i in range(len(x)):
                if present(x[i, j]):
                    shift[j] = x[i, j]
                    break
    for i in range(len(x)):
        for j in range(x.shape[1]):
            deviation = x[i, j] - shift[j]
            finite = present(deviation)
            deviation = deviation if finite else 0.0
            counts[j] += 1.0 if finite else 0.0
            total[j] += deviation
            squares[j] += deviation * deviation


@kernel
def first_present(row: np.ndarray) -> float:
    for j in range(len(row)):
        if present(row[j]):
            return np.float64(row[j])
    return 0.0


@kernel
def spectrum_moments(row: np.ndarray, noise: float) -> tuple[float, np.float64, float]:
    """Return the count, mean and sd of the finite bands.

    An sd below `noise` times the mean is rounding. The spectrum is then flat, and its sd is 0.
    """
    shift = first_present(row)
    count = total = squares = 0.0
    for j in range(len(row)):
        deviation = row[j] - shift
        finite = present(deviation)
        deviation = deviation if finite else 0.0
        count += 1.0 if finite else 0.0
        total += deviation
        squares += deviation * deviation
    mean = np.float64(shift + total / count)
    sd = np.sqrt((squares - total * total / count) / (count - 1))
    return count, mean, sd if sd > noise * abs(mean) else 0.0
