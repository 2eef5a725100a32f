"""Counting neighbours within a radius, without listing them."""

import numpy as np

from .._engine.threads import thread_count, thread_map
from .._kernels.neighbours import tally

_LEAF = 256
_WORTH_THREADS = 20_000  # pairs of a point and a leaf


class Neighbourhood:
    """Points sorted into compact leaves, so that most leaves are wholly in or out of a ball.

    `rows` gives the row stored in each slot, and −1 for a slot that is empty. `counts` has an
    entry per slot. A listing k-d tree would need memory for every pair of neighbours.
    """

    def __init__(self, scores: np.ndarray, rows: np.ndarray) -> None:
        order = rows[_compact_order(scores[rows])]
        self.rows = np.append(order, np.full(-len(order) % _LEAF, -1))
        self.counts = np.zeros(len(self.rows), np.int32)
        stored = np.where(self.rows[:, None] < 0, np.nan, scores[self.rows])
        self._leaves = stored.reshape(-1, _LEAF, scores.shape[1]).transpose(0, 2, 1).copy()
        self._boxes = np.stack([np.nanmin(self._leaves, 2), np.nanmax(self._leaves, 2)], axis=1)

    def count(self, points: np.ndarray, limit: float, step: int = 1) -> None:
        """Add `step` to a slot's count for each of `points` within the squared distance."""
        counts = self.counts.reshape(-1, _LEAF)
        large = len(points) * len(counts) > _WORTH_THREADS
        size = -(-len(counts) // (4 * thread_count())) if large else len(counts)

        def run(start: int) -> None:
            part = slice(start, start + size)
            tally(points, self._leaves[part], self._boxes[part], limit, step, counts[part])

        thread_map(run, range(0, len(counts), size))

    def around(self, point: np.ndarray, limit: float) -> np.ndarray:
        """Whether each slot is within the squared distance of `point`."""
        hits = np.zeros_like(self.counts)
        tally(point[None], self._leaves, self._boxes, limit, 1, hits.reshape(-1, _LEAF))
        return hits > 0


def _compact_order(scores: np.ndarray) -> np.ndarray:
    """Halve along the widest coordinate, at a whole number of leaves, until one leaf is left."""
    order, pending = np.arange(len(scores)), [(0, len(scores))]
    while pending:
        start, stop = pending.pop()
        if stop - start > _LEAF:
            rows = order[start:stop]
            widest = scores[rows[:: len(rows) // _LEAF]].var(axis=0).argmax()
            half = -(-len(rows) // (2 * _LEAF)) * _LEAF
            rows[:] = rows[np.argpartition(scores[rows, widest], half)]
            pending += [(start, start + half), (start + half, stop)]
    return order
