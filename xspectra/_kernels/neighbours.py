"""Finding the points within a radius, among points stored leaf by leaf.

`leaves[l, k, i]` is coordinate k of point i of leaf l, NaN where the leaf is not full. `boxes[l]`
holds the lowest and the highest value of each coordinate, or infinities if the leaf is not full.
`limit` is a squared distance.
"""

import numpy as np

from .jit import Scratch, fused_kernel, strict_kernel
from .pairwise import distances_to_columns

# The number of points in a leaf, and of coordinates in one pass of `_rough_distances`.
LEAF, ROUGH_COLUMNS = 256, 5


@fused_kernel
def _rough_distances(point: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    """Do what `distances_to_columns` does, in float32 and five coordinates at a time."""
    for k in range(0, len(point), ROUGH_COLUMNS):
        v, w, x, y, z = point[k], point[k + 1], point[k + 2], point[k + 3], point[k + 4]
        for i in range(LEAF):
            a, b, c = columns[k, i] - v, columns[k + 1, i] - w, columns[k + 2, i] - x
            d, e = columns[k + 3, i] - y, columns[k + 4, i] - z
            out[i] = (out[i] if k else np.float32(0)) + a * a + b * b + c * c + d * d + e * e


@strict_kernel
def _distances_to_box(
    points: np.ndarray, box: np.ndarray, nearest: np.ndarray, farthest: np.ndarray
) -> None:
    """Find each column's squared distances to the nearest and the farthest place in a box."""
    for k in range(len(points)):
        low, high = box[0, k], box[1, k]
        for row in range(len(nearest)):
            below, above = low - points[k, row], points[k, row] - high
            gap, span = (below, above) if below > above else (above, below)
            nearest[row] = (nearest[row] if k else 0.0) + (gap * gap if gap > 0 else 0.0)
            farthest[row] = (farthest[row] if k else 0.0) + span * span


@strict_kernel
def tally(
    points: np.ndarray,
    leaves: np.ndarray,
    boxes: np.ndarray,
    limit: float,
    rough: tuple[np.ndarray, np.ndarray, np.float32, np.float32],
    step: np.int32,
    counts: np.ndarray,
    found: np.ndarray,
    scratch: Scratch,
) -> None:
    """For each pair within the limit, add `step` to the stored point's count and 1 to `found`.

    `points` has a column for each point. `rough` holds the points (as rows) and the leaves in
    float32, and the two squared distances between which float32 cannot tell whether a pair is
    within the limit.
    """
    rough_points, rough_leaves, surely_within, surely_beyond = rough
    rough_squares, squares, point, nearest, farthest = scratch
    zero, one = np.int32(0), np.int32(1)
    for leaf in range(len(leaves)):
        _distances_to_box(points, boxes[leaf], nearest, farthest)
        for row in range(points.shape[1]):
            # The leaf's box may lie wholly outside or inside the ball.
            if nearest[row] > limit:
                continue
            if farthest[row] <= limit:
                for i in range(LEAF):
                    counts[leaf, i] += step
                found[row] += LEAF
                continue

            # Count the points that are surely within the limit.
            _rough_distances(rough_points[row], rough_leaves[leaf], rough_squares)
            sure = possible = zero
            for i in range(LEAF):
                is_within = rough_squares[i] < surely_within
                counts[leaf, i] += step if is_within else zero
                sure = np.int32(sure + (one if is_within else zero))
                possible = np.int32(possible + (one if rough_squares[i] <= surely_beyond else zero))
            found[row] += sure

            # Settle any others in float64.
            if possible > sure:
                for k in range(len(point)):
                    point[k] = points[k, row]
                distances_to_columns(point, leaves[leaf], squares)
                for i in range(LEAF):
                    if squares[i] <= limit and not rough_squares[i] < surely_within:
                        counts[leaf, i] += step
                        found[row] += 1


@strict_kernel
def thin(points: np.ndarray, limit: float, keep: np.ndarray) -> None:
    """Going through `points` in order, keep each that is beyond the limit from all kept before."""
    kept, squares, count = np.empty((points.shape[1], len(points))), np.empty(len(points)), 0
    for row in range(len(points)):
        distances_to_columns(points[row], kept, squares[:count])
        near = 0
        for i in range(count):
            near += squares[i] <= limit
        keep[row] = near == 0
        if near == 0:
            for k in range(points.shape[1]):
                kept[k, count] = points[row, k]
            count += 1
