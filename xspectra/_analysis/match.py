"""The nearest spectrum of a library."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .. import _checks as check
from .._engine.blas import serial_blas
from .._engine.driver import Stage
from .._model.classes import class_attrs, labels_at
from .._space.grid import SampleGrid
from .._transforms.stages import take_stage
from .library import library_for
from .maps import labelled, staged, warn_if_empty

# The fewest shared bands over which a distance says anything.
_FEWEST_BANDS = {"angle": 2, "correlation": 3, "euclidean": 1}
_DISTANCE_ATTRS = {
    "angle": {"long_name": "spectral angle", "units": "radian"},
    "correlation": {"long_name": "one minus the correlation", "units": "1"},
    "euclidean": {"long_name": "Euclidean distance"},
}
_BATCH_VALUES = 2**17
_MIN_BATCH_ROWS = 16
_ROUNDING = 16 * float(np.finfo(np.float64).eps)


class MatchMethods:
    _obj: xr.DataArray

    def match(
        self, library: Any, *, metric: str = "angle", dim: Hashable | None = None
    ) -> xr.Dataset:
        """Find each spectrum's nearest in a library, over the bands that both have.

        Parameters
        ----------
        library : DataArray, DataFrame or array_like
            Spectra of the same quantity. On another axis they are resampled, with
            `resample_fwhm` if these spectra have ``fwhm`` and else with `resample`, but not into
            their gaps or beyond their ends.
        metric : {"angle", "correlation", "euclidean"}
            The spectral angle in radians, 1 − r, or the Euclidean distance. Only the last
            depends on the scale of the values.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        xarray.Dataset
            For each spectrum, and lazy if the input is: the nearest one's ``index`` in the
            library (the lowest of a tie), its ``label`` and its ``distance``. Without data the
            index is −1, a label that is text is empty, and numbers are NaN.

        References
        ----------
        Kruse et al. (1993). The Spectral Image Processing System (SIPS): interactive
        visualization and analysis of imaging spectrometer data. Remote Sensing of Environment
        44, 145–163.

        Examples
        --------
        >>> import xspectra as xs
        >>> known = xs.spectra([[1, 2, 3], [1, 1, 6]], coords={"sample": ["soil", "grass"]})
        >>> xs.spectra([[0.1, 0.1, 0.5], [0.2, 0.4, 0.6]]).spec.match(known).label.values
        array(['grass', 'soil'], dtype=object)
        """
        metric = check.choice("metric", metric, *_FEWEST_BANDS)
        grid = SampleGrid.of(self._obj, dim)
        values, bands, labels = library_for(grid, library, fewest_bands=_FEWEST_BANDS[metric])
        stages = [take_stage(bands)] if len(bands) < len(grid.located.axis) else []
        found = staged(grid, [*stages, Stage(2, (_Search(values, metric),))])
        index, distance = (found.isel({grid.located.dim: column}).data for column in (0, 1))
        index = index.astype(np.int32)
        # Several library spectra may share a label, and are then one class.
        classes = dict.fromkeys(labels if labels.dtype.kind in "fiu" else map(str, labels))
        label_attrs = {"long_name": "nearest library spectrum", **class_attrs(classes)}
        variables = {
            "index": (index, {"long_name": "position in the library, or -1"}),
            "label": (labels_at(labels, index), label_attrs),
            "distance": (distance, _DISTANCE_ATTRS[metric]),
        }
        result = {name: xr.Variable(grid.dims, *one) for name, one in variables.items()}
        warn_if_empty(
            result["distance"],
            "No spectrum was matched. The spectra may be flat, or have no values in the library's "
            "bands.",
        )
        return labelled(grid, result)


class _Search:
    """Matrix products find the nearest spectrum, and direct differences give its distance.

    Missing values are zeros with a weight of 0. Weights that all rows share are a single row,
    so that complete spectra cost one product.
    """

    def __init__(self, library: np.ndarray, metric: str) -> None:
        self.metric = metric
        # Distances do not change with the origin, and near the data they lose no digits.
        self.origin = np.nanmean(library, axis=0) if metric == "euclidean" else None
        self.values, self.weights = self._prepared(library, np.isfinite(library))
        self.squares = self.values**2

    def __call__(self, x: np.ndarray, out: np.ndarray) -> None:
        out[:] = -1, np.nan
        finite = np.isfinite(x)
        usable = np.flatnonzero(finite.any(axis=1))
        size = max(_MIN_BATCH_ROWS, _BATCH_VALUES // max(self.values.shape))
        with serial_blas(), np.errstate(all="ignore"):
            for start in range(0, len(usable), size):
                rows = usable[start : start + size]
                values, weights = self._prepared(x[rows], finite[rows])
                nearest = self._nearest(values, weights)
                distance = self._distance(values, weights, nearest)
                found = (nearest >= 0) & np.isfinite(distance)
                out[rows[found]] = np.column_stack([nearest, distance])[found]

    def _prepared(self, x: np.ndarray, finite: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values = x.astype(np.float64)
        if self.metric == "correlation":  # about a value of its own, a flat spectrum is exactly 0
            values -= values[np.arange(len(x)), finite.argmax(axis=1), None]
        elif self.origin is not None:
            values -= self.origin
        if not finite.all():
            np.copyto(values, 0.0, where=~finite)
        return values, (finite[:1] if (finite == finite[0]).all() else finite).astype(np.float64)

    def _nearest(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        products, count = x @ self.values.T, weights @ self.weights.T
        ours, theirs = (x * x) @ self.weights.T, weights @ self.squares.T
        if self.metric == "correlation":
            our_sum, their_sum = x @ self.weights.T, weights @ self.values.T
            products -= our_sum * their_sum / count
            ours, theirs = _centred(ours, our_sum, count), _centred(theirs, their_sum, count)
        if self.metric == "euclidean":
            size = ours + theirs
            scores = 2 * products - size
        else:
            scores = products / (np.sqrt(ours) * np.sqrt(theirs))
            size = np.ones((1, 1))
        np.copyto(
            scores, -np.inf, where=~np.isfinite(scores) | (count < _FEWEST_BANDS[self.metric])
        )
        best = scores.argmax(axis=1)[:, None]
        top = np.take_along_axis(scores, best, 1)
        slack = _ROUNDING * np.take_along_axis(np.broadcast_to(size, scores.shape), best, 1)
        return np.where(top[:, 0] > -np.inf, (scores >= top - slack).argmax(axis=1), -1)

    def _distance(self, x: np.ndarray, weights: np.ndarray, nearest: np.ndarray) -> np.ndarray:
        y = self.values[nearest]
        shared = weights * (self.weights if len(self.weights) == 1 else self.weights[nearest])
        is_whole = shared.all()
        for one in (x, y):
            if self.metric == "correlation":
                one -= ((one * shared).sum(axis=1) / shared.sum(axis=1))[:, None]
            if not is_whole:
                one *= shared
            if self.metric != "euclidean":
                one /= _lengths(one)[:, None]
        chord = _lengths(np.subtract(x, y, out=x))
        if self.metric == "angle":  # the cosine of a small angle has lost half of its digits
            return 2 * np.arcsin(np.minimum(chord / 2, 1))
        return chord**2 / 2 if self.metric == "correlation" else chord


def _centred(squares: np.ndarray, total: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Squared deviations from the mean; NaN if rounding is all that there is."""
    deviations = squares - total**2 / count
    return np.where(deviations > _ROUNDING * squares, deviations, np.nan)


def _lengths(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))
