"""Measuring the deepest absorption of spectra that are divided by their hull."""

import numpy as np

from .jit import strict_kernel
from .missing import present

# A parabola overshoots without bound if one neighbour is far off, as across a gap.
_MOST_UNEVEN = 5.0


@strict_kernel
def _neighbour(row: np.ndarray, band: int, step: int) -> int:
    """The next finite band that way, or `band` itself if there is none."""
    j = band + step
    while 0 <= j < len(row):
        if present(row[j]):
            return j
        j += step
    return band


@strict_kernel
def _vertex(row: np.ndarray, t: np.ndarray, lowest: int) -> tuple[float, float]:
    """Position and depth at the bottom of the parabola through a band and its neighbours."""
    left, right = _neighbour(row, lowest, -1), _neighbour(row, lowest, 1)
    before, after, level = t[lowest] - t[left], t[right] - t[lowest], np.float64(row[lowest])
    fall, rise = (level - row[left]) / before, (row[right] - level) / after
    if not (rise > fall and max(before, after) <= _MOST_UNEVEN * min(before, after)):
        return t[lowest], 1 - level
    curvature = (rise - fall) / (before + after)
    slope = fall + curvature * before
    return t[lowest] - slope / (2 * curvature), 1 - level + slope * slope / (4 * curvature)


@strict_kernel
def _flank(
    row: np.ndarray, t: np.ndarray, lowest: int, step: int, half: float, rounding: float
) -> tuple[float, float]:
    """From the lowest band up to the hull: where the depth first is `half`, and the area."""
    crossing, area = np.nan, 0.0
    position, depth = t[lowest], 1 - np.float64(row[lowest])
    for reach in range(1, len(row) - lowest if step > 0 else lowest + 1):
        j = np.uintp(lowest + step * reach)
        shallower, width = 1 - np.float64(row[j]), t[j] - position
        if not present(shallower):
            continue
        if not present(crossing) and shallower < half:
            crossing = position + width * (depth - half) / (depth - shallower)
        area += abs(width) * (depth + shallower) / 2
        position, depth = t[j], shallower
        if depth <= rounding:
            break
    return crossing, area


def deepest(x: np.ndarray, out: np.ndarray, t: np.ndarray) -> None:
    """Fill `out` with position, depth, width and area. Positions `t` strictly ascend."""
    _deepest(x, out, t, np.fmin.reduce(x, axis=1), 4 * float(np.finfo(x.dtype).eps))


@strict_kernel
def _deepest(
    x: np.ndarray, out: np.ndarray, t: np.ndarray, minima: np.ndarray, rounding: float
) -> None:
    for i in range(len(x)):
        row, count = x[i], 0
        for j in range(len(row)):
            count += present(row[j])
        position = depth = width = area = np.nan
        if count > 2 and 1 - minima[i] <= rounding:
            depth = area = 0.0
        elif count > 2:
            lowest = len(row)
            for j in range(len(row)):
                lowest = min(lowest, j if row[j] == minima[i] else len(row))
            position, depth = _vertex(row, t, lowest)
            half, width, area = min(depth / 2, 1 - np.float64(minima[i])), 0.0, 0.0
            for step in (-1, 1):
                crossing, part = _flank(row, t, lowest, step, half, rounding)
                width, area = width + step * crossing, area + part
        out[i, 0], out[i, 1], out[i, 2], out[i, 3] = position, depth, width, area
