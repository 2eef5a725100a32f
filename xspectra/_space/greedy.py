"""The max-min rule of Kennard and Stone (1969): add the row that is farthest from the set.

A row's distance from a set is its distance to the nearest member.
"""

from collections.abc import Sequence

import numpy as np

from .._engine.progress import progress
from .._model.values import is_lazy
from .farthest import farthest_pair
from .points import Points, nearest_distance
from .ties import ZERO, first_largest, tied_from

# The pool holds about this many values, and at least this many rows.
_POOL_VALUES = 2**16
_POOL_ROWS = 256
# This stands in for the distance of a row that is in some set already.
_TAKEN = -1


class GrowingSet:
    """A set of rows that grows by the max-min rule, exactly, in few passes over all rows.

    A row's distance from the set can only shrink as the set grows. So the picks come from a small
    pool of the farthest rows, for as long as the pool's best beats the last known distance of
    every row outside it. Only then are all rows compared with the new members, in one pass.

    Parameters
    ----------
    points : Points
        All the rows.
    is_free : ndarray of bool
        Which rows are in no set yet. Sets that grow side by side share this array.
    groups : ndarray or None
        A number for each row. A pick brings all the rows that have its number.

    Attributes
    ----------
    rows : list of int
        The members, in the order in which they were added.
    distances : list of float
        How far each was from the set when it was picked. It is NaN for a row that was given as a
        start, or that came with its group.
    """

    def __init__(self, points: Points, is_free: np.ndarray, groups: np.ndarray | None) -> None:
        self.rows: list[int] = []
        self.distances: list[float] = []
        self._points, self._is_free, self._groups = points, is_free, groups

        # Each row's distance from the set as of the last pass, and the set's size at that time.
        self._all_distances = np.full(len(points), np.inf)
        self._size_at_last_pass = 0

        # The pool's rows in ascending order, with their values and their distances from the set.
        self._pool = np.empty(0, np.intp)
        self._pool_values = self._pool_distances = np.empty(0)
        self._size_at_pool_update = 0

        # No row outside the pool is farther from the set than this.
        self._outside_bound = np.inf
        # A distance up to this is rounding, and counts as zero.
        self._rounding = 0.0

    def add(self, rows: np.ndarray, distance: float = np.nan) -> None:
        """Add the rows, or their whole groups in ascending order."""
        picked = set(rows.tolist())
        if self._groups is not None:
            rows = np.flatnonzero(np.isin(self._groups, self._groups[rows]))
        self._is_free[rows] = False
        self.rows += rows.tolist()
        self.distances += [distance if row in picked else np.nan for row in rows.tolist()]

    def add_farthest_pair(self) -> None:
        """Add the two free rows that are farthest from each other."""
        free = np.flatnonzero(self._is_free)
        pair, distance = farthest_pair(self._points.subset(free))
        self.add(free[pair], distance)

    def add_farthest(self) -> None:
        """Add the free row that is farthest from the set."""
        self._update_pool()
        in_pool = self._pool_distances
        if in_pool.size and tied_from(in_pool.max()) > self._outside_bound:
            self.add(self._pool[[first_largest(in_pool)]], in_pool.max())
        elif self._outside_bound == self._rounding:
            # Only copies of members are left, so the first free row wins the tie.
            self.add(np.array([self._is_free.argmax()]), 0.0)
        else:
            self._update_all()
            self._refill_pool()
            self.add(np.array([first_largest(self._all_distances)]), self._all_distances.max())

    def _update_pool(self) -> None:
        """Compare the pool's rows with the members that were added since the last time."""
        if not self._pool.size:
            return
        new_members = self._values_of(self.rows[self._size_at_pool_update :])
        to_new = nearest_distance(new_members, self._points.split, self._pool_values)
        self._pool_distances = np.minimum(self._pool_distances, to_new)
        self._pool_distances[~self._is_free[self._pool]] = _TAKEN
        self._size_at_pool_update = len(self.rows)

    def _update_all(self) -> None:
        """Compare all rows with the members that were added since the last pass."""
        distances = self._all_distances
        new_members = self._values_of(self.rows[self._size_at_last_pass :])
        np.minimum(distances, self._points.nearest(new_members), out=distances)
        # The smallest member sets the scale, since another may be a huge no-data value.
        self._rounding = self._rounding or ZERO * np.abs(new_members).max(axis=1).min()
        distances[distances <= self._rounding] = 0
        distances[~self._is_free] = _TAKEN
        self._size_at_last_pass = len(self.rows)

    def _refill_pool(self) -> None:
        """Fill the pool with the farthest rows, straight after a pass."""
        distances, size = self._all_distances, _pool_size(self._points)
        order = np.argpartition(-distances, size)
        self._pool = np.sort(order[:size])
        self._pool_values = self._points.take(self._pool)
        self._pool_distances = distances[self._pool]
        self._size_at_pool_update = len(self.rows)
        self._outside_bound = max(self._rounding, distances[order[size]])

    def _values_of(self, rows: list[int]) -> np.ndarray:
        """Return the values of some rows, from the pool if it holds them all."""
        places = np.searchsorted(self._pool, rows)
        if places.max() < len(self._pool) and (self._pool[places] == rows).all():
            return self._pool_values[places]
        return self._points.take(rows)


def _pool_size(points: Points) -> int:
    size = _POOL_VALUES // points.width
    # A pass that must read or compute the rows is slow, and so is worth a larger pool.
    if is_lazy(points.data) or points.steps:
        size = max(size, min(points.capacity, len(points) // 16))
    return min(max(size, _POOL_ROWS), len(points) - 1)


def grow(
    points: Points,
    k: int,
    starts: Sequence[np.ndarray | None],
    groups: np.ndarray | None,
    label: str,
) -> list[GrowingSet]:
    """Grow a set from each start until it has k rows or more, or no row is left.

    One set is Kennard–Stone, and two are DUPLEX (Snee 1977). `label` names the progress bar.
    """
    # Start each set with the given rows or, for None, with the farthest pair of free rows.
    is_free = np.ones(len(points), bool)
    sets = [GrowingSet(points, is_free, groups) for _ in starts]
    for growing, start in zip(sets, starts, strict=True):
        if start is not None:
            growing.add(start)
        elif np.count_nonzero(is_free) > 1:
            growing.add_farthest_pair()
        else:
            growing.add(np.flatnonzero(is_free))

    def has_free_rows() -> bool:
        return sum(len(one.rows) for one in sets) < len(points)

    # The sets that are not full yet take turns.
    with progress(label) as report:
        while has_free_rows() and (unfinished := [one for one in sets if len(one.rows) < k]):
            for growing in unfinished:
                if has_free_rows():
                    growing.add_farthest()
            report(len(unfinished[0].rows), k)
    return sets
