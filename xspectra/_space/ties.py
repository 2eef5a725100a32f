"""When two distances count as equal, and who wins then: the lowest position."""

from typing import Any

import numpy as np

# Far above the rounding that chunking or a rotation brings, and far below any real difference.
TOLERANCE = 1e-9
# A distance below this share of the size of the values ties with zero.
ZERO = 1e-13


def tied_from(largest: Any) -> Any:
    """The smallest value that ties with `largest`."""
    return largest * (1 - TOLERANCE)


def first_largest(values: np.ndarray) -> int:
    return int(np.argmax(values >= tied_from(values.max())))


def first_smallest(values: np.ndarray) -> int:
    return int(np.argmax(tied_from(values) <= values.min()))


def descending(values: np.ndarray) -> np.ndarray:
    """Positions from the largest value to the smallest."""
    order = np.argsort(-values)
    ranked = values[order]
    level = np.cumsum(np.append(False, ranked[1:] < tied_from(ranked[:-1]) - ZERO * ranked[0]))
    return order[np.lexsort((order, level))]
