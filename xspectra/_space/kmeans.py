"""Lloyd's k-means on points, with a k-means++ start."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._engine.progress import progress
from .._kernels.clusters import add_by_label, two_smallest_in_columns
from .._kernels.pairwise import squared_distances
from .points import Points
from .ties import TOLERANCE, ZERO, descending, first_smallest, tied_from

_SAMPLE_ROWS = 20_000
_MOST_STARTS = 10
_WORK_FOR_STARTS = 3e8  # multiplications in one iteration of all the starts together
_TABLE_VALUES = 2**16
_RECOUNT_EVERY = 16  # iterations, so that rounding does not build up in the running totals


@dataclass(frozen=True)
class Clusters:
    """Each row's cluster and squared distance to its centre, which is the cluster's mean."""

    centres: np.ndarray
    labels: np.ndarray
    squares: np.ndarray


def kmeans(
    points: Points, k: int | np.ndarray, max_iter: int, rng: np.random.Generator
) -> Clusters:
    """Cluster from the centres `k`, or from the best of several starts on a sample of the rows."""
    with progress("naes") as report:

        def report_run(run: int, runs: int, share: float) -> None:
            report(run + share, runs)

        if isinstance(k, np.ndarray):
            return _lloyd(points, k, max_iter, partial(report_run, 0, 1))
        size = min(len(points), max(min(_SAMPLE_ROWS, points.capacity), 3 * k))
        sample = points.subset(np.sort(rng.choice(len(points), size, replace=False))).held()
        # The 30 stands for what a distance costs besides its multiplications.
        starts = int(np.clip(_WORK_FOR_STARTS / (size * k * (points.width + 30)), 1, _MOST_STARTS))
        runs, tries = starts + (size < len(points)), []
        for run in range(starts):
            seeds = _seeds(sample.data, k, rng)
            tries.append(_lloyd(sample, seeds, max_iter, partial(report_run, run, runs)))
        best = tries[first_smallest(np.array([one.squares.sum() for one in tries]))]
        if size == len(points):
            return best
        return _lloyd(points, best.centres, max_iter, partial(report_run, starts, runs))


def _seeds(rows: np.ndarray, k: int, rng: np.random.Generator) -> np.ndarray:
    """Greedy k-means++: draw a few rows by squared distance, and keep the most useful."""
    chosen = [rng.integers(len(rows))]
    squares = squared_distances(rows[chosen], rows)[0]
    for _ in range(1, k):
        total = np.cumsum(squares)
        drawn = np.searchsorted(total, rng.random(2 + int(np.log(k))) * total[-1])
        options = np.minimum(squared_distances(rows[drawn], rows), squares)
        best = first_smallest(options.sum(axis=1))
        chosen.append(drawn[best])
        squares = options[best]
    return rows[chosen]


def _lloyd(
    points: Points, centres: np.ndarray, max_iter: int, report: Callable[[float], None]
) -> Clusters:
    """Iterate, comparing with all centres only the rows whose label may have changed.

    A row's margin is how much farther its second centre is than its own, at the least. It shrinks
    by no more than the two move (Hamerly 2010).
    """
    labels, margins = _nearest(points, centres)
    counted = labels.copy()
    for iteration in range(1, max_iter):
        if iteration % _RECOUNT_EVERY == 1:
            totals = _totals(points, centres, labels)
        elif (moved := np.flatnonzero(labels != counted)).size:
            totals += _totals(points.subset(moved), centres, labels[moved], counted[moved])
        counted[:] = labels
        before = centres
        if totals[:, -1].all():
            centres = totals[:, :-1] / totals[:, -1:]
        else:
            centres = _clusters(points, centres, labels.copy()).centres
        moves = np.linalg.norm(centres - before, axis=1)
        margins -= (moves + moves.max())[labels]
        if (doubtful := np.flatnonzero(margins <= 0)).size:
            labels[doubtful], margins[doubtful] = _nearest(points.subset(doubtful), centres)
        if np.abs(centres - before).max() <= TOLERANCE * np.abs(centres).max():
            break
        report(iteration / max_iter)
    return _clusters(points, centres, labels)


def _clusters(points: Points, centres: np.ndarray, labels: np.ndarray) -> Clusters:
    """End an iteration. An empty cluster takes the worst-fitted row that another can spare."""
    sizes = np.bincount(labels, minlength=len(centres))
    if not sizes.all():
        empty = np.flatnonzero(sizes == 0).tolist()
        misfit = points.nearest(centres)
        for row in descending(misfit * (misfit > ZERO * np.abs(centres).max())):
            if sizes[labels[row]] > 1:
                sizes[labels[row]] -= 1
                labels[row] = empty.pop(0)
                if not empty:
                    break
    totals = _totals(points, centres, labels)
    centres = totals[:, :-1] / totals[:, -1:]
    squares = replace(points, extra=labels[:, None]).map(partial(_squares_from_own, centres))
    return Clusters(centres, labels, squares * (squares > (ZERO * np.abs(centres).max()) ** 2))


def _nearest(points: Points, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's nearest centre, and the margin by which the next is clear of a tie."""
    labels, own, second = points.map(partial(_two_nearest, centres)).T
    return labels.astype(np.intp), tied_from(np.sqrt(second)) - np.sqrt(own)


def _two_nearest(centres: np.ndarray, tile: np.ndarray) -> np.ndarray:
    parts, size = [], max(64, _TABLE_VALUES // len(centres))
    for start in range(0, len(tile), size):
        table = squared_distances(centres, tile[start : start + size])
        parts.append(np.empty((3, table.shape[1])))
        two_smallest_in_columns(table, TOLERANCE, parts[-1])
    return np.hstack(parts).T


def _totals(points: Points, centres: np.ndarray, *labels: np.ndarray) -> np.ndarray:
    """For each cluster, the sum of its rows and then their number; less those by second labels."""
    labelled = replace(points, extra=np.column_stack(labels))
    totals = labelled.reduce(partial(_sums_by_label, len(labels), *centres.shape), np.add)
    return totals[0] - totals[1:].sum(axis=0)


def _sums_by_label(sets: int, k: int, width: int, source: Iterator[np.ndarray]) -> np.ndarray:
    totals = np.zeros((sets, k, width + 1))
    for tile in source:
        for labels, own in zip(tile[:, width:].T, totals, strict=True):
            add_by_label(tile, labels.astype(np.intp), own)
    return totals


def _squares_from_own(centres: np.ndarray, tile: np.ndarray) -> np.ndarray:
    return np.sum((tile[:, :-1] - centres[tile[:, -1].astype(np.intp)]) ** 2, axis=1)
