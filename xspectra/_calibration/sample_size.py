"""How well a selection of each size represents all the spectra (Ramirez-Lopez et al. 2014)."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from .. import _checks as check
from .._engine.progress import progress
from .._plot.annotations import Axes
from .._space.grid import SampleGrid
from .._space.samples import Samples
from .._space.scores import Space

# Of more spectra than this, a random sample is used.
_MOST_SPECTRA = 20_000
# By default, up to 16 evenly spaced sizes of at most 400 are tried, which needs 8 spectra.
_DEFAULT_SIZES, _LARGEST_DEFAULT, _LEAST_SPECTRA = 16, 400, 8
# Each density is evaluated at this many points.
_GRID_POINTS = 128


class SampleSizes(xr.Dataset):
    """A Dataset of ``msd`` along ``size``, and the ``suggested`` size, that draws itself."""

    __slots__ = ()

    def plot(self, ax: Axes | None = None) -> Axes:  # type: ignore[override]
        """Draw the curve and its elbow.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import xspectra as xs
        >>> ax = xs.tutorial.soil_library(60).spec.sample_size([5, 10, 30]).plot()
        """
        from .._plot.calibration import plot_sample_sizes

        return plot_sample_sizes(self, ax)

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickle must not name a private class.
        return xr.Dataset, (dict(self.data_vars), None, self.attrs)


def sample_sizes(
    spectra: xr.DataArray, sizes: Any, method: Any, pc: Any, seed: Any, dim: Hashable | None
) -> SampleSizes:
    """Do the work of `.spec.sample_size`, which describes the arguments."""
    method = check.choice("method", method, "naes", "kenstone")
    space = Space.standardised(check.number("pc", pc, above=0), center=True, scale=False)
    seed = None if seed is None else check.integer("seed", seed, 0)
    sizes = None if sizes is None else _checked_sizes(sizes)

    scores = _scores(SampleGrid.of(spectra, dim), space, seed)
    if sizes is None:
        sizes = _default_sizes(len(scores))
    elif sizes[-1] > len(scores):
        raise ValueError(
            f"sizes goes up to {sizes[-1]}, but there are {len(scores)} spectra to pick from."
        )

    # Estimate each component's density over all spectra. The bandwidth follows Silverman's rule,
    # for scores that have an sd of 1.
    bandwidth = 0.9 * len(scores) ** -0.2
    grids = np.linspace(scores.min(axis=0), scores.max(axis=0), _GRID_POINTS, axis=1)
    of_all = _densities(scores, grids, bandwidth)

    # The MSD is the mean squared distance between those densities and the picks' own.
    msd = np.empty(len(sizes))
    with progress("Sample sizes") as report:
        for number, picks in enumerate(_selections(scores, sizes, method, seed)):
            msd[number] = np.mean((_densities(scores[picks], grids, bandwidth) - of_all) ** 2)
            report(sizes[: number + 1].sum(), sizes.sum())
    variables = {
        "msd": ("size", msd, {"long_name": "mean squared distance between densities"}),
        "suggested": ((), sizes[_elbow(sizes, msd)], {"long_name": "size at the elbow"}),
    }
    return SampleSizes(variables, {"size": sizes}, {"method": method, "bandwidth": bandwidth})


def _checked_sizes(given: Any) -> np.ndarray:
    sizes = np.unique([check.integer("sizes", size, 2) for size in np.ravel(given).tolist()])
    if not len(sizes):
        raise ValueError("sizes is empty; give the numbers of picks to try, or leave it out.")
    return sizes


def _default_sizes(count: int) -> np.ndarray:
    """Return evenly spaced sizes, up to half of the `count` spectra."""
    if count < _LEAST_SPECTRA:
        raise ValueError(f"There are only {count} usable spectra; send them all, or pass sizes=.")
    largest = min(count // 2, _LARGEST_DEFAULT)
    spaced = np.linspace(0, largest, _DEFAULT_SIZES + 1)[1:]
    return np.unique(np.maximum(spaced.round(), 2).astype(np.int64))


def _scores(grid: SampleGrid, space: Space, seed: int | None) -> np.ndarray:
    """Return the standardised scores of the usable spectra, or of a random sample of them."""
    points = space.points(Samples.of(grid))
    if len(points) > _MOST_SPECTRA:
        drawn = np.random.default_rng(seed).choice(len(points), _MOST_SPECTRA, replace=False)
        points = points.subset(np.sort(drawn))
    return points.matrix()


def _selections(
    scores: np.ndarray, sizes: np.ndarray, method: str, seed: int | None
) -> Iterator[np.ndarray]:
    """Yield the rows that the method picks, for each size in turn."""
    accessor = xr.DataArray(scores, dims=("sample", "band")).xspectra
    if method == "naes":
        yield from (accessor.naes(size, seed=seed).model for size in sizes.tolist())
    else:
        # A smaller Kennard–Stone selection is the start of a larger one.
        order = accessor.kenstone(int(sizes[-1]), metric="euclidean").model
        yield from (order[:size] for size in sizes.tolist())


def _densities(scores: np.ndarray, grids: np.ndarray, bandwidth: float) -> np.ndarray:
    """Return the Gaussian kernel density of each component, at the points in its row of `grids`."""
    means = [
        np.exp(-0.5 * ((grid[:, None] - column) / bandwidth) ** 2).mean(axis=1)
        for column, grid in zip(scores.T, grids, strict=True)
    ]
    return np.array(means) / (bandwidth * np.sqrt(2 * np.pi))


def _elbow(sizes: np.ndarray, msd: np.ndarray) -> int:
    """Return the index of the elbow: where the curve lies farthest below the chord of its ends.

    The curve is the lowest MSD so far, so that noise cannot make it rise. If it never falls below
    the chord, the size with the lowest MSD is taken.
    """
    lowest_so_far = np.minimum.accumulate(msd)
    below_chord = np.interp(sizes, sizes[[0, -1]], lowest_so_far[[0, -1]]) - lowest_so_far
    has_elbow = below_chord.max() > 1e-9 * lowest_so_far[0]
    return int(np.argmax(below_chord) if has_elbow else np.argmin(msd))
