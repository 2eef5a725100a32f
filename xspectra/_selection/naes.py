"""Næs' selection of one spectrum per k-means cluster."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._model.locating import find_axis
from .._model.matching import on_axis
from .._model.reading import argument_spectra
from .._model.values import unmasked
from .._space.grid import SampleGrid
from .._space.kmeans import Clusters, kmeans
from .._space.points import Points
from .._space.scores import Space
from .._space.ties import first_largest, first_smallest
from .result import Selection, enough_samples, selection


class NaesMethods:
    _obj: xr.DataArray

    def naes(
        self,
        k: int | ArrayLike,
        *,
        pc: float | None = None,
        method: Literal["nearest", "farthest", "random"] = "nearest",
        max_iter: int = 100,
        seed: int | np.random.Generator | None = None,
        center: bool = True,
        scale: bool = False,
        exclude: ArrayLike | None = None,
        dim: Hashable | None = None,
    ) -> Selection:
        """Pick one spectrum from each of k clusters, so that picks follow the data's density.

        Parameters
        ----------
        k : int or array_like
            The number of k-means clusters, or their starting centres, one per row, such as an
            earlier ``details.centers``.
        pc : int or float, optional
            Cluster this many standardised principal components or, below 1, the fewest that hold
            this share of the variance. By default, the bands.
        method : {"nearest", "farthest", "random"}
            Which member to pick: that nearest to the cluster's centre, that farthest from the
            centre of all spectra, or any.
        max_iter : int
            The most iterations of one k-means run.
        seed : int or numpy.random.Generator, optional
            Makes the result repeatable.
        center, scale : bool
            Whether the PCA centres each band, and scales it to unit variance.
        exclude : array_like of bool or int, optional
            A mask or the positions of spectra to leave out. The others keep their positions.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        Selection
            ``model[i]`` comes from cluster i. The details have each spectrum's ``cluster`` (−1 if
            it is excluded) and the ``centers``.

        References
        ----------
        Næs, T. (1987). The design of calibration in near infra-red reflectance analysis by
        clustering. Journal of Chemometrics 1, 121–134.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.spectra([[0, 0], [1, 1], [2, 2], [20, 20], [21, 21], [22, 22]], [1100, 1102])
        >>> sorted(soil.spec.naes(2, seed=0).model.tolist())
        [1, 4]
        """
        grid, space = SampleGrid.of(self._obj, dim), Space.standardised(pc, center, scale)
        _checks.choice("method", method, "nearest", "farthest", "random")
        max_iter = _checks.integer("max_iter", max_iter, 1)
        if not (seed is None or isinstance(seed, np.random.Generator)):
            seed = _checks.integer("seed", seed, 0)
        rng = np.random.default_rng(seed)
        if space.is_bands and _has_bands(k):
            k = np.atleast_2d(on_axis("k", *argument_spectra(k), grid.located.axis))
        count = _checks.integer("k", len(np.asarray(k)) if np.ndim(k) == 2 else k, 1)
        samples = enough_samples(grid, count, exclude=exclude)
        points = space.points(samples)
        columns = samples.bands if space.is_bands else np.arange(points.width)
        width = len(grid.located.axis) if space.is_bands else points.width

        # Cluster the spectra, and pick one member of each cluster.
        start = _centres(k, width, columns) if np.ndim(k) == 2 else count
        clusters = kmeans(points, start, max_iter, rng)
        model = _one_of_each(clusters, points, method, rng)

        centres = np.full((count, width), np.nan)
        centres[:, columns] = clusters.centres
        details = xr.Dataset(
            {
                "cluster": (grid.dims, grid.spread(clusters.labels, samples.positions, -1)),
                "centers": (("pick", grid.located.dim if space.is_bands else "component"), centres),
            },
            {} if space.is_bands else {"component": columns + 1},
        )
        return selection("naes", samples, space, points, model, grid.labelled(details, flat=True))


def _one_of_each(
    clusters: Clusters, points: Points, method: str, rng: np.random.Generator
) -> list[Any]:
    """Return the row that `method` picks from each cluster."""
    order = np.argsort(clusters.labels, kind="stable")
    members = np.split(order, np.cumsum(np.bincount(clusters.labels))[:-1])
    if method == "nearest":
        return [rows[first_smallest(clusters.squares[rows])] for rows in members]
    if method == "farthest":
        from_centre = points.nearest(points.mean()[None])
        return [rows[first_largest(from_centre[rows])] for rows in members]
    return [rng.choice(rows) for rows in members]


def _centres(given: Any, width: int, columns: np.ndarray) -> np.ndarray:
    """Check the starting centres that the user gave, and keep their usable `columns`."""
    centres = np.asarray(unmasked(given), dtype=np.float64)
    if centres.shape[1] != width:
        raise ValueError(
            f"k gives centres with {centres.shape[1]} columns, but the space has {width} "
            "dimensions. Give one column per band or, with pc=, per component."
        )
    if not np.isfinite(centres[:, columns]).all():
        raise ValueError("k gives centres with missing values; fill them, or give their number.")
    return np.ascontiguousarray(centres[:, columns])


def _has_bands(given: Any) -> bool:
    if not isinstance(given, xr.DataArray):
        return isinstance(given, pd.DataFrame)
    try:
        find_axis(given)
    except ValueError:
        return False
    return True
