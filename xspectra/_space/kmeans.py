"""k-means clustering by Lloyd's algorithm, started by k-means++."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._engine.progress import progress
from .._kernels.clusters import add_by_label, two_smallest_in_columns
from .._kernels.pairwise import squared_distances
from .points import Points
from .ties import TOLERANCE, ZERO, descending, first_smallest, tied_from

# The starts are tried on a random sample of this many rows.
_SAMPLE_ROWS = 20_000
_MOST_STARTS = 10
# One iteration of all the starts together may take this many multiplications.
_WORK_FOR_STARTS = 3e8
# Besides its own multiplications, a distance costs about as much as this many more.
_DISTANCE_OVERHEAD = 30
# A table of distances between centres and rows holds about this many values.
_TABLE_VALUES = 2**16
# The running totals are summed afresh after so many iterations, so that rounding cannot build up.
_RECOUNT_EVERY = 16


@dataclass(frozen=True)
class Clusters:
    """The result of k-means.

    Attributes
    ----------
    centres : ndarray
        The mean of each cluster, one per row.
    labels : ndarray
        The cluster of each row.
    squares : ndarray
        The squared distance of each row from its centre.
    """

    centres: np.ndarray
    labels: np.ndarray
    squares: np.ndarray


def kmeans(
    points: Points, k: int | np.ndarray, max_iter: int, rng: np.random.Generator
) -> Clusters:
    """Cluster the rows. `k` is the number of clusters, or else their starting centres."""
    with progress("naes") as report:

        def report_run(run: int, runs: int, share: float) -> None:
            report(run + share, runs)

        if isinstance(k, np.ndarray):
            return _lloyd(points, k, max_iter, partial(report_run, 0, 1))

        # Try several starts on a sample, and keep that with the least sum of squares.
        sample = _random_sample(points, k, rng)
        is_whole = len(sample) == len(points)
        starts = _affordable_starts(sample, k)
        runs = starts if is_whole else starts + 1
        trials = []
        for run in range(starts):
            centres = _kmeans_plus_plus(sample.data, k, rng)
            trials.append(_lloyd(sample, centres, max_iter, partial(report_run, run, runs)))
        best = trials[first_smallest(np.array([trial.squares.sum() for trial in trials]))]

        # Go on from its centres with all the rows.
        if is_whole:
            return best
        return _lloyd(points, best.centres, max_iter, partial(report_run, starts, runs))


def _random_sample(points: Points, k: int, rng: np.random.Generator) -> Points:
    """Draw as many rows as fit in memory, but at least three for each cluster."""
    size = min(len(points), max(min(_SAMPLE_ROWS, points.capacity), 3 * k))
    return points.subset(np.sort(rng.choice(len(points), size, replace=False))).held()


def _affordable_starts(sample: Points, k: int) -> int:
    work_of_one = len(sample) * k * (sample.width + _DISTANCE_OVERHEAD)
    return int(np.clip(_WORK_FOR_STARTS / work_of_one, 1, _MOST_STARTS))


def _kmeans_plus_plus(rows: np.ndarray, k: int, rng: np.random.Generator) -> np.ndarray:
    """Choose k rows as starting centres, by greedy k-means++ (Arthur and Vassilvitskii 2007)."""
    # The first centre is any row. D(x)² is each row's squared distance to its nearest centre.
    chosen = [rng.integers(len(rows))]
    squares = squared_distances(rows[chosen], rows)[0]
    for _ in range(1, k):
        # Draw a few candidates, each row with a probability proportional to D(x)².
        cumulative = np.cumsum(squares)
        candidates = np.searchsorted(cumulative, rng.random(2 + int(np.log(k))) * cumulative[-1])

        # Keep the candidate that leaves the least potential, φ = Σ D(x)².
        squares_with = np.minimum(squared_distances(rows[candidates], rows), squares)
        best = first_smallest(squares_with.sum(axis=1))
        chosen.append(candidates[best])
        squares = squares_with[best]
    return rows[chosen]


def _lloyd(
    points: Points, centres: np.ndarray, max_iter: int, report: Callable[[float], None]
) -> Clusters:
    """Move the centres to their clusters' means and assign the rows anew, until nothing moves.

    Only rows whose cluster may have changed are compared with all centres (Hamerly 2010). A row's
    margin is l − u, where u bounds the distance to its own centre from above, and l that to any
    other centre from below. While the margin is positive, the row stays where it is.
    """
    labels, margins = _assign(points, centres)
    labels_in_totals = labels.copy()
    for iteration in range(1, max_iter):
        # Bring each cluster's sum and count up to date, mostly from the rows that changed cluster.
        if iteration % _RECOUNT_EVERY == 1:
            totals = _totals(points, centres, labels)
        elif (moved := np.flatnonzero(labels != labels_in_totals)).size:
            totals += _totals(points.subset(moved), centres, labels[moved], labels_in_totals[moved])
        labels_in_totals[:] = labels

        # Update step: each centre becomes the mean of its cluster.
        previous = centres
        has_empty_cluster = not totals[:, -1].all()
        if has_empty_cluster:
            centres = _clusters(points, centres, labels.copy()).centres
        else:
            centres = _means(totals)

        # Assignment step: u grows by the move of a row's own centre, and l shrinks by the largest.
        moves = np.linalg.norm(centres - previous, axis=1)
        margins -= (moves + moves.max())[labels]
        if (doubtful := np.flatnonzero(margins <= 0)).size:
            labels[doubtful], margins[doubtful] = _assign(points.subset(doubtful), centres)

        has_converged = np.abs(centres - previous).max() <= TOLERANCE * np.abs(centres).max()
        if has_converged:
            break
        report(iteration / max_iter)
    return _clusters(points, centres, labels)


def _clusters(points: Points, centres: np.ndarray, labels: np.ndarray) -> Clusters:
    """Fill any empty cluster, and compute the means and each row's distance from its own."""
    _fill_empty_clusters(points, centres, labels)
    centres = _means(_totals(points, centres, labels))
    squares = replace(points, extra=labels[:, None]).map(partial(_squares_from_own, centres))
    is_above_rounding = squares > (ZERO * np.abs(centres).max()) ** 2
    return Clusters(centres, labels, squares * is_above_rounding)


