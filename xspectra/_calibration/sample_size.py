"""How well picks of each size stand for all spectra."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .. import _checks as check
from .._engine.progress import progress
from .._space.grid import SampleGrid
from .._space.samples import Samples
from .._space.scores import Space

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SPECTRA = 20_000
_LEAST_SPECTRA = 8
_DEFAULT_SIZES, _LARGEST_DEFAULT = 16, 400
_GRID_POINTS = 128


class SampleSizes(xr.Dataset):
    """A Dataset of ``msd`` along ``size``, and the ``suggested`` size, that draws itself."""

    __slots__ = ()

    def plot(self, ax: "Axes | None" = None) -> "Axes":  # type: ignore[override]
        """Draw the curve and its elbow, on `ax` or in a new figure."""
        from .._plot.calibration import plot_sample_sizes

        return plot_sample_sizes(self, ax)

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickle must not name a private class.
        return xr.Dataset, (dict(self.data_vars), None, self.attrs)


def sample_sizes(
    spectra: xr.DataArray, sizes: Any, method: Any, pc: Any, seed: Any, dim: Hashable | None
) -> SampleSizes:
    method = check.choice("method", method, "naes", "kenstone")
    space = Space.standardised(check.number("pc", pc, above=0), True, False)
    seed = None if seed is None else check.integer("seed", seed, 0)
    if sizes is not None:
        sizes = np.unique([check.integer("sizes", size, 2) for size in np.ravel(sizes).tolist()])
        if not len(sizes):
            raise ValueError("sizes is empty; give the numbers of picks to try, or leave it out.")
    points = space.points(Samples.of(SampleGrid.of(spectra, dim)))
    if len(points) > _MOST_SPECTRA:
        drawn = np.random.default_rng(seed).choice(len(points), _MOST_SPECTRA, replace=False)
        points = points.subset(np.sort(drawn))
    scores = points.matrix()
    sizes = _within(sizes, len(scores))

    pool = xr.DataArray(scores, dims=("sample", "band")).xspectra
    # Kennard–Stone's picks of a smaller size are the first of a larger one's.
    order = pool.kenstone(int(sizes[-1]), metric="euclidean").model if method != "naes" else None
    # Silverman's rule for all spectra, whose scores have an sd of 1.
    bandwidth = 0.9 * len(scores) ** -0.2
    grids = np.linspace(scores.min(axis=0), scores.max(axis=0), _GRID_POINTS, axis=1)
    whole, msd = _densities(scores, grids, bandwidth), np.empty(len(sizes))
    with progress("Sample sizes") as report:
        for number, size in enumerate(sizes.tolist()):
            picks = pool.naes(size, seed=seed).model if order is None else order[:size]
            msd[number] = np.mean((_densities(scores[picks], grids, bandwidth) - whole) ** 2)
            report(sizes[: number + 1].sum(), sizes.sum())
    variables = {
        "msd": ("size", msd, {"long_name": "mean squared distance between densities"}),
        "suggested": ((), sizes[_elbow(sizes, msd)], {"long_name": "size at the elbow"}),
    }
    return SampleSizes(variables, {"size": sizes}, {"method": method, "bandwidth": bandwidth})


def _within(sizes: np.ndarray | None, count: int) -> np.ndarray:
    if sizes is not None and sizes[-1] > count:
        raise ValueError(
            f"sizes goes up to {sizes[-1]}, but there are {count} spectra to pick from."
        )
    if sizes is not None:
        return sizes
    if count < _LEAST_SPECTRA:
        raise ValueError(f"There are only {count} usable spectra; send them all, or pass sizes=.")
    largest = min(count // 2, _LARGEST_DEFAULT)
    spaced = np.linspace(0, largest, _DEFAULT_SIZES + 1)[1:]
    return np.unique(np.maximum(spaced.round(), 2).astype(np.int64))


def _densities(scores: np.ndarray, grids: np.ndarray, bandwidth: float) -> np.ndarray:
    """The Gaussian kernel density of each component, on its row of `grids`."""
    means = [
        np.exp(-0.5 * ((grid[:, None] - column) / bandwidth) ** 2).mean(axis=1)
        for column, grid in zip(scores.T, grids, strict=True)
    ]
    return np.array(means) / (bandwidth * np.sqrt(2 * np.pi))


def _elbow(sizes: np.ndarray, msd: np.ndarray) -> int:
    """Where the best so far lies farthest below the line between its ends; else where it ends."""
    best = np.minimum.accumulate(msd)
    below = np.interp(sizes, sizes[[0, -1]], best[[0, -1]]) - best
    return int(np.argmax(below) if below.max() > 1e-9 * best[0] else np.argmin(msd))
