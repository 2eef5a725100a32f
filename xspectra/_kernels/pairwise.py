"""Products and squared distances between the rows of two matrices.

These stand in for BLAS where work runs in threads or dask tasks. They start no threads of their
own, and a row gives the same bits wherever it lies in a tile, so duplicates stay duplicates.
"""

import numpy as np

from .jit import kernel, strict_kernel

Four = tuple[float, float, float, float]

# With fewer columns, sums along a row are too short to vectorise.
_WIDE = 32
_BLOCK = 256


def products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """``left @ right.T``."""
    out = np.zeros((len(left), len(right)))
    _add_pairwise(left, right, out, False, False)
    return out


def add_gram(columns: np.ndarray, out: np.ndarray) -> None:
    """Add ``columns @ columns.T`` to `out`; only the lower triangle is complete."""
    _add_pairwise(columns, columns, out, False, True)


def squared_distances(centres: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """A (centres, rows) table, from direct differences."""
    centres = np.ascontiguousarray(centres)
    if rows.shape[1] < _WIDE:
        out = np.empty((len(centres), len(rows)))
        _narrow_distances(centres, np.ascontiguousarray(rows.T), out)
    else:
        out = np.zeros((len(centres), len(rows)))
        _add_pairwise(centres, np.ascontiguousarray(rows), out, True, False)
    return out


def smallest_squared_distances(centres: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Each row's squared distance to the nearest of `centres`."""
    out = np.full(len(rows), np.inf)
    if rows.shape[1] < _WIDE:
        _narrow_smallest(np.ascontiguousarray(centres), np.ascontiguousarray(rows), out)
        return out
    for start in range(0, len(centres), _BLOCK):
        out = np.minimum(out, squared_distances(centres[start : start + _BLOCK], rows).min(axis=0))
    return out


@kernel
def _add_terms(sums: Four, x: float, y: Four, subtract: bool) -> Four:
    if subtract:
        a, b, c, d = x - y[0], x - y[1], x - y[2], x - y[3]
        return sums[0] + a * a, sums[1] + b * b, sums[2] + c * c, sums[3] + d * d
    return sums[0] + x * y[0], sums[1] + x * y[1], sums[2] + x * y[2], sums[3] + x * y[3]


@kernel
def _add_pairwise(
    left: np.ndarray, right: np.ndarray, out: np.ndarray, subtract: bool, lower: bool
) -> None:
    """Work on four rows of each side at once, which keeps sixteen sums in registers."""
    last_left, last_right = len(left) - 1, len(right) - 1
    for j in range(0, len(right), 4):
        j1, j2, j3 = min(j + 1, last_right), min(j + 2, last_right), min(j + 3, last_right)
        for i in range(j if lower else 0, len(left), 4):
            i1, i2, i3 = min(i + 1, last_left), min(i + 2, last_left), min(i + 3, last_left)
            first = second = third = fourth = (0.0, 0.0, 0.0, 0.0)
            for k in range(left.shape[1]):
                y = right[j, k], right[j1, k], right[j2, k], right[j3, k]
                first = _add_terms(first, left[i, k], y, subtract)
                second = _add_terms(second, left[i1, k], y, subtract)
                third = _add_terms(third, left[i2, k], y, subtract)
                fourth = _add_terms(fourth, left[i3, k], y, subtract)
            sums = first + second + third + fourth
            for row in range(min(4, len(left) - i)):
                for column in range(min(4, len(right) - j)):
                    out[i + row, j + column] += sums[4 * row + column]


@strict_kernel
def distances_to_columns(point: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    """Squared distances from `point` to the first ``len(out)`` columns, summed in order."""
    for i in range(len(out)):
        out[i] = 0.0
    whole = len(point) - len(point) % 3
    for k in range(0, whole, 3):
        x, y, z = point[k], point[k + 1], point[k + 2]
        for i in range(len(out)):
            a, b, c = columns[k, i] - x, columns[k + 1, i] - y, columns[k + 2, i] - z
            out[i] = out[i] + a * a + b * b + c * c
    for k in range(whole, len(point)):
        x = point[k]
        for i in range(len(out)):
            a = columns[k, i] - x
            out[i] += a * a


@strict_kernel
def _narrow_distances(centres: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    for j in range(len(centres)):
        distances_to_columns(centres[j], columns, out[j])


@strict_kernel
def _narrow_smallest(centres: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    """Turn a block of rows into columns, which stay in the fastest cache for all the centres."""
    columns, buffer = np.empty((rows.shape[1], _BLOCK)), np.empty(_BLOCK)
    for start in range(0, len(rows), _BLOCK):
        smallest = out[start : start + _BLOCK]
        squares = buffer[: len(smallest)]
        for i in range(len(smallest)):
            for k in range(rows.shape[1]):
                columns[k, i] = rows[start + i, k]
        for j in range(len(centres)):
            distances_to_columns(centres[j], columns, squares)
            for i in range(len(smallest)):
                smallest[i] = min(smallest[i], squares[i])
