"""Interpolation in Hermite form: a value and a slope at each knot. Knots ascend."""

import numpy as np

from .jit import Scratch, kernel
from .missing import infinities_to_nan, update_mask
from .sweeps import SIDE_BY_SIDE, rows_alike, sweep

FMM, NATURAL = range(2)


@kernel
def factor_spline(t: np.ndarray, kind: int, lower: np.ndarray, upper: np.ndarray) -> None:
    """Eliminate the slopes' tridiagonal system, which depends on the knots alone.

    `lower` and `upper` get each row's off-diagonal entries over its pivot.
    """
    last = len(t) - 1
    end_diagonal = 2.0 if kind == NATURAL else 1.0
    upper[0] = 1 / end_diagonal
    for j in range(1, last):
        left, right = t[j] - t[j - 1], t[j + 1] - t[j]
        pivot = 2 * (left + right) - right * upper[j - 1]
        lower[j], upper[j] = right / pivot, left / pivot
    lower[last] = 1 / (end_diagonal - upper[last - 1])


@kernel
def find_secants(t: np.ndarray, y: np.ndarray, secants: np.ndarray) -> None:
    for j in range(len(t) - 1):
        secants[j] = (np.float64(y[j + 1]) - y[j]) / (t[j + 1] - t[j])


@kernel
def _third_difference(t: np.ndarray, secants: np.ndarray, j: int) -> float:
    left = (secants[j + 1] - secants[j]) / (t[j + 2] - t[j])
    right = (secants[j + 2] - secants[j + 1]) / (t[j + 3] - t[j + 1])
    return (right - left) / (t[j + 3] - t[j])


@kernel
def spline_terms(
    t: np.ndarray,
    secants: np.ndarray,
    kind: int,
    lower: np.ndarray,
    upper: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """What `sweep` turns into the slopes of a spline through three or more points.

    The spline is the natural one, or that of Forsythe, Malcolm and Moler.
    """
    last = len(t) - 1
    ends = 3.0 if kind == NATURAL else 2.0
    start, end = ends * secants[0], ends * secants[last - 1]
    if kind == FMM and last > 2:
        first_step, last_step = t[1] - t[0], t[last] - t[last - 1]
        # A plain 0 is a type of its own, for which the helper would be compiled again.
        start += _third_difference(t, secants, np.intp(0)) * first_step * first_step
        end += _third_difference(t, secants, last - 3) * last_step * last_step
    for j in range(last - 1):
        slopes[j + 1] = 3 * (upper[j + 1] * secants[j + 1] + lower[j + 1] * secants[j])
    slopes[0], slopes[last] = start * upper[0], end * lower[last]


@kernel
def _pchip_end(near: float, far: float, near_step: float, far_step: float) -> float:
    slope = ((2 * near_step + far_step) * near - near_step * far) / (near_step + far_step)
    if slope * near <= 0:
        return 0.0
    return 3 * near if near * far <= 0 and abs(slope) > 3 * abs(near) else slope


@kernel
def _pchip_slopes(t: np.ndarray, secants: np.ndarray, slopes: np.ndarray) -> None:
    """Fritsch and Butland's shape-preserving slopes, for three or more points."""
    last = len(t) - 1
    for j in range(last - 1):
        left, right = t[j + 1] - t[j], t[j + 2] - t[j + 1]
        before, after = secants[j], secants[j + 1]
        divisor = (2 * right + left) * after + (right + 2 * left) * before
        slopes[j + 1] = 3 * (left + right) * before * after / divisor if before * after > 0 else 0.0
        if j == 0:
            slopes[0] = _pchip_end(before, after, left, right)
        if j == last - 2:
            slopes[last] = _pchip_end(after, before, right, left)


@kernel
def _finite_runs(mask: np.ndarray, bounds: np.ndarray) -> int:
    """Write start, stop, start, stop, … of the runs of True, and return how many numbers."""
    count = 0
    for j in range(len(mask) + 1):
        if (j < len(mask) and mask[j]) != (count % 2 == 1):
            bounds[count] = j
            count += 1
    return count


def interpolate_cubic(
    x: np.ndarray,
    out: np.ndarray,
    t: np.ndarray,
    kind: int,
    pchip: bool | None,
    knots: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Fit each run of finite bands; `weights` go with the values and slopes at two `knots`.

    With `pchip` None, its code is not compiled.
    """
    bands = len(t)
    system = *np.zeros((2, 1, bands)), np.zeros((SIDE_BY_SIDE, bands | 1))
    scratch = np.zeros(bands, bool), np.zeros(bands + 1, np.intp), np.zeros(bands), *system
    _interpolate_cubic(x, out, t, kind, pchip, knots, weights, scratch)


@kernel
def _interpolate_cubic(
    x: np.ndarray,
    out: np.ndarray,
    t: np.ndarray,
    kind: int,
    pchip: bool | None,
    knots: np.ndarray,
    weights: np.ndarray,
    scratch: Scratch,
) -> None:
    mask, bounds, secants, lower, upper, slopes = scratch
    count = start = np.intp(0)
    while start < len(x):
        changed = update_mask(x[start], mask)
        if changed:
            count = _finite_runs(mask, bounds)
        rows = rows_alike(x, start, np.intp(0), mask)
        for run in range(0, count, 2):
            a, b = bounds[run], bounds[run + 1]
            knots_in_run, below, above = t[a:b], lower[0, a:], upper[0, a:]
            if pchip is None and changed and b - a > 2:
                factor_spline(knots_in_run, kind, below, above)
            for i in range(rows):
                find_secants(knots_in_run, x[start + i, a:], secants)
                if b - a < 3:
                    slopes[i, a] = slopes[i, b - 1] = secants[0] if b - a == 2 else 0.0
                elif pchip is not None:
                    _pchip_slopes(knots_in_run, secants, slopes[i, a:])
                else:
                    spline_terms(knots_in_run, secants, kind, below, above, slopes[i, a:])
            if pchip is None and b - a > 2:
                sweep(lower, upper, slopes, rows, a, b)
        for i in range(rows):
            row = start + i
            for j in range(out.shape[1]):
                left, right = np.uintp(knots[0, j]), np.uintp(knots[1, j])
                value = weights[0, j] * x[row, left] + weights[1, j] * x[row, right]
                value += weights[2, j] * slopes[i, left] + weights[3, j] * slopes[i, right]
                out[row, j] = value
            infinities_to_nan(out[row])
        start += rows


@kernel
def interpolate_linear(
    x: np.ndarray, out: np.ndarray, knots: np.ndarray, weights: np.ndarray
) -> None:
    for i in range(len(x)):
        for j in range(out.shape[1]):
            left, right = np.uintp(knots[0, j]), np.uintp(knots[1, j])
            out[i, j] = weights[0, j] * x[i, left] + weights[1, j] * x[i, right]
        infinities_to_nan(out[i])
