"""Lloyd's k-means on points, with a k-means++ start."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._engine.progress import progress
from .._kernels.clusters import add_by_label, first_smallest_in_columns
from .._kernels.pairwise import squared_distances
from .points import Points
from .ties import TOLERANCE, ZERO, descending, first_smallest

_SAMPLE_ROWS = 20_000
_MOST_STARTS = 10
_WORK_FOR_STARTS = 3e8  # multiplications in one iteration of all the starts together
_TABLE_VALUES = 2**17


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
    """The first max_iter − 1 iterations keep only sums; the last one gives the labels."""
    for iteration in range(1, max_iter):
        totals = points.reduce(partial(_totals, centres), np.add)
        before = centres
        if totals[:, -1].all():
            centres = totals[:, :-1] / totals[:, -1:]
        else:
            centres = _assigned(points, centres).centres
        if np.abs(centres - before).max() <= TOLERANCE * np.abs(centres).max():
            break
        report(iteration / max_iter)
    return _assigned(points, centres)


def _assigned(points: Points, centres: np.ndarray) -> Clusters:
    """One iteration. An empty cluster takes the worst-fitted row that another can spare."""
    labels = points.map(partial(_nearest, centres))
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
    labelled = replace(points, extra=labels[:, None])
    totals = labelled.reduce(partial(_labelled_totals, centres), np.add)
    centres = totals[:, :-1] / totals[:, -1:]
    squares = labelled.map(partial(_squares_from_own, centres))
    return Clusters(centres, labels, squares * (squares > (ZERO * np.abs(centres).max()) ** 2))


def _nearest(centres: np.ndarray, tile: np.ndarray) -> np.ndarray:
    labels, size = np.empty(len(tile), np.intp), max(64, _TABLE_VALUES // len(centres))
    for start in range(0, len(tile), size):
        part = slice(start, start + size)
        first_smallest_in_columns(squared_distances(centres, tile[part]), TOLERANCE, labels[part])
    return labels


def _totals(centres: np.ndarray, source: Iterator[np.ndarray]) -> np.ndarray:
    """For each cluster, the sum of its rows and then their number."""
    totals = np.zeros((len(centres), centres.shape[1] + 1))
    for tile in source:
        add_by_label(tile, _nearest(centres, tile), totals)
    return totals


def _labelled_totals(centres: np.ndarray, source: Iterator[np.ndarray]) -> np.ndarray:
    """As `_totals`, for rows whose last column is their cluster."""
    totals = np.zeros((len(centres), centres.shape[1] + 1))
    for tile in source:
        add_by_label(tile, tile[:, -1].astype(np.intp), totals)
    return totals


def _squares_from_own(centres: np.ndarray, tile: np.ndarray) -> np.ndarray:
    return np.sum((tile[:, :-1] - centres[tile[:, -1].astype(np.intp)]) ** 2, axis=1)
