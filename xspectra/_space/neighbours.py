"""Counting the neighbours within a radius, without listing them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._engine.threads import thread_count, thread_map
from .._kernels.neighbours import LEAF, ROUGH_COLUMNS, tally

_LEAVES_AT_ONCE = 8
_WORTH_THREADS = 5000  # pairs of a point and a leaf
_LARGEST = float(np.finfo(np.float64).max)
_FLOAT32_EPSILON = float(np.finfo(np.float32).eps)
_CACHE_LINE = 64


class Neighbourhood:
    """Points sorted into compact leaves, so that many leaves are wholly in or out of a ball.

    A k-d tree that lists the neighbours would need memory for every pair of them. Distances are
    screened in float32, and those near the radius are settled in float64.

    Parameters
    ----------
    scores : ndarray
        All points, with a row for each. Neighbours are only ever counted around these.
    rows : ndarray
        The rows of `scores` to store.

    Attributes
    ----------
    rows : ndarray
        The row that is stored in each slot, or −1 for a slot that is empty.
    counts : ndarray
        The number of neighbours counted for each slot.
    """

    def __init__(self, scores: np.ndarray, rows: np.ndarray) -> None:
        order = rows[_compact_order(scores[rows])]
        self.rows = np.append(order, np.full(-len(order) % LEAF, -1))
        self.counts = _aligned(np.zeros(len(self.rows), np.int32))
        stored = np.where(self.rows[:, None] < 0, np.nan, scores[self.rows])
        self._stored = stored[: len(rows)]
        self._leaves = _by_leaf(stored)
        self._boxes = np.stack([self._leaves.min(axis=2), self._leaves.max(axis=2)], axis=1)
        if self.rows[-1] < 0:  # a leaf with empty slots must never count as wholly inside
            self._boxes[-1] = [[-np.inf], [np.inf]]

        # In float32, the points are moved and scaled to lie between −1 and 1.
        self._origin, self._unit = scores[0], float(np.abs(scores - scores[0]).max()) or 1.0
        self._rough_leaves = _by_leaf(self._rough(stored))

    def count(self, points: np.ndarray, limit: float, step: int = 1) -> None:
        """Add `step` to a slot's count for each of `points` within the squared distance."""
        self._tally(points, limit, step, self.counts, range(len(self._leaves)))

    def count_each_other(self, limit: float, report: Callable[[float], None]) -> None:
        """Count the stored rows, looking at each pair once. `report` is told the share done."""
        leaves = range(len(self._leaves))
        for first in leaves[::_LEAVES_AT_ONCE]:
            last = first + _LEAVES_AT_ONCE
            points = self._stored[first * LEAF : last * LEAF]
            # Within this batch of leaves, each pair is met from both sides.
            self._tally(points, limit, 1, self.counts, leaves[first:last])
            # A pair with a point of a later leaf is met once, and counts for both.
            later = self._tally(points, limit, 1, self.counts, leaves[last:])
            self.counts[first * LEAF :][: len(points)] += later
            report(1 - (len(leaves[last:]) / len(leaves)) ** 2)

    def around(self, point: np.ndarray, limit: float) -> np.ndarray:
        """Mark the slots that are within the squared distance of `point`."""
        hits = np.zeros_like(self.counts)
        self._tally(point[None], limit, 1, hits, range(len(self._leaves)))
        return hits > 0

    def _rough(self, points: np.ndarray) -> np.ndarray:
        """Convert points to float32, with columns of zeros up to what the kernel needs."""
        width = points.shape[1]
        rough = np.zeros((len(points), width + -width % ROUGH_COLUMNS), np.float32)
        rough[:, :width] = (points - self._origin) / self._unit
        return rough

    def _doubtful_range(self, limit: float) -> tuple[np.float32, np.float32]:
        """Return the squared distances in float32 between which rounding may decide."""
        width = self._stored.shape[1]
        # No two points are farther apart than 2 √width.
        radius = min(math.sqrt(limit) / self._unit, 3 * math.sqrt(width))
        # Each coordinate has been rounded, and so has each step of the sum of squares.
        error = _FLOAT32_EPSILON * (2 * math.sqrt(width) + (width + 4) * radius)
        return np.float32(max(radius - error, 0) ** 2), np.float32((radius + error) ** 2)

    def _tally(
        self, points: np.ndarray, limit: float, step: int, counts: np.ndarray, leaves: range
    ) -> np.ndarray:
        """Count into the slots of `leaves`, and return how many of them each point reaches."""
        limit = min(limit, _LARGEST)  # an infinite one would take in the empty slots
        pieces = 4 * thread_count() if len(points) * len(leaves) > _WORTH_THREADS else 1
        size, counts_by_leaf = len(leaves) // pieces + 1, counts.reshape(-1, LEAF)
        columns, rough_points = points.T.copy(), self._rough(points)
        doubtful = self._doubtful_range(limit)

        def run(start: int) -> np.ndarray:
            part, found = slice(start, min(start + size, leaves.stop)), np.zeros(len(points), int)
            exact = columns, self._leaves[part], self._boxes[part], limit
            rough = rough_points, self._rough_leaves[part], *doubtful
            sizes = LEAF, len(columns), len(points), len(points)
            scratch = _aligned(np.zeros(LEAF, np.float32)), *map(np.zeros, sizes)
            tally(*exact, rough, np.int32(step), counts_by_leaf[part], found, scratch)
            return found

        return sum(thread_map(run, leaves[::size]), np.zeros(len(points), int))


def _by_leaf(stored: np.ndarray) -> np.ndarray:
    """Lay out a table of points as (leaf, coordinate, point)."""
    return _aligned(stored.reshape(-1, LEAF, stored.shape[1]).transpose(0, 2, 1))


def _aligned(values: Any) -> np.ndarray:
    """Copy an array to the start of a cache line, from which vectors load twice as fast."""
    memory = np.empty(values.nbytes + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    copy = memory[start : start + values.nbytes].view(values.dtype).reshape(values.shape)
    copy[...] = values
    return copy


def _compact_order(scores: np.ndarray) -> np.ndarray:
    """Order the points so that each leaf is compact, as a k-d tree does."""
    order, pending = np.arange(len(scores)), [(0, len(scores))]
    while pending:
        start, stop = pending.pop()
        if stop - start > LEAF:
            # Halve the points along their widest coordinate, at a whole number of leaves.
            rows = order[start:stop]
            widest = scores[rows[:: len(rows) // LEAF]].var(axis=0).argmax()
            half = math.ceil(len(rows) / (2 * LEAF)) * LEAF
            rows[:] = rows[np.argpartition(scores[rows, widest], half)]
            pending += [(start, start + half), (start + half, stop)]
    return order
