"""Interpolation in Hermite form: a value and a slope at each knot. Knots ascend."""

import numpy as np

from .jit import kernel, strict_kernel
from .missing import or_nan, update_mask

FMM, NATURAL = range(2)


@kernel
def factor_spline(t: np.ndarray, kind: int, factors: np.ndarray) -> None:
    """Eliminate the slopes' tridiagonal system, which depends on the knots alone."""
    last = len(t) - 1
    end_diagonal = 2.0 if kind == NATURAL else 1.0
    for j in range(last + 1):
        if j == 0 or j == last:
            lower, diagonal, upper = 1.0 * (j > 0), end_diagonal, 1.0 * (j < last)
        else:
            lower, upper = t[j + 1] - t[j], t[j] - t[j - 1]
            diagonal = 2 * (lower + upper)
        pivot = diagonal - (lower * factors[j - 1, 1] if j > 0 else 0.0)
        factors[j, 0], factors[j, 1] = lower / pivot, upper / pivot
        factors[j, 2] = 1 / pivot
        factors[j, 3] = 1 / (t[j + 1] - t[j]) if j < last else 0.0


@kernel
def _third_difference(t: np.ndarray, y: np.ndarray, j: int) -> float:
    a = (np.float64(y[j + 1]) - y[j]) / (t[j + 1] - t[j])
    b = (np.float64(y[j + 2]) - y[j + 1]) / (t[j + 2] - t[j + 1])
    c = (np.float64(y[j + 3]) - y[j + 2]) / (t[j + 3] - t[j + 2])
    return ((c - b) / (t[j + 3] - t[j + 1]) - (b - a) / (t[j + 2] - t[j])) / (t[j + 3] - t[j])


# Strict: reordering would lengthen the chain from one slope to the next.
@strict_kernel
def spline_slopes(
    t: np.ndarray, y: np.ndarray, kind: int, factors: np.ndarray, slopes: np.ndarray
) -> None:
    """Slopes of the natural or Forsythe–Malcolm–Moler spline through two or more points."""
    last = len(t) - 1
    before = (np.float64(y[1]) - y[0]) * factors[0, 3]
    if last == 1:
        slopes[0] = slopes[1] = before
        return
    ends = 3.0 if kind == NATURAL else 2.0
    start_cubic = end_cubic = 0.0
    if kind == FMM and last > 2:
        start_cubic = _third_difference(t, y, 0) * (t[1] - t[0]) ** 2
        end_cubic = _third_difference(t, y, last - 3) * (t[last] - t[last - 1]) ** 2
    slope = slopes[0] = (ends * before + start_cubic) * factors[0, 2]
    for j in range(last - 1):
        after = (np.float64(y[j + 2]) - y[j + 1]) * factors[j + 1, 3]
        lower, upper = factors[j + 1, 0], factors[j + 1, 1]
        slope = slopes[j + 1] = 3 * (upper * after + lower * before) - lower * slope
        before = after
    slope = slopes[last] = (ends * before + end_cubic) * factors[last, 2] - factors[last, 0] * slope
    for j in range(last - 1, -1, -1):
        slope = slopes[np.uintp(j)] = slopes[np.uintp(j)] - factors[np.uintp(j), 1] * slope


@kernel
def _pchip_end(near: float, far: float, near_step: float, far_step: float) -> float:
    slope = ((2 * near_step + far_step) * near - near_step * far) / (near_step + far_step)
    if slope * near <= 0:
        return 0.0
    return 3 * near if near * far <= 0 and abs(slope) > 3 * abs(near) else slope


@kernel
def _pchip_slopes(t: np.ndarray, y: np.ndarray, slopes: np.ndarray) -> None:
    """Fritsch and Butland's shape-preserving slopes, for three or more points."""
    last = len(t) - 1
    for j in range(last - 1):
        left, right = t[j + 1] - t[j], t[j + 2] - t[j + 1]
        before = (np.float64(y[j + 1]) - y[j]) / left
        after = (np.float64(y[j + 2]) - y[j + 1]) / right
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


@kernel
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
    mask, bounds, count = np.zeros(bands, np.bool_), np.zeros(bands + 1, np.intp), 0
    factors, slopes = np.zeros((bands, 4)), np.zeros(bands)
    for i in range(len(x)):
        changed = update_mask(x[i], mask)
        if changed:
            count = _finite_runs(mask, bounds)
        for run in range(0, count, 2):
            start, stop = bounds[run], bounds[run + 1]
            if pchip is not None and stop - start > 2:
                _pchip_slopes(t[start:stop], x[i, start:stop], slopes[start:stop])
            elif stop - start > 1:
                if changed:
                    factor_spline(t[start:stop], kind, factors[start:stop])
                spline_slopes(
                    t[start:stop], x[i, start:stop], kind, factors[start:stop], slopes[start:stop]
                )
            else:
                slopes[start] = 0.0
        for j in range(out.shape[1]):
            left, right = np.uintp(knots[0, j]), np.uintp(knots[1, j])
            value = weights[0, j] * x[i, left] + weights[1, j] * x[i, right]
            out[i, j] = or_nan(value + weights[2, j] * slopes[left] + weights[3, j] * slopes[right])


@kernel
def interpolate_linear(
    x: np.ndarray, out: np.ndarray, knots: np.ndarray, weights: np.ndarray
) -> None:
    for i in range(len(x)):
        for j in range(out.shape[1]):
            left, right = np.uintp(knots[0, j]), np.uintp(knots[1, j])
            out[i, j] = or_nan(weights[0, j] * x[i, left] + weights[1, j] * x[i, right])
