"""Banded linear maps: each output band is a weighted sum of nearby bands."""

import numpy as np

from .jit import kernel, strict_kernel
from .missing import or_nan, present

# The longest stretch of a window that the compiler unrolls.
TAPS_PER_PASS = 12

_TapGroups = tuple[tuple[float, ...], ...]


@strict_kernel
def _add_taps(total: float, row: np.ndarray, start: int, weights: tuple[float, ...]) -> float:
    for k in range(len(weights)):
        total += weights[k] * row[np.uintp(start) + np.uintp(k)]
    return total


def convolve(
    x: np.ndarray, out: np.ndarray, first: int, count: int, starts: np.ndarray, weights: _TapGroups
) -> None:
    """Compute out[first + j] = Σ weights[g][k] x[starts[g] + k + j], in a pass for each group g.

    The weights are tuples, whose lengths are known when compiling, unless there are very many.
    """
    _convolve(x, out, first, starts, weights, np.zeros(count))


# Strict, so that a flat spectrum gives the very same value in every band.
@strict_kernel
def _convolve(
    x: np.ndarray,
    out: np.ndarray,
    first: int,
    starts: np.ndarray,
    weights: _TapGroups,
    total: np.ndarray,
) -> None:
    last = len(weights) - 1
    for i in range(len(x)):
        row = x[i]
        # All groups but the last add to the running total.
        for group in range(last):
            start, taps = starts[group], weights[group]
            for j in range(len(total)):
                total[j] = _add_taps(total[j] if group else 0.0, row, start + j, taps)
        # The last group writes the result.
        start, taps = starts[last], weights[last]
        for j in range(len(total)):
            value = _add_taps(total[j] if last else 0.0, row, start + j, taps)
            out[i, np.uintp(first + j)] = or_nan(value)


@strict_kernel
def blank_windows(
    x: np.ndarray, out: np.ndarray, first: int, count: int, start: int, length: int
) -> None:
    """out[first + j] = NaN where one of the `length` bands from start + j on is missing."""
    for i in range(len(x)):
        row = x[i, start : start + count + length - 1]
        complete = True
        for j in range(len(row)):
            complete &= present(row[j])
        if complete:
            continue
        last_missing = -length
        for j in range(len(row)):
            last_missing = last_missing if present(row[j]) else j
            if 0 <= j - length + 1 <= last_missing:
                out[i, first + j - length + 1] = np.nan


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
