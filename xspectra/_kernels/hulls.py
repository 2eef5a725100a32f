"""Convex hulls of spectra. Bands are in ascending order; positions may repeat."""

import numpy as np

from .jit import kernel, strict_kernel
from .missing import or_nan, present
from .splines import FMM, factor_spline, spline_slopes

# Points this close to a chord are on it, so that rounding (nm or µm) does not decide.
_COLLINEAR = 1e-10


@strict_kernel
def _upper_hull(t: np.ndarray, y: np.ndarray, hull_t: np.ndarray, hull_y: np.ndarray) -> int:
    """Andrew's monotone chain over the finite points. Returns the number of corners."""
    count, one, two = np.uintp(0), np.uintp(1), np.uintp(2)
    for j in range(len(t)):
        if not present(y[j]):
            continue
        if count >= one and t[j] == hull_t[count - one]:
            if y[j] <= hull_y[count - one]:
                continue
            count -= one
        while count >= two:
            base_t, base_y = hull_t[count - two], hull_y[count - two]
            chord = (y[j] - base_y) * (hull_t[count - one] - base_t)
            if (hull_y[count - one] - base_y) * (t[j] - base_t) > chord + _COLLINEAR * abs(chord):
                break
            count -= one
        hull_t[count], hull_y[count] = t[j], y[j]
        count += one
    return int(count)


@kernel
def _draw(
    t: np.ndarray,
    hull_t: np.ndarray,
    hull_y: np.ndarray,
    slopes: np.ndarray | None,
    curve: np.ndarray,
) -> None:
    """The line through the corners, or the cubic with `slopes`, at the bands between them."""
    j = np.uintp(0)
    for corner in range(len(hull_t) - 1):
        start, stop, level = hull_t[corner], hull_t[corner + 1], hull_y[corner]
        linear = secant = (hull_y[corner + 1] - level) / (stop - start)
        quadratic = cubic = 0.0
        if slopes is not None:
            linear = slopes[corner]
            cubic = (linear + slopes[corner + 1] - 2 * secant) / (stop - start) ** 2
            quadratic = (secant - linear) / (stop - start) - cubic * (stop - start)
        while t[j] < stop:
            step = t[j] - start
            curve[j] = level + step * (linear + step * (quadratic + step * cubic))
            j += np.uintp(1)
    for rest in range(j, len(t)):
        curve[rest] = hull_y[-1]


@kernel
def hull_baseline(x: np.ndarray, out: np.ndarray, t: np.ndarray, subtract: bool) -> None:
    bands = len(t)
    y, hull_t, hull_y, curve = np.zeros(bands), np.zeros(bands), np.zeros(bands), np.zeros(bands)
    for i in range(len(x)):
        for j in range(bands):
            y[j] = -x[i, j]
        count = _upper_hull(t, y, hull_t, hull_y)
        if count:
            _draw(t, hull_t[:count], hull_y[:count], None, curve)
        for j in range(bands):
            value = max(curve[j] - y[j], 0.0) if subtract else -curve[j]
            out[i, j] = value if present(y[j]) else np.nan


@kernel
def remove_continuum(
    x: np.ndarray,
    out: np.ndarray,
    t: np.ndarray,
    invert: bool,
    spline: bool,
    divide: bool,
    remove: bool,
) -> None:
    bands = len(t)
    y, hull_t, hull_y, curve = np.zeros(bands), np.zeros(bands), np.zeros(bands), np.zeros(bands)
    factors, slopes = np.zeros((bands, 4)), np.zeros(bands)
    for i in range(len(x)):
        for j in range(bands):
            y[j] = 1 / or_nan(x[i, j]) if invert else x[i, j]
        count = _upper_hull(t, y, hull_t, hull_y)
        if count:
            if spline and count > 2:
                factor_spline(hull_t[:count], FMM, factors)
                spline_slopes(hull_t[:count], hull_y, FMM, factors, slopes)
                _draw(t, hull_t[:count], hull_y[:count], slopes, curve)
            else:
                _draw(t, hull_t[:count], hull_y[:count], None, curve)
        for j in range(bands):
            value = curve[j]
            if remove and y[j] == value:
                value = 1.0
            elif remove:
                value = y[j] / value if divide else 1 + (y[j] - value)
            if invert:
                value = 1 / value - 1 if remove else 1 / value
            out[i, j] = or_nan(value) if present(y[j]) else np.nan
