"""Dividing each spectrum by a measure of its size, taken over its finite bands."""

import numpy as np

from .jit import Scratch, kernel, strict_kernel
from .missing import or_nan, present, update_mask


@strict_kernel
def _rescale(row: np.ndarray, out: np.ndarray, low: float, size: float) -> None:
    """Where there is no size, zeros stay zeros, and other values are NaN."""
    if 0 < size < np.inf:
        for j in range(len(row)):
            out[j] = or_nan((row[j] - low) / size)
        return
    blank = size == 0
    for j in range(len(row)):
        blank &= row[j] == low or not present(row[j])
    for j in range(len(row)):
        out[j] = 0.0 if blank and present(row[j]) else np.nan


@kernel
def by_length(x: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(x)):
        squares = 0.0
        for j in range(x.shape[1]):
            value = np.float64(x[i, j]) if present(x[i, j]) else 0.0
            squares += value * value
        _rescale(x[i], out[i], 0.0, np.sqrt(squares))


def by_area(x: np.ndarray, out: np.ndarray, positions: np.ndarray) -> None:
    scratch = np.argsort(positions, kind="stable"), np.zeros(len(positions), bool)
    _by_area(x, out, positions, (*scratch, np.zeros(len(positions))))


@strict_kernel
def _trapezoid_weights(t: np.ndarray, order: np.ndarray, mask: np.ndarray, out: np.ndarray) -> None:
    previous = -1
    for j in order:
        out[j] = 0.0
        if mask[j]:
            if previous >= 0:
                out[j] = (t[j] - t[previous]) / 2
                out[previous] += out[j]
            previous = j


@kernel
def _by_area(x: np.ndarray, out: np.ndarray, t: np.ndarray, scratch: Scratch) -> None:
    order, mask, weights = scratch
    for i in range(len(x)):
        if update_mask(x[i], mask):
            _trapezoid_weights(t, order, mask, weights)
        area = 0.0
        for j in range(x.shape[1]):
            area += (abs(x[i, j]) if present(x[i, j]) else 0.0) * weights[j]
        _rescale(x[i], out[i], 0.0, area)


def by_extremes(x: np.ndarray, out: np.ndarray, from_minimum: bool) -> None:
    """NumPy's extremes vectorise, which a compiled loop that respects NaN does not."""
    high = np.fmax.reduce(x, axis=1)
    low = np.fmin.reduce(x, axis=1) if from_minimum else np.zeros_like(high)
    infinite = np.isinf(high) | np.isinf(low)
    if infinite.any():
        by_extremes(np.where(np.isfinite(x), x, np.nan), out, from_minimum)
    else:
        _between(x, out, low, high, 2 * float(np.finfo(x.dtype).eps))


@strict_kernel
def _between(
    x: np.ndarray, out: np.ndarray, low: np.ndarray, high: np.ndarray, rounding: float
) -> None:
    for i in range(len(x)):
        start = np.float64(low[i])
        if 0 < high[i] - start <= rounding * abs(start):  # flat but for rounding
            for j in range(x.shape[1]):
                out[i, j] = 0.0 if present(x[i, j]) else np.nan
        else:
            _rescale(x[i], out[i], start, high[i] - start)
