"""Removing the steps between detectors. Bands are in wavelength order."""

import numpy as np

from .jit import kernel
from .missing import or_nan, present


@kernel
def _offset(
    t: np.ndarray, row: np.ndarray, edge: int, outer: int, inner: int, bands: int, anchor: float
) -> float:
    """Shift that puts the band `edge` on the line through its neighbour's nearest `bands` bands.

    Its own segment ends before `outer`, the neighbour before `inner`. The line is read at `anchor`.
    """
    away = 1 if outer > edge else -1
    count = sum_t = sum_y = sum_tt = sum_ty = 0.0
    for k in range(1, min(bands + 1, abs(inner - edge))):
        position, value = t[edge - away * k] - anchor, row[edge - away * k]
        if present(value):
            count += 1
            sum_t += position
            sum_y += value
            sum_tt += position * position
            sum_ty += position * value
    slope = (count * sum_ty - sum_t * sum_y) / (count * sum_tt - sum_t**2) if count > 1 else 0.0
    for k in range(min(bands, abs(outer - edge))):
        band = edge + away * k
        if present(row[band]):
            return sum_y / count + slope * (t[band] - t[edge] - sum_t / count) - row[band]
    return np.nan


@kernel
def splice(x: np.ndarray, out: np.ndarray, t: np.ndarray, bounds: np.ndarray, bands: int) -> None:
    """Segment s is bounds[s] : bounds[s + 1]; segment 1 is the reference."""
    for i in range(len(x)):
        shift = 0.0
        for segment in range(len(bounds) - 1):
            start, stop = bounds[segment], bounds[segment + 1]
            if segment == 0:
                shift = _offset(t, x[i], stop - 1, start - 1, bounds[2], bands, t[stop - 1])
            elif segment == 1:
                shift = 0.0
            else:
                shift += _offset(t, x[i], start, stop, bounds[segment - 1] - 1, bands, t[start - 1])
            source, target = x[i, start:stop], out[i, start:stop]
            for j in range(stop - start):
                target[j] = or_nan(source[j] + shift)
