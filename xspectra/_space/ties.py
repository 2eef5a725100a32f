"""Comparing distances with a tolerance. Of values that tie, the one that comes first wins."""

from typing import Any

import numpy as np

# Two values tie if they agree to this share. That is far above the rounding that comes from
# chunking or a rotation, and far below any real difference.
TOLERANCE = 1e-9
# A distance below this share of the size of the values ties with zero.
ZERO = 1e-13


def tied_from(largest: Any) -> Any:
    """Return the smallest value that ties with `largest`."""
    return largest * (1 - TOLERANCE)


def first_largest(values: np.ndarray) -> int:
    """Return the position of the first value that ties with the largest."""
    return int(np.argmax(values >= tied_from(values.max())))


def first_smallest(values: np.ndarray) -> int:
    """Return the position of the first value that ties with the smallest."""
    return int(np.argmax(tied_from(values) <= values.min()))


def descending(values: np.ndarray) -> np.ndarray:
    """Return the positions from the largest value to the smallest. Ties keep their order."""
    order = np.argsort(-values)
    ranked = values[order]
    # Values that tie share a rank, within which they are sorted by position.
    is_lower_than_previous = ranked[1:] < tied_from(ranked[:-1]) - ZERO * ranked[0]
    rank = np.cumsum(np.append(False, is_lower_than_previous))
    return order[np.lexsort((order, rank))]
