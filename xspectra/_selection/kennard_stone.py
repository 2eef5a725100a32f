"""Kennard–Stone and its relatives, DUPLEX and SPXY."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._advice import argument, named
from .._space.farthest import farthest_pair
from .._space.greedy import GrowingSet, grow
from .._space.grid import SampleGrid
from .._space.per_spectrum import (
    checked_positions,
    group_numbers,
    per_spectrum,
    properties,
    rows_of,
)
from .._space.points import Points
from .._space.scores import Space
from .result import Selection, enough_samples, selection


class KennardStoneMethods:
    _obj: xr.DataArray

    def kenstone(
        self,
        k: int,
        *,
        metric: Literal["mahalanobis", "euclidean"] = "mahalanobis",
        pc: float | None = None,
        group: str | ArrayLike | None = None,
        init: ArrayLike | None = None,
        center: bool = True,
        scale: bool = False,
        exclude: ArrayLike | None = None,
        dim: Hashable | None = None,
    ) -> Selection:
        """Pick spectra that cover the data evenly, by Kennard–Stone.

        Starts with the farthest pair, then keeps adding the spectrum that is farthest from its
        nearest pick. This favours outliers; find them first with `pca`, and `exclude` them.

        Parameters
        ----------
        k : int
            How many spectra to pick.
        metric : {"mahalanobis", "euclidean"}
            Mahalanobis gives every direction of the space the same weight.
        pc : int or float, optional
            Work on this many principal components or, below 1, on the fewest that hold this
            share of the variance. By default, on the bands.
        group : str or array_like, optional
            A coordinate's name, or a label for each spectrum. A pick brings its whole group, so
            more than `k` spectra may be picked.
        init : array_like of int, optional
            Positions to start from, in place of the farthest pair. They count towards `k`.
        center, scale : bool
            Whether the PCA centres each band, and scales it to unit variance.
        exclude : array_like of bool or int, optional
            A mask or the positions of spectra to leave out. The others keep their positions.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        Selection
            ``details.distance`` is how far each pick was from those before it.

        References
        ----------
        Kennard, R. W. and Stone, L. A. (1969). Computer aided design of experiments.
        Technometrics 11, 137–148.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.spectra([[0, 0], [1, 1], [9, 9], [4, 5]], [1100, 1102])
        >>> soil.spec.kenstone(3, metric="euclidean").model
        array([2, 0, 3])
        """
        grid, space = SampleGrid.of(self._obj, dim), Space.for_metric(metric, pc, center, scale)
        start = None if init is None else checked_positions(grid, init)
        return _farthest_first("kenstone", grid, space, k, group, exclude, [start])

    def duplex(
        self,
        k: int,
        *,
        metric: Literal["mahalanobis", "euclidean"] = "mahalanobis",
        pc: float | None = None,
        group: str | ArrayLike | None = None,
        init: Sequence[ArrayLike] | None = None,
        center: bool = True,
        scale: bool = False,
        exclude: ArrayLike | None = None,
        dim: Hashable | None = None,
    ) -> Selection:
        """Pick a calibration and a validation set that both cover the data, by DUPLEX.

        The farthest pair starts ``model`` and the farthest remaining pair ``test``. The sets then
        take turns to add the free spectrum that is farthest from their own members.

        Parameters
        ----------
        k : int
            The size of each set; at most half the usable spectra.
        metric : {"mahalanobis", "euclidean"}
            Mahalanobis gives every direction of the space the same weight.
        pc : int or float, optional
            A number of principal components, or a share of variance. By default, the bands.
        group : str or array_like, optional
            A coordinate's name, or a label for each spectrum. No group is split between the sets.
        init : (array_like of int, array_like of int), optional
            The positions that start ``model`` and ``test``, in place of the two pairs.
        center, scale : bool
            Whether the PCA centres each band, and scales it to unit variance.
        exclude : array_like of bool or int, optional
            A mask or the positions of spectra to leave out. The others keep their positions.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        Selection
            ``test`` holds the second set, in the order picked. ``details.distance`` and
            ``details.test_distance`` are how far each pick was from its set.

        References
        ----------
        Snee, R. D. (1977). Validation of regression models: methods and examples.
        Technometrics 19, 415–428.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.spectra([[0, 0], [10, 10], [0, 9], [9, 0], [5, 5], [5, 4]], [1100, 1102])
        >>> split = soil.spec.duplex(2, metric="euclidean")
        >>> split.model, split.test
        (array([1, 0]), array([3, 2]))
        """
        grid, space = SampleGrid.of(self._obj, dim), Space.for_metric(metric, pc, center, scale)
        return _farthest_first("duplex", grid, space, k, group, exclude, _two_starts(grid, init))

    def spxy(
        self,
        k: int,
        y: str | Sequence[str] | ArrayLike,
        *,
        pc: float | None = None,
        group: str | ArrayLike | None = None,
        exclude: ArrayLike | None = None,
        dim: Hashable | None = None,
    ) -> Selection:
        """Pick spectra that cover both the spectra and their properties, by SPXY.

        This is Kennard–Stone on ``d_x / max(d_x) + d_y / max(d_y)``, both Euclidean.

        Parameters
        ----------
        k : int
            How many spectra to pick.
        y : str, list of str or array_like
            Names of coordinates, or a value (or a row of values) for each spectrum. Several
            properties count in their own units. A spectrum that lacks one is excluded.
        pc : int or float, optional
            A number of principal components, or a share of variance. By default, the bands.
        group : str or array_like, optional
            A coordinate's name, or a label for each spectrum. A pick brings its whole group.
        exclude : array_like of bool or int, optional
            A mask or the positions of spectra to leave out. The others keep their positions.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        Selection
            ``details.distance`` is how far each pick was from those before it, from 0 to 2.

        References
        ----------
        Galvão, R. K. H. et al. (2005). A method for calibration and validation subset
        partitioning. Talanta 67, 736–740.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.spectra([[0, 0], [1, 1], [9, 9], [4, 5]], [1100, 1102],
        ...                   coords={"clay": [10, 60, 12, 11]})
        >>> soil.spec.spxy(3, "clay").model
        array([2, 1, 0])
        """
        grid, space = SampleGrid.of(self._obj, dim), Space.for_metric("euclidean", pc)
        return _farthest_first("spxy", grid, space, k, group, exclude, [None], properties(grid, y))


def _farthest_first(
    algorithm: str,
    grid: SampleGrid,
    space: Space,
    k: int,
    group: Any,
    exclude: Any,
    starts: Sequence[np.ndarray | None],
    y: np.ndarray | None = None,
) -> Selection:
    """Grow one set, or DUPLEX's two, from the positions in `starts`. With `y` it is SPXY."""
    k = _checks.integer("k", k, 2 if starts[0] is None else 1)
    if (longest := max(0 if start is None else len(start) for start in starts)) > k:
        raise ValueError(
            f"init has {longest} positions, more than k={k}. They count towards k, so raise k or "
            "give fewer."
        )
    labels = None if group is None else per_spectrum(grid, "group", group)
    known = None if y is None else np.flatnonzero(np.isfinite(y).all(axis=1))
    if known is not None and not known.size:
        raise ValueError("y is missing for every spectrum; choose a property that has values.")

    # Find the usable spectra, and where the starts and the groups are among them.
    samples = enough_samples(grid, k, len(starts), among=known, exclude=exclude)
    rows = [None if start is None else rows_of(samples.positions, start) for start in starts]
    groups = None if labels is None else group_numbers(labels[samples.positions])
    if groups is not None:
        _check_starts_apart(rows, groups)

    # Pick by the max-min rule, in the space of the scores.
    scores = space.points(samples)
    points = scores if y is None else _joined(scores, y[samples.positions])
    model, *test = grow(points, k, rows, groups, algorithm)
    details = {"distance": ("pick", model.distances)}
    if test:
        _check_sizes(k, model, test[0])
        details["test_distance"] = ("test_sample", test[0].distances)
    second = test[0].rows if test else None
    return selection(algorithm, samples, space, scores, model.rows, details, second)


