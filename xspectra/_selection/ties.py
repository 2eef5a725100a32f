"""When two distances count as equal, and who wins then: the lowest position."""

import numpy as np

# Far above the rounding that chunking or a rotation brings, and far below any real difference.
TOLERANCE = 1e-9


def tied_from(largest: float) -> float:
    """The smallest value that ties with `largest`."""
    return largest * (1 - TOLERANCE)


def first_largest(values: np.ndarray) -> int:
    return int(np.argmax(values >= tied_from(values.max())))


def descending(values: np.ndarray) -> np.ndarray:
    """Positions from the largest value to the smallest."""
    order = np.argsort(-values)
    ranked = values[order]
    level = np.cumsum(np.append(False, ranked[1:] < ranked[:-1] * (1 - TOLERANCE)))
    return order[np.lexsort((order, level))]
