"""The exact farthest pair of rows: cheap bounds rule out nearly all, and the rest are compared.

A row's radius is its distance from the mean. By the triangle inequality, two rows can be a
distance d apart only if their radii add up to d or more.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from .. import _checks
from .._advice import argument, python_only
from .._engine.progress import progress
from .._kernels.pairwise import products, squared_distances
from .points import Points, distances, nearest_distance
from .ties import first_largest, tied_from

# So few rows are quicker to compare with each other than to rule out.
_FEW = 5000
# The rows are grouped around this many anchors, to bound their distances.
_ANCHORS = 64
# A k-d tree pays for more rows than this, if they have no more columns than this.
_TREE_ROWS, _TREE_WIDTH = 20_000, 12
# This is the shape of one table of distances.
_BLOCK_ROWS, _BLOCK_COLUMNS = 512, 4096
# So many multiplications take minutes on a laptop.
_LONG_SEARCH = 1e13


def farthest_pair(points: Points) -> tuple[np.ndarray, float]:
    """Return the two rows that are farthest apart, the higher one first, and their distance.

    Of pairs that tie, the one with the lowest rows wins.
    """
    centre = points.mean()[None]
    radius = points.nearest(centre)
    lower_bound = _lower_bound(points, radius)
    if lower_bound == 0:  # All rows are equal.
        return np.array([1, 0]), 0.0

    # Find each candidate's reach, which is its distance to the row that is farthest from it.
    rows = _candidates(points, radius, lower_bound)
    rows = rows[np.argsort(-radius[rows], kind="stable")]
    candidates = points.subset(rows).held_if_small()
    if len(rows) > _TREE_ROWS and points.width <= _TREE_WIDTH and _is_euclidean(points):
        reach = _reach_by_tree(_about_shell_centre(candidates.matrix() - centre), lower_bound)
    else:
        reach = _BlockSearch(candidates, centre, radius[rows], lower_bound).run()

    # Take the lowest row with the largest reach, and its lowest partner.
    ends = np.sort(rows[reach >= tied_from(reach.max())])
    from_first = points.subset(ends).nearest(points.take(ends[:1]))
    return np.array([ends[first_largest(from_first)], ends[0]]), float(reach.max())


def _is_euclidean(points: Points) -> bool:
    """Return whether the distance is Euclidean. That of SPXY is a sum of two distances."""
    return points.split is None


def _lower_bound(points: Points, radius: np.ndarray) -> float:
    """Return the distance of a good pair: hop twice to the farthest row, from the outermost."""
    row, distance = int(radius.argmax()), 0.0
    for _ in range(2):
        from_row = points.nearest(points.take([row]))
        row, distance = int(from_row.argmax()), float(from_row.max())
    return distance


def _candidates(points: Points, radius: np.ndarray, lower_bound: float) -> np.ndarray:
    """Return the rows that may be at least `lower_bound` from some other row."""
    rows = np.flatnonzero(radius + radius.max() >= tied_from(lower_bound))
    if len(rows) > _FEW:
        rows = rows[distinct_rows(points.subset(rows))]

    # Apply the tighter bound for as long as it rules out a quarter of the rows that are left.
    while len(rows) > _FEW and _is_euclidean(points):
        is_possible = _upper_bounds(points.subset(rows), radius[rows]) >= tied_from(lower_bound)
        rows = rows[is_possible]
        if is_possible.mean() > 0.75:
            break
    return rows


def distinct_rows(points: Points) -> np.ndarray:
    """Return the first of each set of equal rows. Three random projections tell rows apart."""
    columns = points.width + (0 if points.extra is None else points.extra.shape[1])
    directions = np.random.default_rng(0).normal(size=(3, columns))
    projections = points.map(partial(products, right=directions))
    order = np.lexsort(projections.T)
    differs_from_previous = np.append(True, np.diff(projections[order], axis=0).any(axis=1))
    return np.sort(order[differs_from_previous])


def _upper_bounds(points: Points, radius: np.ndarray) -> np.ndarray:
    """Return how far each row can be from any other. The bound is tight if the rows cluster.

    With a and b the anchors nearest to the rows x and y,

        |x − y|² ≤ |x − b|² + (|y − a|² − |a − b|²) + 2 |x − a| |y − b|.

    The terms in y are replaced by their largest values in the cluster of b.
    """
    anchors = _spread_anchors(points, radius)
    extent = points.reduce(partial(_cluster_extent, anchors), np.maximum)
    excess = extent - squared_distances(anchors, anchors)
    return points.map(partial(_bounds_of_tile, anchors, excess, np.sqrt(np.diag(extent))))


def _spread_anchors(points: Points, radius: np.ndarray) -> np.ndarray:
    """Choose anchors by farthest-first traversal, among the outermost and some other rows."""
    count = _FEW // 4
    outermost = np.argpartition(-radius, count)[:count]
    evenly_spaced = np.arange(0, len(points), len(points) // count)
    sample = points.take(np.union1d(outermost, evenly_spaced))
    chosen, to_nearest = [], np.full(len(sample), np.inf)
    for _ in range(_ANCHORS):
        chosen.append(to_nearest.argmax())
        to_nearest = np.minimum(to_nearest, nearest_distance(sample[chosen[-1:]], None, sample))
    return sample[chosen]


def _cluster_extent(anchors: np.ndarray, tiles: Iterator[np.ndarray]) -> np.ndarray:
    """Return at [b, a] the largest |y − a|² among the rows y whose nearest anchor is b."""
    extent = np.zeros((len(anchors), len(anchors)))
    for tile in tiles:
        squares = squared_distances(anchors, tile)
        cluster = squares.argmin(axis=0)
        order = np.argsort(cluster)
        present, starts = np.unique(cluster[order], return_index=True)
        largest = np.maximum.reduceat(squares.T[order], starts)
        extent[present] = np.maximum(extent[present], largest)
    return extent


def _bounds_of_tile(
    anchors: np.ndarray, excess: np.ndarray, cluster_radius: np.ndarray, tile: np.ndarray
) -> np.ndarray:
    """Add up the three terms of the bound for each cluster b, and keep the largest sum."""
    squares = squared_distances(anchors, tile)
    cross_term = 2 * np.outer(cluster_radius, np.sqrt(squares.min(axis=0)))
    return np.sqrt((squares + excess[:, squares.argmin(axis=0)] + cross_term).max(axis=0))


def _about_shell_centre(rows: np.ndarray) -> np.ndarray:
    """Move the origin to the centre of the best-fitting sphere, if that encloses rows better."""
    # On a sphere with the centre c, |x|² = 2 x·c + constant, which is linear in c.
    terms = np.column_stack([2 * rows, np.ones(len(rows))])
    squares = np.sum(rows**2, axis=1)
    moved = rows - np.linalg.lstsq(terms, squares)[0][:-1]
    return moved if np.sum(moved**2, axis=1).max() < squares.max() else rows


def _reach_by_tree(centred: np.ndarray, best: float) -> np.ndarray:
    """Find each row's reach with a k-d tree, or leave it 0 if it is less than `best`.

    This is for rows on a shell in few dimensions, which no bound rules out. With R the largest
    radius, give each row y a further column of √(2R² − 2|y|²). The y that is farthest from x is
    then the one nearest to (−x, 0), at the squared distance 2|x|² + 2R² − |x − y|².
    """
    from scipy.spatial import KDTree

    squares = np.sum(centred**2, axis=1)
    largest = squares.max()
    lifted = np.column_stack([centred, np.sqrt(2 * (largest - squares))])
    tree = KDTree(lifted, balanced_tree=False)
    reach = np.zeros(len(centred))
    with progress("Farthest pair") as report:
        for start in range(0, len(centred), _BLOCK_COLUMNS):
            rows = np.arange(start, min(start + _BLOCK_COLUMNS, len(centred)))

            # Search only as far as a partner could be that ties with the best pair so far.
            squared_limit = 2 * squares[rows].max() + 2 * largest - tied_from(best) ** 2
            opposite = np.pad(-centred[rows], ((0, 0), (0, 1)))
            partners = tree.query(opposite, distance_upper_bound=np.sqrt(max(squared_limit, 0)))[1]
            is_found = partners < tree.n
            rows, partners = rows[is_found], partners[is_found]

            reach[rows] = np.linalg.norm(centred[rows] - centred[partners], axis=1)
            best = reach[rows].max(initial=best)
            report(start, len(centred))
    return reach


class _BlockSearch:
    """Finds each row's reach by comparing blocks of rows, from the outside inward.

    A reach is exact if it ties with the largest one, and may be too low otherwise. Two slabs of
    rows, an outer and an inner one, are in memory at a time.

    Parameters
    ----------
    points : Points
        The rows, sorted by descending `radius`.
    centre, radius : ndarray
        The mean, and each row's distance from it.
    best : float
        The distance of the farthest pair that is known so far.
    """

    def __init__(self, points: Points, centre: np.ndarray, radius: np.ndarray, best: float) -> None:
        self._points, self._centre, self._radius, self._best = points, centre, radius, best
        self._negated_radius = -radius  # This ascends, as searchsorted needs.
        self._reach = np.zeros(len(points))

    def run(self) -> np.ndarray:
        """Return the reach of each row."""
        points, slab = self._points, self._points.capacity
        with progress("Farthest pair") as report:
            for start in range(0, len(points), slab):
                stop = self._partners_end(start)
                if stop <= start:
                    break
                pairs = self._pairs_left()
                outer = points.take(slice(start, start + slab))

                # In stored order, each slab of partners comes from only a few chunks.
                partners = start + np.argsort(points.positions[start:stop])
                for done in range(0, len(partners), slab):
                    self._compare_slabs(outer, start, np.sort(partners[done : done + slab]))
                    if start == done == 0:  # By now the best pair gives a fair estimate.
                        _warn_if_long(int(self._pairs_left().sum()), points.width)
                    in_this_slab = pairs[start : start + slab].sum() * done / len(partners)
                    report(pairs[:start].sum() + in_this_slab, pairs.sum())
        return self._reach

    def _partners_end(self, row: Any) -> Any:
        """Return the first row whose radius is too small to beat the best pair with `row`."""
        shortfall = self._radius[row] - tied_from(self._best)
        return np.searchsorted(self._negated_radius, shortfall, side="right")

    def _pairs_left(self) -> np.ndarray:
        """Return, for each row, with how many of the later rows it must still be compared."""
        rows = np.arange(len(self._points))
        return (self._partners_end(rows) - rows).clip(0)

    def _compare_slabs(self, outer: np.ndarray, outer_start: int, inner_rows: np.ndarray) -> None:
        """Compare the values `outer`, of the rows from `outer_start` on, with `inner_rows`."""
        inner = self._points.take(inner_rows)
        screen = None
        if _is_euclidean(self._points):
            screen = _DistanceScreen(inner, self._centre, self._radius[0])

        for offset in range(0, len(outer), _BLOCK_ROWS):
            block, first = outer[offset : offset + _BLOCK_ROWS], outer_start + offset
            low, high = np.searchsorted(inner_rows, [first, self._partners_end(first)])
            for left in range(low, high, _BLOCK_COLUMNS):
                columns = slice(left, min(left + _BLOCK_COLUMNS, high))

                # Screen in float32, and compute exact distances only for the rows that pass.
                if screen is None:
                    passed = np.arange(len(block))
                else:
                    passed = screen.may_reach(block, columns, self._best)
                table = distances(block[passed], self._points.split, inner[columns])
                np.maximum.at(self._reach, first + passed, table.max(axis=1))
                np.maximum.at(self._reach, inner_rows[columns], table.max(axis=0, initial=0))
                self._best = table.max(initial=self._best)


class _DistanceScreen:
    """Approximate squared distances to `rows`, with a bound on their rounding error.

    |x − y|² = [x, |x|², 1] · [−2y, 1, |y|²], so a whole table is one float32 matrix product.
    The rows are first centred, and scaled to a radius of at most 1.
    """

    def __init__(self, rows: np.ndarray, centre: np.ndarray, radius: float) -> None:
        self._centre, self._radius = centre, radius
        scaled, squares, ones = self._terms(rows)
        self._rows = np.hstack([-2 * scaled, ones, squares], dtype=np.float32)
        self._error = 4 * (rows.shape[1] + 4) * float(np.finfo(np.float32).eps)

    def _terms(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        scaled = (rows - self._centre) / self._radius
        return scaled, np.einsum("ij,ij->i", scaled, scaled)[:, None], np.ones((len(rows), 1))

    def may_reach(self, block: np.ndarray, columns: slice, distance: float) -> np.ndarray:
        """Return the rows of `block` that may be this far from one of our rows at `columns`."""
        squares = np.hstack(self._terms(block), dtype=np.float32) @ self._rows[columns].T
        return np.flatnonzero(squares.max(axis=1) >= (distance / self._radius) ** 2 - self._error)


def _warn_if_long(pairs: int, width: int) -> None:
    if pairs * width <= _LONG_SEARCH:
        return
    _checks.warn(
        f"The exact farthest pair takes about {pairs:.0e} distances here, because the spectra lie "
        f"about equally far from their centre in {width} dimensions, as noise does. Pass "
        + argument("pc")
        + " for fewer dimensions"
        + python_only(", or init= to skip the search")
        + "."
    )
