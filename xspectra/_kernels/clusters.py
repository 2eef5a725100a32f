"""The two loops of k-means."""

import numpy as np

from .jit import strict_kernel


@strict_kernel
def two_smallest_in_columns(table: np.ndarray, tolerance: float, out: np.ndarray) -> None:
    """Fill three rows: where each column is smallest, its smallest value, and its next.

    The place is the first that is within a relative `tolerance` of the smallest.
    """
    places, smallest, next_smallest = out[0], out[1], out[2]
    for i in range(len(places)):
        places[i], smallest[i], next_smallest[i] = 0, np.inf, np.inf
    for back in range(len(table)):
        # LLVM's test for overlap fails for a loop that it sees run backwards; the % hides that.
        row = np.uintp(len(table) - 1 - back) % np.uintp(len(table))
        for i in range(len(places)):
            value, place, low, second = table[row, i], places[i], smallest[i], next_smallest[i]
            places[i] = np.float64(row) if value * (1 - tolerance) <= low else place
            smallest[i], next_smallest[i] = min(low, value), min(second, max(low, value))


@strict_kernel
def add_by_label(rows: np.ndarray, labels: np.ndarray, totals: np.ndarray) -> None:
    """Add each row to its label's totals, whose last column counts the rows."""
    last = totals.shape[1] - 1
    for i in range(len(rows)):
        label = labels[i]
        for j in range(last):
            totals[label, j] += rows[i, j]
        totals[label, last] += 1