def _fill_empty_clusters(points: Points, centres: np.ndarray, labels: np.ndarray) -> None:
    """Change `labels`, so that each empty cluster gets the worst-fitted row that can be spared."""
    sizes = np.bincount(labels, minlength=len(centres))
    empty = np.flatnonzero(sizes == 0).tolist()
    if not empty:
        return
    distances = points.nearest(centres)
    is_above_rounding = distances > ZERO * np.abs(centres).max()
    for row in descending(distances * is_above_rounding):
        if sizes[labels[row]] > 1:
            sizes[labels[row]] -= 1
            labels[row] = empty.pop(0)
            if not empty:
                return


def _assign(points: Points, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's nearest centre, and the margin by which the next one misses a tie."""
    labels, nearest, second = points.map(partial(_two_nearest, centres)).T
    return labels.astype(np.intp), tied_from(np.sqrt(second)) - np.sqrt(nearest)


def _two_nearest(centres: np.ndarray, tile: np.ndarray) -> np.ndarray:
    """Return for each row its nearest centre, and its squared distances to the nearest two."""
    parts, size = [], max(64, _TABLE_VALUES // len(centres))
    for start in range(0, len(tile), size):
        table = squared_distances(centres, tile[start : start + size])
        parts.append(np.empty((3, table.shape[1])))
        two_smallest_in_columns(table, TOLERANCE, parts[-1])
    return np.hstack(parts).T


def _totals(
    points: Points, centres: np.ndarray, labels: np.ndarray, old_labels: np.ndarray | None = None
) -> np.ndarray:
    """Return a row for each cluster: the sum of its members and, in a last column, their count.

    With `old_labels`, return instead how the totals change as the rows move from those clusters.
    """
    labellings = [labels] if old_labels is None else [labels, old_labels]
    labelled = replace(points, extra=np.column_stack(labellings))
    totals = labelled.reduce(partial(_sums_by_label, len(labellings), *centres.shape), np.add)
    return totals[0] if old_labels is None else totals[0] - totals[1]


def _means(totals: np.ndarray) -> np.ndarray:
    return totals[:, :-1] / totals[:, -1:]


def _sums_by_label(labellings: int, k: int, width: int, tiles: Iterator[np.ndarray]) -> np.ndarray:
    """Sum the rows by cluster, once for each column of labels that follows their values."""
    totals = np.zeros((labellings, k, width + 1))
    for tile in tiles:
        for labels, own_totals in zip(tile[:, width:].T, totals, strict=True):
            add_by_label(tile, labels.astype(np.intp), own_totals)
    return totals


def _squares_from_own(centres: np.ndarray, tile: np.ndarray) -> np.ndarray:
    """Return each row's squared distance from the centre that its last column names."""
    return np.sum((tile[:, :-1] - centres[tile[:, -1].astype(np.intp)]) ** 2, axis=1)
