"""Honigs' selection by spectral subtraction."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._advice import argument, named
from .._engine.progress import progress
from .._kernels.elimination import eliminate
from .._model.values import is_percent
from .._space.grid import SampleGrid
from .._space.points import Points, TileMap
from .._space.scores import Space
from .._space.ties import ZERO, first_largest
from .result import Selection, enough_samples, selection

_BANDS = Space.for_metric("euclidean", None)


class HonigsMethods:
    _obj: xr.DataArray

    def honigs(
        self,
        k: int,
        kind: Literal["absorbance", "reflectance", "continuum_removed"] = "absorbance",
        *,
        exclude: ArrayLike | None = None,
        dim: Hashable | None = None,
    ) -> Selection:
        """Pick the spectra with the most distinct absorptions, by Honigs' subtraction.

        Picks the spectrum and band with the largest absolute absorbance, subtracts from every
        spectrum the multiple of that one which clears the band, and repeats. It follows noise
        readily, so smooth the spectra and drop noisy bands first.

        Parameters
        ----------
        k : int
            How many spectra to pick; at most the number of bands.
        kind : {"absorbance", "reflectance", "continuum_removed"}
            What the values x are. The method works on x, −log10(x) or 1 − x. A reflectance of
            zero or less counts as missing, and values with ``units="%"`` are hundredths.
        exclude : array_like of bool or int, optional
            A mask or the positions of spectra to leave out. The others keep their positions.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        Selection
            ``details.bands`` has each pick's band, as a position along the spectral dimension.

        References
        ----------
        Honigs, D. E., Hieftje, G. M., Mark, H. L. and Hirschfeld, T. B. (1985). Unique-sample
        selection via near-infrared spectral subtraction. Analytical Chemistry 57, 2299–2303.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.spectra([[1, 8, 1], [1, 9, 1], [4, 1, 1]], [1100, 1102, 1104])
        >>> split = soil.spec.honigs(2)
        >>> split.model, split.details.bands.values
        (array([1, 2]), array([1, 0]))
        """
        grid, k = SampleGrid.of(self._obj, dim), _checks.integer("k", k, 1)
        convert = _TO_ABSORBANCE[_checks.choice("kind", kind, *_TO_ABSORBANCE)]
        if convert is not None and is_percent(grid.array.attrs):
            convert = partial(_from_percent, convert)
        samples = enough_samples(grid, k, exclude=exclude, convert=convert)
        if k > len(samples.bands):
            raise ValueError(
                argument("k", k)
                + f" asks for more picks than the {len(samples.bands)} usable bands, and each pick "
                "uses up one band. " + named("k") + f" can be at most {len(samples.bands)}."
            )
        model, columns = _subtract(samples.points, k)
        details = {"bands": ("pick", samples.bands[columns])}
        return selection("honigs", samples, _BANDS, samples.points, model, details)


def _subtract(residuals: Points, k: int) -> tuple[list[int], list[int]]:
    """Return the rows and the columns of the first k pivots.

    Residuals that are too large to hold in memory are computed anew in each pass.
    """
    rows: list[int] = []
    columns: list[int] = []
    rounding = 0.0
    with progress("honigs") as report:
        while len(rows) < k:
            # Find the largest absolute residual of each spectrum.
            residuals = residuals.held_if_small()
            peaks = residuals.map(_peak)
            rounding = max(rounding, ZERO * peaks.max())
            if peaks.max() <= rounding:
                raise ValueError(
                    argument("k", k)
                    + f" asks for too many picks: every spectrum is a mixture of the first "
                    f"{len(rows)}. " + named("k") + f" can be at most {len(rows)}."
                )

            # Pick the largest of all, and clear its band in every spectrum.
            rows.append(first_largest(peaks))
            pivot = residuals.take(rows[-1:])[0]
            columns.append(first_largest(np.abs(pivot)))
            residuals = residuals.then(partial(eliminate, pivot, columns[-1]))
            report(len(rows), k)
    return rows, columns


def _peak(tile: np.ndarray) -> np.ndarray:
    return np.abs(tile, out=tile).max(axis=1)


def _from_percent(convert: TileMap, tile: np.ndarray) -> np.ndarray:
    return convert(np.divide(tile, 100, out=tile))


def _from_reflectance(tile: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.negative(np.log10(tile, out=tile), out=tile)


_TO_ABSORBANCE = {
    "absorbance": None,
    "reflectance": _from_reflectance,
    "continuum_removed": partial(np.subtract, 1.0),
}
