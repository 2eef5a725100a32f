"""Banded linear maps: each output band is a weighted sum of nearby bands."""

import numpy as np

from .jit import kernel, strict_kernel
from .missing import or_nan, present

TAPS_PER_PASS = 4


# Strict, so that a flat spectrum gives the very same value in every band.
@strict_kernel
def convolve(
    x: np.ndarray, out: np.ndarray, first: int, count: int, taps: np.ndarray, weights: np.ndarray
) -> None:
    """out[first + j] = Σ weights[k] x[taps[k] + j], for a multiple of `TAPS_PER_PASS` taps."""
    total = np.zeros(count)
    for i in range(len(x)):
        for k in range(0, len(taps), TAPS_PER_PASS):
            a, b, c, d = (
                x[i, taps[k] :],
                x[i, taps[k + 1] :],
                x[i, taps[k + 2] :],
                x[i, taps[k + 3] :],
            )
            wa, wb, wc, wd = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
            for j in range(count):
                total[j] += (wa * a[j] + wb * b[j]) + (wc * c[j] + wd * d[j])
        row = out[i, first:]
        for j in range(count):
            row[j] = or_nan(total[j])
            total[j] = 0.0


@kernel
def _renormalised(values: np.ndarray, weights: np.ndarray, missing_limit: float) -> float:
    total = missing = 0.0
    for k in range(len(weights)):
        total += weights[k] * values[k] if present(values[k]) else 0.0
        missing += 0.0 if present(values[k]) else weights[k]
    return total / (1 - missing) if missing < missing_limit else np.nan


@kernel
def weighted_sums(
    x: np.ndarray,
    out: np.ndarray,
    targets: np.ndarray,
    starts: np.ndarray,
    bounds: np.ndarray,
    weights: np.ndarray,
    missing_limit: float,
) -> None:
    """out[targets[j]] is the bands from starts[j] on, times weights[bounds[j] : bounds[j + 1]].

    Weights that sum to 1 are renormalised while under `missing_limit` of them meet NaN.
    """
    for i in range(len(x)):
        for j in range(len(targets)):
            # Unsigned indices spare the check for negative ones, so that the loop vectorises.
            start, first = np.uintp(starts[j]), np.uintp(bounds[j])
            total = 0.0
            for k in range(np.uintp(bounds[j + 1]) - first):
                total += weights[first + k] * x[i, start + k]
            if missing_limit > 0 and not present(total):
                total = _renormalised(x[i, start:], weights[first : bounds[j + 1]], missing_limit)
            out[i, np.uintp(targets[j])] = or_nan(total)


@strict_kernel
def fill_bands(x: np.ndarray, out: np.ndarray, targets: np.ndarray, value: float) -> None:
    for i in range(len(x)):
        for j in range(len(targets)):
            out[i, targets[j]] = value
