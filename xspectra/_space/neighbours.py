"""Counting neighbours within a radius, without listing them."""

from collections.abc import Callable

import numpy as np

from .._engine.threads import thread_count, thread_map
from .._kernels.neighbours import tally

_LEAF = 256
_LEAVES_AT_ONCE = 8
_WORTH_THREADS = 5000  # pairs of a point and a leaf
_LARGEST = float(np.finfo(np.float64).max)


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
        self._boxes = np.stack([self._leaves.min(axis=2), self._leaves.max(axis=2)], axis=1)
        if self.rows[-1] < 0:
            self._boxes[-1] = [[-np.inf], [np.inf]]
        self._stored = stored[: len(rows)]

    def count(self, points: np.ndarray, limit: float, step: int = 1) -> None:
        """Add `step` to a slot's count for each of `points` within the squared distance."""
        self._tally(points, limit, step, self.counts, range(len(self._leaves)))

    def count_each_other(self, limit: float, report: Callable[[float], None]) -> None:
        """Count the stored rows, looking at each pair once; `report` is told the share done."""
        leaves = range(len(self._leaves))
        for first in leaves[::_LEAVES_AT_ONCE]:
            last = first + _LEAVES_AT_ONCE
            points = self._stored[first * _LEAF : last * _LEAF]
            self._tally(points, limit, 1, self.counts, leaves[first:last])
            later = self._tally(points, limit, 1, self.counts, leaves[last:])
            self.counts[first * _LEAF :][: len(points)] += later
            report(1 - (len(leaves[last:]) / len(leaves)) ** 2)

    def around(self, point: np.ndarray, limit: float) -> np.ndarray:
        """Whether each slot is within the squared distance of `point`."""
        hits = np.zeros_like(self.counts)
        self._tally(point[None], limit, 1, hits, range(len(self._leaves)))
        return hits > 0

    def _tally(
        self, points: np.ndarray, limit: float, step: int, counts: np.ndarray, leaves: range
    ) -> np.ndarray:
        """Count into the slots of `leaves`, and return how many of them each point reaches."""
        limit = min(limit, _LARGEST)  # an infinite one would take in the empty slots
        pieces = 4 * thread_count() if len(points) * len(leaves) > _WORTH_THREADS else 1
        size, by_leaf = len(leaves) // pieces + 1, counts.reshape(-1, _LEAF)

        def run(start: int) -> np.ndarray:
            part, found = slice(start, min(start + size, leaves.stop)), np.zeros(len(points), int)
            tally(points, self._leaves[part], self._boxes[part], limit, step, by_leaf[part], found)
            return found

        return sum(thread_map(run, leaves[::size]), np.zeros(len(points), int))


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
