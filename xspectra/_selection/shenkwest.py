"""Shenk and Westerhaus' SELECT."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._advice import Advice
from .._engine.progress import progress
from .._space.components import checked_pc
from .._space.grid import SampleGrid
from .._space.neighbours import Neighbourhood
from .._space.samples import Samples
from .._space.scores import Space
from .._space.ties import tied_from
from .result import Selection, selection

_OUTLIER_DISTANCE = 3
_WORTH_REBUILDING = 1024


class ShenkWestMethods:
    _obj: xr.DataArray

    def shenkwest(
        self,
        min_distance: float = 0.6,
        *,
        pc: float = 0.95,
        remove_outliers: bool = False,
        keep_isolated: bool = False,
        center: bool = True,
        scale: bool = False,
        exclude: ArrayLike | None = None,
        dim: Hashable | None = None,
    ) -> Selection:
        """Pick one spectrum for each neighbourhood, the most crowded first, by SELECT.

        Picks the spectrum with the most remaining neighbours and removes it with them, until
        none has a neighbour. Distance is the squared distance of standardised scores, divided
        by their number.

        Parameters
        ----------
        min_distance : float
            Spectra closer than this are neighbours. A smaller value gives more picks.
        pc : int or float
            A number of principal components or, below 1, a share of the variance.
        remove_outliers : bool
            Whether to pass over the spectra that are more than 3 from the centre.
        keep_isolated : bool
            Whether to append the spectra left without a neighbour to ``model``.
        center, scale : bool
            Whether the PCA centres each band, and scales it to unit variance.
        exclude : array_like of bool or int, optional
            A mask or the positions of spectra to leave out. The others keep their positions.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        Selection
            The details have the number of ``neighbours`` that each pick removed, and the
            positions of the ``isolated`` spectra and of the ``outliers``.

        References
        ----------
        Shenk, J. S. and Westerhaus, M. O. (1991). Population definition, sample selection, and
        calibration procedures for near infrared reflectance spectroscopy. Crop Science 31,
        469–474.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.spectra([[0], [1], [20], [21], [22], [60]], [1100])
        >>> split = soil.spec.shenkwest(0.1, pc=1)
        >>> split.model, split.details.isolated.values
        (array([2, 0]), array([5]))
        """
        grid, space = (
            SampleGrid.of(self._obj, dim),
            Space.standardised(checked_pc(pc), center, scale),
        )
        min_distance = _checks.number("min_distance", min_distance, above=0)
        remove_outliers = _checks.flag("remove_outliers", remove_outliers)
        keep_isolated = _checks.flag("keep_isolated", keep_isolated)
        samples = Samples.of(grid, exclude=exclude)
        points = space.points(samples)
        scores = points.matrix()

        outlying = np.zeros(len(scores), bool)
        if remove_outliers:
            from_centre = points.nearest(scores.mean(axis=0)[None]) ** 2 / points.width
            outlying = tied_from(from_centre) > _OUTLIER_DISTANCE
        limit = tied_from(min_distance * points.width)
        model, neighbours, isolated = _select(scores, np.flatnonzero(~outlying), limit)
        if keep_isolated:
            model, neighbours = model + isolated.tolist(), neighbours + [0] * len(isolated)
        if not model:
            _checks.warn(
                Advice(
                    f"No spectrum has a neighbour within min_distance={min_distance:g}, so none is "
                    "picked; raise it, or pass keep_isolated=True.",
                    "No spectrum has a near neighbour, so none is picked; use --method kenstone.",
                )
            )
        details = {
            "neighbours": ("pick", np.array(neighbours, np.intp)),
            "isolated": ("isolated_sample", samples.positions[isolated]),
            "outliers": ("outlier_sample", samples.positions[outlying]),
        }
        return selection("shenkwest", samples, space, points, model, details)


def _select(
    scores: np.ndarray, rows: np.ndarray, limit: float
) -> tuple[list[int], list[int], np.ndarray]:
    """Return the picks among `rows`, how many neighbours each had, and the rows left over."""
    model: list[int] = []
    neighbours: list[int] = []
    index, left = Neighbourhood(scores, rows), len(rows)
    with progress("shenkwest") as report:
        # A remaining row counts itself; any other slot stays at 0 or below.
        index.count_each_other(limit, lambda share: report(share, 2))
        while (most := index.counts.max()) > 1:
            # Pick the first of the rows with the most neighbours, and remove it with them.
            model.append(index.rows[index.counts == most].min())
            neighbours.append(most - 1)
            gone = np.flatnonzero(index.around(scores[model[-1]], limit) & (index.counts > 0))
            removed = scores[index.rows[gone]]
            index.counts[gone] = 0
            left -= len(gone)
            if not left:
                break
            # The rows that are left lose these as neighbours. A smaller index counts faster.
            if len(index.rows) > max(1.3 * left, _WORTH_REBUILDING):
                index = _remaining(scores, index)
            index.count(removed, limit, -1)
            report(2 * len(rows) - left, 2 * len(rows))
    return model, neighbours, np.sort(index.rows[index.counts > 0])


def _remaining(scores: np.ndarray, index: Neighbourhood) -> Neighbourhood:
    """Build an index of only the rows that are left, with their counts."""
    alive = index.counts > 0
    by_row = np.zeros(len(scores) + 1, np.int32)  # an empty slot, row −1, finds the last entry
    by_row[index.rows[alive]] = index.counts[alive]
    smaller = Neighbourhood(scores, index.rows[alive])
    smaller.counts[:] = by_row[smaller.rows]
    return smaller
