"""The two loops of k-means."""

import numpy as np

from .jit import strict_kernel


@strict_kernel
def first_smallest_in_columns(table: np.ndarray, tolerance: float, out: np.ndarray) -> None:
    """For each column, the first row that is within a relative `tolerance` of its smallest."""
    smallest = np.empty(len(out))
    for i in range(len(out)):
        smallest[i] = np.inf
    for row in range(len(table) - 1, -1, -1):
        for i in range(len(out)):
            value, low, best = table[row, i], smallest[i], out[i]
            out[i] = row if value * (1 - tolerance) <= low else best
            smallest[i] = value if value < low else low


@strict_kernel
def add_by_label(rows: np.ndarray, labels: np.ndarray, totals: np.ndarray) -> None:
    """Add each row to its label's totals, whose last column counts the rows."""
    last = totals.shape[1] - 1
    for i in range(len(rows)):
        label = labels[i]
        for j in range(last):
            totals[label, j] += rows[i, j]
        totals[label, last] += 1
