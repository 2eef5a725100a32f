"""Growing sets by the row farthest from each, exactly, in few passes over the rows."""

from collections.abc import Sequence

import numpy as np

from .._engine.progress import progress
from .._model.values import is_lazy
from .farthest import farthest_pair
from .points import Points, nearest_distance
from .ties import ZERO, first_largest, tied_from

_POOL_VALUES = 2**16
_POOL_ROWS = 256


class GrowingSet:
    """Picked `rows`, and for each the distance from the set at which it was picked (or NaN).

    A row's distance from the set only shrinks. So picks come from a small pool of the farthest
    rows for as long as the pool's best beats the old distance of every row outside it. Only then
    are all rows compared with the new members, in one pass.
    """

    def __init__(self, points: Points, free: np.ndarray, groups: np.ndarray | None) -> None:
        self.rows: list[int] = []
        self.distances: list[float] = []
        self._points, self._free, self._groups = points, free, groups
        self._gaps = np.full(len(points), np.inf)
        self._in_gaps = self._in_pool_gaps = 0  # how many members each of the two allows for
        self._pool = np.empty(0, np.intp)
        self._pool_values = self._pool_gaps = np.empty(0)
        self._outside, self._zero = np.inf, 0.0

    def add(self, rows: np.ndarray, distance: float = np.nan) -> None:
        """Add the rows, or their whole groups in ascending order."""
        picked = set(rows.tolist())
        if self._groups is not None:
            rows = np.flatnonzero(np.isin(self._groups, self._groups[rows]))
        self._free[rows] = False
        self.rows += rows.tolist()
        self.distances += [distance if row in picked else np.nan for row in rows.tolist()]

    def add_farthest_pair(self) -> None:
        free = np.flatnonzero(self._free)
        pair, distance = farthest_pair(self._points.subset(free))
        self.add(free[pair], distance)

    def add_farthest(self) -> None:
        gaps = self._updated_pool()
        if gaps.size and tied_from(gaps.max()) > self._outside:
            rows = self._pool[[first_largest(gaps)]]
            self.add(rows, gaps.max())
        elif self._outside == self._zero:  # only copies of members are left
            self.add(np.array([self._free.argmax()]), 0.0)
        else:
            self._refill()
            self.add(np.array([first_largest(self._gaps)]), self._gaps.max())

    def _updated_pool(self) -> np.ndarray:
        """The distances of the pool's rows from the set; −1 for those that are taken."""
        if self._pool.size:
            new = self._values(self.rows[self._in_pool_gaps :])
            gaps = nearest_distance(new, self._points.split, self._pool_values)
            self._pool_gaps = np.minimum(self._pool_gaps, gaps)
            self._pool_gaps[~self._free[self._pool]] = -1
            self._in_pool_gaps = len(self.rows)
        return self._pool_gaps

    def _refill(self) -> None:
        points, gaps = self._points, self._gaps
        new = self._values(self.rows[self._in_gaps :])
        np.minimum(gaps, points.nearest(new), out=gaps)
        # The smallest member sets the scale, since another may be a huge no-data value.
        self._zero = self._zero or ZERO * np.abs(new).max(axis=1).min()
        gaps[gaps <= self._zero] = 0
        gaps[~self._free] = -1
        self._in_gaps = self._in_pool_gaps = len(self.rows)
        size = _POOL_VALUES // points.width
        if is_lazy(points.data) or points.steps:  # a dear pass is worth a larger pool
            size = max(size, min(points.capacity, len(points) // 16))
        size = min(max(size, _POOL_ROWS), len(points) - 1)
        order = np.argpartition(-gaps, size)
        self._pool, self._outside = np.sort(order[:size]), max(self._zero, gaps[order[size]])
        self._pool_values, self._pool_gaps = points.take(self._pool), gaps[self._pool]

    def _values(self, rows: list[int]) -> np.ndarray:
        places = np.searchsorted(self._pool, rows)
        if places.max() < len(self._pool) and (self._pool[places] == rows).all():
            return self._pool_values[places]
        return self._points.take(rows)


def grow(
    points: Points,
    k: int,
    starts: Sequence[np.ndarray | None],
    groups: np.ndarray | None,
    label: str,
) -> list[GrowingSet]:
    """Grow a set from each start (None: the farthest free pair), in turns, to k rows or more."""
    free = np.ones(len(points), bool)
    sets = [GrowingSet(points, free, groups) for _ in starts]
    for growing, start in zip(sets, starts, strict=True):
        if start is not None:
            growing.add(start)
        elif np.count_nonzero(free) > 1:
            growing.add_farthest_pair()
        else:
            growing.add(np.flatnonzero(free))

    def any_free() -> bool:
        return sum(len(one.rows) for one in sets) < len(points)

    with progress(label) as report:
        while any_free() and (short := [one for one in sets if len(one.rows) < k]):
            for growing in short:
                if any_free():
                    growing.add_farthest()
            report(len(short[0].rows), k)
    return sets
