"""Telling band positions from measured values by the numbers alone."""

from enum import IntEnum

import numpy as np

from .headings import SMALLEST_WHOLE_POSITION

_SHORTEST_MICROMETRES = 0.17
_ENOUGH_FOR_A_PATTERN = 8


class Evidence(IntEnum):
    """How sure it is that a row or column holds the axis."""

    NONE = 0
    POSSIBLE = 1
    CLEAR = 2
    STATED = 3  # by a heading


def axis_evidence(positions: np.ndarray, others: np.ndarray) -> Evidence:
    """How much numbers look like band positions, beside the series of values in `others`."""
    if len(positions) < 2 or not is_ordered(positions):
        return Evidence.NONE
    if positions.min() < _SHORTEST_MICROMETRES and positions.max() < SMALLEST_WHOLE_POSITION:
        return Evidence.NONE
    is_large = np.median(positions) >= SMALLEST_WHOLE_POSITION
    alone_even = _is_even(positions) and not any(map(_is_even, others))
    if is_large and (alone_even or stands_apart(positions, others)):
        return Evidence.CLEAR
    alone_steady = _is_steady(positions) and not any(map(is_ordered, others))
    if len(positions) >= _ENOUGH_FOR_A_PATTERN and (alone_even or alone_steady):
        return Evidence.CLEAR
    return Evidence.POSSIBLE


def contrast_evidence(positions: np.ndarray, others: np.ndarray) -> Evidence:
    """How much large numbers, in any order, differ in kind from the values beside them."""
    values = others[np.isfinite(others)]
    if not len(values) or not positions.min() >= SMALLEST_WHOLE_POSITION:
        return Evidence.NONE
    alone_whole = not (positions % 1).any() and np.mean(values % 1 != 0) > 0.5
    return Evidence(int(alone_whole) + stands_apart(positions, values))


def stands_apart(positions: np.ndarray, others: np.ndarray) -> bool:
    """Whether the numbers are far larger than the values beside them, or those are absent."""
    return bool(positions.min() > 2 * np.abs(others[np.isfinite(others)]).max(initial=0))


def is_ordered(values: np.ndarray) -> bool:
    """Rising or falling, but for a few steps back where detectors overlap."""
    steps = np.diff(values)
    few_repeats = len(np.unique(values)) >= 0.9 * len(values)
    return few_repeats and max((steps > 0).sum(), (steps < 0).sum()) >= 0.9 * len(steps)


def is_same_axis(positions: np.ndarray, other: np.ndarray) -> bool:
    """Whether `other` gives the same bands again, in this unit or another, perhaps rounded."""
    if len(positions) != len(other) or len(positions) < 3 or not positions.all():
        return False
    if np.array_equal(positions, other):
        return True
    candidates = (1e7 / positions, 1e4 / positions, 1e3 * positions, positions / 1e3)
    return any(np.allclose(other, one, rtol=0.005, atol=0) for one in candidates)


def is_smooth(values: np.ndarray) -> bool:
    """Whether many values each lie near the one before, as in a spectrum."""
    values = values[np.isfinite(values)]
    return len(values) >= 50 and bool(np.mean(np.diff(values) ** 2) < 0.1 * values.var())


def _is_even(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return len(steps) > 1 and steps[0] != 0 and np.allclose(steps, steps[0], rtol=0.01, atol=0)


def _is_steady(values: np.ndarray) -> bool:
    """Whether the steps change slowly, as along a grating or on a reciprocal scale."""
    steps = np.diff(values)
    slow = np.abs(np.diff(steps)) <= 0.5 * np.abs(steps[1:])
    return len(slow) > 0 and bool(slow.mean() >= 0.8)
