"""Anomalies and targets, scored against a scene's mean and covariance."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .. import _checks as check
from .._advice import argument, transform
from .._engine.blas import serial_blas
from .._engine.driver import Stage, staged_tiles, tiles_for, unchained
from .._engine.streaming import reduce_blocks
from .._model.values import working_dtype
from .._space.grid import SampleGrid
from .._transforms.stages import take_stage
from .library import library_for
from .maps import labelled, staged
from .noise import Scatter
from .scale_check import warn_of_other_scale

_LONG_NAMES = {
    "rx": "squared Mahalanobis distance (RX)",
    "ace": "adaptive cosine estimator (ACE)",
    "matched": "matched filter score",
}
# Variances under this share of the largest are the rounding error of the covariance.
_NEGLIGIBLE = 1e-14
_ROUNDING_OF_SUMS = 1e-12
# A target is the scene's mean if it is within this Mahalanobis distance of it.
_AT_THE_MEAN = 1e-6


class DetectMethods:
    _obj: xr.DataArray

    def detect(
        self, target: Any = None, *, method: str | None = None, dim: Hashable | None = None
    ) -> xr.DataArray:
        """Score each pixel as an anomaly, or by its likeness to a target.

        The background is the mean and covariance of all the spectra, of every date if there are
        several. It is computed at once, in one streaming pass, without the bands that no spectrum
        has and then without the spectra that lack a band. Those spectra get NaN.

        Parameters
        ----------
        target : DataArray, Series, DataFrame or array_like, optional
            The spectrum to look for, or several. On another axis it is resampled, as for `match`.
        method : {"rx", "ace", "matched"}, optional
            ``"rx"``, the default without a target, is the squared Mahalanobis distance from the
            mean; ordinary pixels score about the number of bands. ``"ace"``, the default with a
            target, is the squared cosine between pixel and target after whitening, from 0 to 1.
            ``"matched"`` is the matched filter, which is 0 at the mean and 1 at the target.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        xarray.DataArray
            The scores, named for the method and lazy if the input is. Several targets are scored
            one by one, along ``target``.

        References
        ----------
        Reed and Yu (1990). Adaptive multiple-band CFAR detection of an optical pattern with
        unknown spectral distribution. IEEE Transactions on Acoustics, Speech, and Signal
        Processing 38, 1760–1770.

        Kraut and Scharf (1999). The CFAR adaptive subspace detector is a scale-invariant GLRT.
        IEEE Transactions on Signal Processing 47, 2538–2541.

        Examples
        --------
        >>> import xspectra as xs
        >>> cube = xs.tutorial.scene(40, 50)
        >>> scores = cube.spec.detect(cube[20, 25], method="matched")
        >>> scores.shape, round(scores[20, 25].item(), 3)
        ((40, 50), 1.0)
        """
        method = _checked_method(method, target)
        grid = SampleGrid.of(self._obj, dim)
        bands = np.arange(len(grid.located.axis))
        if target is not None:
            library = library_for(grid, target, name="target")
            shared = np.isfinite(library.values).all(axis=0)
            targets, bands = library.values[:, shared], library.bands[shared]
            if not len(bands):
                raise ValueError("The targets have no band in common; detect them one by one.")
        present, background = _background(grid, bands)
        whitening = _whitening(background, grid.dtype)

        if target is None:
            stage = Stage(1, (_rx, background.mean, whitening))
        else:
            typical = np.sqrt(background.mean**2 + np.diag(background.covariance))
            warn_of_other_scale(typical[None], targets[:, present], "target")
            whitened = (targets[:, present] - background.mean) @ whitening
            stage = _target_stage(method, background.mean, whitening, whitened)
        scores = staged(grid, [*_taking(bands[present], grid), stage])
        values, attrs = scores.transpose(..., grid.located.dim).data, {"units": "1"}
        attrs["long_name"] = _LONG_NAMES[method]
        if stage.width == 1:
            return labelled(grid, {method: xr.Variable(grid.dims, values[..., 0], attrs)})[method]
        check.unused_dim("target", grid.dims)
        variables = {
            method: xr.Variable((*grid.dims, "target"), values, attrs),
            "target": xr.Variable("target", library.labels),
        }
        return labelled(grid, variables)[method]


def _checked_method(method: str | None, target: Any) -> str:
    if method is None:
        return "rx" if target is None else "ace"
    check.choice("method", method, *_LONG_NAMES)
    if method == "rx" and target is not None:
        raise ValueError(
            argument("method", "rx") + " finds anomalies, and takes no target. Leave the target "
            "out, or choose 'ace' or 'matched'."
        )
    if method != "rx" and target is None:
        raise ValueError(
            argument("method", method) + " needs a target spectrum. To find anomalies, choose 'rx'."
        )
    return method


def _taking(bands: np.ndarray, grid: SampleGrid) -> list[Stage]:
    return [take_stage(bands)] if len(bands) < len(grid.located.axis) else []


def _background(grid: SampleGrid, bands: np.ndarray) -> tuple[np.ndarray, Scatter]:
    """Return which of `bands` any spectrum has, and the scatter of the spectra with all those."""
    source, pending = unchained(grid.array.variable, grid.located.dim)
    summarise = partial(
        _background_of_block, stages=(*pending, *_taking(bands, grid)), width=len(bands)
    )
    present, pixels = reduce_blocks(source, summarise, _Background.plus, "Background")
    width = np.count_nonzero(present)
    if not width:
        raise ValueError("There is no background to score against: every value is missing.")
    if pixels.rows <= width + 1:
        raise ValueError(
            f"The covariance of {width} bands needs more than {width + 1} spectra that have them "
            f"all, but there are {pixels.rows}. Use a larger image, or fewer bands: "
            + transform("binning(size=4)")
            + " merges them, and "
            + transform("drop_bands(...)")
            + " removes patchy ones."
        )
    return present, pixels


class _Background(NamedTuple):
    """The bands that any spectrum has, and the scatter of the spectra that have them all."""

    present: np.ndarray
    scatter: Scatter

    @classmethod
    def of(cls, tile: np.ndarray) -> _Background:
        finite = np.isfinite(tile)
        present = finite.any(axis=0)
        if not (present.all() and finite.all()):
            tile = tile.compress(present, axis=1)[finite.compress(present, axis=1).all(axis=1)]
        return cls(present, Scatter.of(tile.astype(np.float64)))

    def plus(self, other: _Background) -> _Background:
        present = self.present | other.present
        # A part that lacks a band which the other has holds no complete spectrum.
        complete = [part.scatter for part in (self, other) if (part.present == present).all()]
        complete = complete or [Scatter.of(np.empty((0, np.count_nonzero(present))))]
        return _Background(present, reduce(Scatter.plus, complete))


def _background_of_block(block: np.ndarray, stages: Sequence[Stage], width: int) -> _Background:
    tiles = staged_tiles(tiles_for(block, stages), stages, working_dtype(block.dtype))
    with serial_blas():
        nothing = _Background.of(np.empty((0, width)))
        return reduce(_Background.plus, map(_Background.of, tiles), nothing)


def _whitening(background: Scatter, dtype: np.dtype) -> np.ndarray:
    """Return the matrix W, of bands by directions, for which (x − mean) W has unit covariance."""
    covariance = background.covariance
    # In units of each band's size, rounding is alike in all of them.
    size = np.sqrt(background.mean**2 + np.diag(covariance))
    size[size == 0] = 1
    with serial_blas():
        variances, directions = np.linalg.eigh(covariance / np.outer(size, size))
    # Constant or repeated bands, SNV and smoothing all leave directions without variance.
    rounding = max(float(np.finfo(dtype).eps), _ROUNDING_OF_SUMS)
    varies = variances > max(_NEGLIGIBLE * variances[-1], rounding**2)
    if not varies.any():
        raise ValueError("All the spectra are the same, so none can stand out from the others.")
    return directions[:, varies] / np.sqrt(variances[varies]) / size[:, None]


def _target_stage(
    method: str, mean: np.ndarray, whitening: np.ndarray, whitened_targets: np.ndarray
) -> Stage:
    lengths = np.linalg.norm(whitened_targets, axis=1)
    if lengths.min() < _AT_THE_MEAN:
        raise ValueError("The target equals the scene's mean, so nothing sets it apart.")
    if method == "ace":
        return Stage(len(lengths), (_ace, mean, whitening, whitened_targets.T / lengths))
    return Stage(len(lengths), (_matched, mean, whitening @ whitened_targets.T / lengths**2))


def _projected(x: np.ndarray, mean: np.ndarray, weights: np.ndarray) -> np.ndarray:
    with serial_blas(), np.errstate(invalid="ignore"):
        return (x - mean) @ weights


def _store(scores: np.ndarray, out: np.ndarray) -> None:
    out[:] = np.where(np.isfinite(scores), scores, np.nan)


def _rx(x: np.ndarray, out: np.ndarray, mean: np.ndarray, whitening: np.ndarray) -> None:
    whitened = _projected(x, mean, whitening)
    _store(np.einsum("ij,ij->i", whitened, whitened)[:, None], out)


def _ace(
    x: np.ndarray, out: np.ndarray, mean: np.ndarray, whitening: np.ndarray, directions: np.ndarray
) -> None:
    whitened = _projected(x, mean, whitening)
    squares = np.einsum("ij,ij->i", whitened, whitened)[:, None]
    with serial_blas(), np.errstate(invalid="ignore"):
        # A pixel at the very mean has no direction, and scores 0.
        cosines = (whitened @ directions) ** 2 / np.maximum(squares, np.finfo(float).tiny)
    _store(np.minimum(cosines, 1), out)


def _matched(x: np.ndarray, out: np.ndarray, mean: np.ndarray, weights: np.ndarray) -> None:
    _store(_projected(x, mean, weights), out)
