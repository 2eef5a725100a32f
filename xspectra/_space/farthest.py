"""The exact farthest pair: rule out nearly every row by cheap bounds, then compare the rest."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from .. import _checks
from .._engine.progress import progress
from .._kernels.pairwise import products, squared_distances
from .points import Points, distances, nearest_distance
from .ties import first_largest, tied_from

_FEW = 5000  # rows that are quicker to compare than to rule out
_ANCHORS = 64
_TREE_ROWS, _TREE_WIDTH = 20_000, 12
_BLOCK_ROWS, _BLOCK_COLUMNS = 512, 4096
_LONG_SEARCH = 1e13  # multiplications: minutes on a laptop


def farthest_pair(points: Points) -> tuple[np.ndarray, float]:
    """The two rows, higher first, and their distance. Of tied pairs, that with the lowest rows."""
    centre = points.mean()[None]
    radius = points.nearest(centre)
    end, best = int(radius.argmax()), 0.0
    for _ in range(2):
        away = points.nearest(points.take([end]))
        end, best = int(away.argmax()), float(away.max())
    if best == 0:
        return np.array([1, 0]), 0.0

    rows = np.flatnonzero(radius + radius.max() >= tied_from(best))
    if len(rows) > _FEW:
        rows = rows[distinct_rows(points.subset(rows))]
    while len(rows) > _FEW and points.split is None:
        possible = _upper_bounds(points.subset(rows), radius[rows]) >= tied_from(best)
        rows = rows[possible]
        if possible.mean() > 0.75:
            break

    rows = rows[np.argsort(-radius[rows], kind="stable")]
    outermost = points.subset(rows).held_if_small()
    if len(rows) > _TREE_ROWS and points.width <= _TREE_WIDTH and points.split is None:
        reach = _reach_by_tree(_about_shell_centre(outermost.matrix() - centre), best)
    else:
        reach = _reach_by_blocks(outermost, centre, radius[rows], best)
    ends = np.sort(rows[reach >= tied_from(reach.max())])
    away = points.subset(ends).nearest(points.take(ends[:1]))
    return np.array([ends[first_largest(away)], ends[0]]), float(reach.max())


def distinct_rows(points: Points) -> np.ndarray:
    """The first of each set of equal rows, told apart by three arbitrary projections."""
    columns = points.width + (0 if points.extra is None else points.extra.shape[1])
    directions = np.random.default_rng(0).normal(size=(3, columns))
    prints = points.map(partial(products, right=directions))
    order = np.lexsort(prints.T)
    return np.sort(order[np.append(True, np.diff(prints[order], axis=0).any(axis=1))])


def _upper_bounds(points: Points, radius: np.ndarray) -> np.ndarray:
    """How far each row can be from any other; tight where the rows form clusters.

    With a and b the anchors nearest to x and y, |x − y|² is at most
    |x − b|² + |y − a|² − |a − b|² + 2 |x − a| |y − b|.
    """
    some = _FEW // 4
    outermost = np.argpartition(-radius, some)[:some]
    sample = points.take(np.union1d(outermost, np.arange(0, len(points), len(points) // some)))
    chosen, gap = [], np.full(len(sample), np.inf)
    for _ in range(_ANCHORS):
        chosen.append(gap.argmax())
        gap = np.minimum(gap, nearest_distance(sample[chosen[-1:]], None, sample))
    anchors = sample[chosen]
    extent = points.reduce(partial(_cluster_extent, anchors), np.maximum)
    beyond = extent - squared_distances(anchors, anchors)
    return points.map(partial(_bound, anchors, beyond, np.diag(extent)))


def _cluster_extent(anchors: np.ndarray, source: Iterator[np.ndarray]) -> np.ndarray:
    """At [b, a], the largest squared distance to anchor a among the rows nearest to anchor b."""
    extent = np.zeros((len(anchors), len(anchors)))
    for tile in source:
        squares = squared_distances(anchors, tile)
        own = squares.argmin(axis=0)
        order = np.argsort(own)
        present, starts = np.unique(own[order], return_index=True)
        found = np.maximum.reduceat(squares.T[order], starts)
        extent[present] = np.maximum(extent[present], found)
    return extent


def _bound(
    anchors: np.ndarray, beyond: np.ndarray, size: np.ndarray, tile: np.ndarray
) -> np.ndarray:
    squares = squared_distances(anchors, tile)
    cross = 2 * np.outer(np.sqrt(size), np.sqrt(squares.min(axis=0)))
    return np.sqrt((squares + beyond[:, squares.argmin(axis=0)] + cross).max(axis=0))


def _about_shell_centre(rows: np.ndarray) -> np.ndarray:
    """Move the origin to the centre of the best-fitting sphere, if that encloses rows better."""
    terms = np.column_stack([2 * rows, np.ones(len(rows))])
    squares = np.sum(rows**2, axis=1)
    moved = rows - np.linalg.lstsq(terms, squares)[0][:-1]
    return moved if np.sum(moved**2, axis=1).max() < squares.max() else rows


def _reach_by_tree(centred: np.ndarray, best: float) -> np.ndarray:
    """As `_reach_by_blocks`, for rows on a shell in few dimensions, which no bound rules out.

    With R the largest radius and a further column of √(2R² − 2|y|²), the y farthest from x is
    the one nearest to (−x, 0).
    """
    from scipy.spatial import KDTree

    squares = np.sum(centred**2, axis=1)
    top = squares.max()
    tree = KDTree(np.column_stack([centred, np.sqrt(2 * (top - squares))]), balanced_tree=False)
    reach = np.zeros(len(centred))
    with progress("Farthest pair") as report:
        for start in range(0, len(centred), _BLOCK_COLUMNS):
            rows = np.arange(start, min(start + _BLOCK_COLUMNS, len(centred)))
            room = 2 * squares[rows].max() + 2 * top - tied_from(best) ** 2
            opposite = np.pad(-centred[rows], ((0, 0), (0, 1)))
            partners = tree.query(opposite, distance_upper_bound=np.sqrt(max(room, 0)))[1]
            rows, partners = rows[partners < tree.n], partners[partners < tree.n]
            reach[rows] = np.linalg.norm(centred[rows] - centred[partners], axis=1)
            best = reach[rows].max(initial=best)
            report(start, len(centred))
    return reach


def _reach_by_blocks(
    points: Points, centre: np.ndarray, radius: np.ndarray, best: float
) -> np.ndarray:
    """Each row's distance to its farthest, exact where that ties with the largest, else too low.

    The rows come by descending `radius`; a pair can reach `best` only if its two radii do.
    """

    def partners(row: Any) -> Any:
        return np.searchsorted(inward, radius[row] - tied_from(best), side="right")

    inward, rows = -radius, np.arange(len(points))
    reach, slab = np.zeros(len(points)), points.capacity
    with progress("Farthest pair") as report:
        for start in range(0, len(points), slab):
            if partners(start) <= start:
                break
            work = (partners(rows) - rows).clip(0)
            outer = points.take(slice(start, start + slab))
            # In stored order, each slab of partners comes from only a few chunks.
            stored = start + np.argsort(points.positions[start : partners(start)])
            for at in range(0, len(stored), slab):
                others = np.sort(stored[at : at + slab])
                inner = points.take(others)
                screen = _Screen(inner, centre, radius[0]) if points.split is None else None
                for first in range(start, start + len(outer), _BLOCK_ROWS):
                    low, high = np.searchsorted(others, [first, partners(first)])
                    block = outer[first - start :][:_BLOCK_ROWS]
                    for left in range(low, high, _BLOCK_COLUMNS):
                        columns = slice(left, min(left + _BLOCK_COLUMNS, high))
                        near = (
                            screen.may_reach(block, columns, best) if screen else rows[: len(block)]
                        )
                        table = distances(block[near], points.split, inner[columns])
                        np.maximum.at(reach, first + near, table.max(axis=1))
                        np.maximum.at(reach, others[columns], table.max(axis=0, initial=0))
                        best = table.max(initial=best)
                if start == at == 0:
                    _warn_if_long(int((partners(rows) - rows).clip(0).sum()), points.width)
                done = work[:start].sum() + work[start : start + slab].sum() * at / len(stored)
                report(done, work.sum())
    return reach


class _Screen:
    """Squared distances to `rows` as one float32 matrix product, with a bound on its error."""

    def __init__(self, rows: np.ndarray, centre: np.ndarray, radius: float) -> None:
        self._centre, self._radius = centre, radius
        unit, squares, ones = self._terms(rows)
        self._rows = np.hstack([-2 * unit, ones, squares], dtype=np.float32)
        self._error = 4 * (rows.shape[1] + 4) * float(np.finfo(np.float32).eps)

    def _terms(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        unit = (rows - self._centre) / self._radius
        return unit, np.einsum("ij,ij->i", unit, unit)[:, None], np.ones((len(rows), 1))

    def may_reach(self, block: np.ndarray, columns: slice, distance: float) -> np.ndarray:
        """The rows of `block` that may be this far from one of those at `columns`."""
        squares = np.hstack(self._terms(block), dtype=np.float32) @ self._rows[columns].T
        return np.flatnonzero(squares.max(axis=1) >= (distance / self._radius) ** 2 - self._error)


def _warn_if_long(pairs: int, width: int) -> None:
    if pairs * width <= _LONG_SEARCH:
        return
    _checks.warn(
        f"The exact farthest pair takes about {pairs:.0e} distances here, because the spectra lie "
        f"about equally far from their centre in {width} dimensions, as noise does. "
        "Pass pc= for fewer dimensions, or init= to skip the search."
    )
