"""Products and squared distances between the rows of two matrices.

A row gives the same bits wherever it lies in a tile, so duplicates stay duplicates.
"""

import numpy as np

from .jit import fused_kernel, kernel, strict_kernel

Four = tuple[float, float, float, float]

# With fewer columns, sums along a row are too short to vectorise.
_WIDE = 32
_BLOCK = 256
# BLAS sums in another order for the rows left over from its register blocks, so it is only given
# stacks of this many, which leave none. They also spare it a packed copy.
_STACK = 96


def products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """``left @ right.T``. In threads or dask tasks, call it under `serial_blas`."""
    out = np.empty((whole_stacks(len(left)) // _STACK, _STACK, len(right)))
    (whole, rest), width = divmod(len(left), _STACK), left.shape[1]
    np.matmul(left[: whole * _STACK].reshape(whole, _STACK, width), right.T, out=out[:whole])
    if rest:
        last = np.zeros((_STACK, width))
        last[:rest] = left[-rest:]
        np.matmul(last, right.T, out=out[whole])
    return out.reshape(len(out) * _STACK, len(right))[: len(left)]


def whole_stacks(rows: int) -> int:
    """The next number of rows that `products` need not pad."""
    return rows + -rows % _STACK


def squared_distances(centres: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return a (centres, rows) table of squared distances, from direct differences."""
    if rows.shape[1] < _WIDE:
        return _narrow(centres, rows, len(centres))
    out = np.empty((len(centres), len(rows)))
    _wide_distances(np.ascontiguousarray(centres), np.ascontiguousarray(rows), out)
    return out


def smallest_squared_distances(centres: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return each row's squared distance to the nearest of `centres`."""
    if rows.shape[1] < _WIDE:
        return _narrow(centres, rows, 1)[0]
    out = np.full(len(rows), np.inf)
    for start in range(0, len(centres), _BLOCK):
        out = np.minimum(out, squared_distances(centres[start : start + _BLOCK], rows).min(axis=0))
    return out


def _narrow(centres: np.ndarray, rows: np.ndarray, height: int) -> np.ndarray:
    """Return the distances to each centre or, if `height` is 1, only the smallest of them."""
    out = np.full((height, len(rows)), np.inf)
    scratch = np.empty((rows.shape[1], _BLOCK)), np.empty(_BLOCK)
    _narrow_distances(np.ascontiguousarray(centres), np.ascontiguousarray(rows), out, *scratch)
    return out


@kernel
def _add_squares(sums: Four, x: float, y: Four) -> Four:
    a, b, c, d = x - y[0], x - y[1], x - y[2], x - y[3]
    return sums[0] + a * a, sums[1] + b * b, sums[2] + c * c, sums[3] + d * d


@kernel
def _wide_distances(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    """Work on four rows of each side at once, which keeps sixteen sums in registers."""
    last_left, last_right = len(left) - 1, len(right) - 1
    for j in range(0, len(right), 4):
        j1, j2, j3 = min(j + 1, last_right), min(j + 2, last_right), min(j + 3, last_right)
        for i in range(0, len(left), 4):
            i1, i2, i3 = min(i + 1, last_left), min(i + 2, last_left), min(i + 3, last_left)
            first = second = third = fourth = (0.0, 0.0, 0.0, 0.0)
            for k in range(left.shape[1]):
                y = right[j, k], right[j1, k], right[j2, k], right[j3, k]
                first = _add_squares(first, left[i, k], y)
                second = _add_squares(second, left[i1, k], y)
                third = _add_squares(third, left[i2, k], y)
                fourth = _add_squares(fourth, left[i3, k], y)
            sums = first + second + third + fourth
            for row in range(min(4, len(left) - i)):
                for column in range(min(4, len(right) - j)):
                    out[i + row, j + column] = sums[4 * row + column]


@fused_kernel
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
def _narrow_distances(
    centres: np.ndarray, rows: np.ndarray, out: np.ndarray, columns: np.ndarray, buffer: np.ndarray
) -> None:
    """Lower each centre's row of `out`, or the one row that it has, to the squared distances."""
    for start in range(0, len(rows), _BLOCK):
        # Turn a block of rows into columns, which stay in the fastest cache for all the centres.
        squares = buffer[: len(rows) - start]
        for i in range(len(squares)):
            for k in range(rows.shape[1]):
                columns[k, i] = rows[start + i, k]
        for j in range(len(centres)):
            distances_to_columns(centres[j], columns, squares)
            smallest = out[j % len(out), start:]
            for i in range(len(squares)):
                smallest[i] = squares[i] if squares[i] < smallest[i] else smallest[i]
