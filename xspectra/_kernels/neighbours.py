"""Finding the points within a radius, among points stored leaf by leaf.

`leaves[l, k, i]` is coordinate k of point i of leaf l, NaN where the leaf is not full. `boxes[l]`
holds the lowest and the highest value of each coordinate, or infinities if the leaf is not full.
`limit` is a squared distance.
"""

import numpy as np

from .jit import strict_kernel
from .pairwise import distances_to_columns


@strict_kernel
def tally(
    points: np.ndarray,
    leaves: np.ndarray,
    boxes: np.ndarray,
    limit: float,
    step: int,
    counts: np.ndarray,
    found: np.ndarray,
) -> None:
    """For each pair within the limit, add `step` to the stored point's count and 1 to `found`."""
    squares = np.empty(leaves.shape[2])
    for leaf in range(len(leaves)):
        for row in range(len(points)):
            nearest = farthest = 0.0
            for k in range(points.shape[1]):
                below, above = (
                    boxes[leaf, 0, k] - points[row, k],
                    points[row, k] - boxes[leaf, 1, k],
                )
                gap, span = max(below, above, 0.0), min(below, above)
                nearest += gap * gap
                farthest += span * span
            if farthest <= limit:
                for i in range(len(squares)):
                    counts[leaf, i] += step
                found[row] += len(squares)
            elif nearest <= limit:
                distances_to_columns(points[row], leaves[leaf], squares)
                hits = 0
                for i in range(len(squares)):
                    near = squares[i] <= limit
                    counts[leaf, i] += step if near else 0
                    hits += near
                found[row] += hits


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