def _two_starts(grid: SampleGrid, init: Any) -> Sequence[np.ndarray | None]:
    if init is None:
        return None, None
    if not hasattr(init, "__len__") or len(init) != 2:
        raise ValueError(f"init must be (model positions, test positions), got {init!r}.")
    starts = [checked_positions(grid, start) for start in init]
    checked_positions(grid, np.concatenate(starts))
    return starts


def _check_starts_apart(starts: Sequence[np.ndarray | None], groups: np.ndarray) -> None:
    """Check that DUPLEX's two sets do not start in the same group."""
    started = [set(groups[start]) for start in starts if start is not None]
    if len(started) == 2 and started[0] & started[1]:
        raise ValueError("init puts one group in both sets; start them in different groups.")


def _check_sizes(k: int, model: GrowingSet, test: GrowingSet) -> None:
    """Check that whole groups did not use up the spectra before both sets were full."""
    if not test.rows:
        raise ValueError(
            named("group") + " leaves nothing for test, the validation set: the groups of the "
            "first calibration picks hold every spectrum. Use smaller groups."
        )
    if min(len(model.rows), len(test.rows)) < k:
        _checks.warn(
            f"The groups ran out with {len(model.rows)} spectra in model and {len(test.rows)} in "
            "test, but " + argument("k", k) + " asks for that many in each. Lower it, or use "
            "smaller groups."
        )


def _joined(x: Points, y: np.ndarray) -> Points:
    """Put spectra and properties side by side, each divided by its largest distance."""
    across_x, across_y = (farthest_pair(points)[1] or 1.0 for points in (x, Points.of(y)))
    return replace(x.then(partial(np.multiply, 1 / across_x)), extra=y / across_y)
