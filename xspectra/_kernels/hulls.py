"""Convex hulls of spectra. Bands are in ascending order; positions may repeat."""

import numpy as np

from .jit import Scratch, kernel, strict_kernel
from .missing import or_nan, present
from .splines import FMM, factor_spline, find_secants, spline_terms
from .sweeps import sweep

# Points this close to a chord are on it, so that rounding (nm or µm) does not decide.
_COLLINEAR = 1e-10
_REACHES = (1, 5, 25)
# As a share of its mean magnitude, how far from zero rounding may leave a curve that crosses it.
_FLOAT32_ROUNDING = 8 * float(np.finfo(np.float32).eps)
_FLOAT64_ROUNDING = 64 * float(np.finfo(np.float64).eps)


@strict_kernel
def _candidates(t: np.ndarray, y: np.ndarray, possible: np.ndarray, bands: np.ndarray) -> int:
    """List the finite bands that are not under the chord between two of their neighbours.

    These tests vectorise, and leave little noise for the chain, whose branches it would defeat.
    """
    for j in range(len(t)):
        possible[j] = present(y[j])
    for reach in _REACHES:
        for left in range(len(t) - 2 * reach):
            mid, right = np.uintp(left + reach), np.uintp(left + 2 * reach)
            chord = (y[right] - y[left]) * (t[mid] - t[left])
            possible[mid] &= not (y[mid] - y[left]) * (t[right] - t[left]) < chord
    count = 0
    for j in range(len(t)):
        bands[np.uintp(count)] = j
        count += possible[j]
    return count


@strict_kernel
def _upper_hull(t: np.ndarray, y: np.ndarray, bands: np.ndarray, candidates: int) -> int:
    """Andrew's monotone chain: keep in `bands` only the corners, and return their number."""
    count = 0
    for k in range(candidates):
        j = bands[k]
        if count and t[j] == t[bands[count - 1]]:
            if y[j] <= y[bands[count - 1]]:
                continue
            count -= 1
        while count >= 2:
            base, top = bands[np.uintp(count - 2)], bands[np.uintp(count - 1)]
            chord = (y[j] - y[base]) * (t[top] - t[base])
            if (y[top] - y[base]) * (t[j] - t[base]) > chord + _COLLINEAR * abs(chord):
                break
            count -= 1
        bands[np.uintp(count)] = j
        count += 1
    return count


def hull(x: np.ndarray, out: np.ndarray, t: np.ndarray, sign: float, spline: bool | None) -> None:
    """The upper (`sign` 1) or lower (−1) hull. With `spline` None, no spline code is compiled."""
    bands = len(t)
    scratch = np.zeros(bands, bool), np.zeros(bands, np.uintp), *np.zeros((4, bands))
    _hull(x, out, t, sign, spline, (*scratch, *np.zeros((3, 1, bands))))


@kernel
def _hull(
    x: np.ndarray,
    out: np.ndarray,
    t: np.ndarray,
    sign: float,
    spline: bool | None,
    scratch: Scratch,
) -> None:
    possible, corners, y, knots, levels, secants, lower, upper, slopes = scratch
    bands = len(t)
    for i in range(len(x)):
        for j in range(bands):
            y[j] = or_nan(sign * x[i, j])
        count = _upper_hull(t, y, corners, _candidates(t, y, possible, corners))
        for k in range(count):
            knots[k], levels[k] = t[corners[k]], sign * y[corners[k]]
        find_secants(knots[:count], levels, secants)
        if spline is not None and count > 2:
            factor_spline(knots[:count], FMM, lower[0], upper[0])
            spline_terms(knots[:count], secants, FMM, lower[0], upper[0], slopes[0])
            sweep(lower, upper, slopes, np.intp(1), np.intp(0), count)
        first = np.uintp(0)
        for k in range(count):
            start, level, linear, quadratic, cubic = knots[k], levels[k], 0.0, 0.0, 0.0
            stop = np.uintp(bands)
            if k + 1 < count:
                stop, width = corners[k + 1], knots[k + 1] - start
                linear = secant = secants[k]
                if spline is not None and count > 2:
                    linear = slopes[0, k]
                    cubic = (linear + slopes[0, k + 1] - 2 * secant) / (width * width)
                    quadratic = (secant - linear) / width - cubic * width
            for j in range(first, stop):
                step = t[j] - start
                out[i, j] = level + step * (linear + step * (quadratic + step * cubic))
            first = stop
        for j in range(bands):
            # Rounding must not put a band on the wrong side of a straight hull.
            value = sign * max(sign * out[i, j], y[j]) if spline is None else out[i, j]
            out[i, j] = value if present(y[j]) else np.nan


@strict_kernel
def subtract_from(x: np.ndarray, out: np.ndarray, offset: float) -> None:
    """Replace the curve in `out` by x − curve + offset."""
    for i in range(len(x)):
        for j in range(x.shape[1]):
            out[i, j] = or_nan((x[i, j] - out[i, j]) + offset)


@kernel
def _mean_magnitude(row: np.ndarray) -> float:
    total = 0.0
    for j in range(len(row)):
        total += abs(row[j]) if present(row[j]) else 0.0
    return total / len(row)


@strict_kernel
def divide_by(x: np.ndarray, out: np.ndarray) -> None:
    """Replace the curve in `out` by x / curve: 1 if both are 0, else NaN unless it is above 0."""
    share = _FLOAT32_ROUNDING if x.itemsize == 4 else _FLOAT64_ROUNDING
    for i in range(len(x)):
        rounding = share * _mean_magnitude(out[i])
        for j in range(x.shape[1]):
            value, curve = x[i, j], out[i, j]
            ratio = or_nan(value / curve) if curve > rounding else np.nan
            touches = (value == curve) | ((value == 0) & (abs(curve) <= rounding))
            out[i, j] = 1.0 if touches & (value >= 0) else ratio
