"""The minimum noise fraction transform of a cube."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

from .. import _checks as check
from .._engine.blas import serial_blas
from .._engine.chunks import whole_spectra
from .._engine.driver import Stage, run_stages
from .._model.packing import RANGE_ATTRS
from .._model.record import copy_state
from .._space.grid import SampleGrid
from .._transforms.stages import take_stage
from .maps import labelled, staged
from .noise import ImageScatter, image_scatter

# Eigenvalues under this share of the largest are the rounding of the covariance.
_NEGLIGIBLE = 1e-13


class MnfMethods:
    _obj: xr.DataArray

    def mnf(self, components: int, *, dim: Hashable | None = None) -> xr.Dataset:
        """Minimum noise fraction: a cube's components in order of signal to noise.

        The noise's covariance is half that of the differences between each pixel and its
        neighbour one line down and one column on. Both covariances are computed at once, in one
        pass, without the bands that no pixel has and then without pixels that lack a band.

        Parameters
        ----------
        components : int
            The number of components to keep.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        xarray.Dataset
            ``scores``, whose noise has variance 1; ``snr``, each component's variance less that
            1; and ``denoised``, the cube rebuilt from the scores. Lazy if the cube is.

        References
        ----------
        Green, Berman, Switzer and Craig (1988). A transformation for ordering multispectral data
        in terms of image quality with implications for noise removal. IEEE Transactions on
        Geoscience and Remote Sensing 26, 65–74.

        Examples
        --------
        >>> import xspectra as xs
        >>> found = xs.tutorial.scene(40, 50).spec.mnf(8)
        >>> found.scores.shape, found.denoised.shape
        ((40, 50, 8), (40, 50, 209))
        """
        count = check.integer("components", components, 1)
        grid = SampleGrid.of(self._obj, dim)
        array, dim = grid.array, grid.located.dim
        check.unused_dim("component", array.dims)
        if count > array.sizes[dim]:
            raise ValueError(f"components={count} exceeds the {array.sizes[dim]} bands; lower it.")
        image = array.variable.transpose(..., *_image_dims(grid), dim)
        scatter = image_scatter(whole_spectra(image.data))
        variances, forward = _components(scatter, count, grid.dtype)

        bands = np.flatnonzero(scatter.bands)
        stages = [take_stage(bands)] if len(bands) < len(scatter.bands) else []
        scores = staged(grid, [*stages, Stage(count, (_project, scatter.pixels.mean, forward))])
        # The regression of the bands on the scores, which also holds where noise is singular.
        back = np.full((count + 1, len(scatter.bands)), np.nan)
        back[:-1, bands] = forward.T @ scatter.pixels.covariance / variances[:, None]
        back[-1, bands] = scatter.pixels.mean
        denoised = run_stages(scores, dim, [Stage(back.shape[1], (_rebuild, back))])

        attrs = {name: value for name, value in array.attrs.items() if name not in RANGE_ATTRS}
        variables = {
            "scores": xr.Variable(
                (*grid.dims, "component"),
                scores.transpose(..., dim).data,
                {"long_name": "minimum noise fraction scores"},
            ),
            "snr": xr.Variable("component", variances - 1, {"long_name": "signal to noise ratio"}),
            "denoised": xr.Variable(array.dims, denoised, attrs),
            "component": xr.Variable("component", np.arange(1, count + 1)),
        }
        result = labelled(grid, variables)
        copy_state(array, result.variables["denoised"])
        return result


def _image_dims(grid: SampleGrid) -> tuple[Hashable, ...]:
    dims = ("y", "x") if {"y", "x"} <= set(grid.dims) else grid.dims[-2:]
    if len(dims) < 2 or not grid.size or min(grid.array.sizes[dim] for dim in dims) < 2:
        raise ValueError(
            "mnf needs an image of two or more lines and columns, whose neighbouring pixels show "
            f"the noise; got the sizes {dict(grid.array.sizes)}. For a table, use pca."
        )
    return dims


def _components(
    scatter: ImageScatter, count: int, dtype: np.dtype
) -> tuple[np.ndarray, np.ndarray]:
    """Return the variances of the first components, and their weights as (bands, components)."""
    bands, pairs = np.count_nonzero(scatter.bands), scatter.differences.rows
    if not bands or pairs <= bands:
        raise ValueError(
            "Estimating the noise needs more complete pairs of neighbouring pixels than bands, "
            f"but there are {pairs if bands else 0} pairs for {bands} usable bands. Use a larger "
            "image, or fewer bands: .spec.binning merges them, and .spec.drop_bands removes "
            "patchy ones."
        )
    total, noise = scatter.pixels.covariance, scatter.differences.covariance / 2
    # In units of each band's size, rounding is alike in all of them.
    size = np.sqrt(scatter.pixels.mean**2 + np.diag(total))
    size[size == 0] = 1
    with serial_blas():
        levels, directions = np.linalg.eigh(noise / np.outer(size, size))
        # Constant bands, SNV and smoothing all leave directions without noise.
        noisy = levels > max(_NEGLIGIBLE * levels[-1], float(np.finfo(dtype).eps) ** 2)
        if count > noisy.sum():
            raise ValueError(
                f"components={count} exceeds the {noisy.sum()} independent directions of the noise "
                "(the rank of its covariance). Lower it, or give the cube before any smoothing."
            )
        whitening = directions[:, noisy] / np.sqrt(levels[noisy]) / size[:, None]
        variances, rotation = np.linalg.eigh(whitening.T @ total @ whitening)
    forward = whitening @ rotation[:, ::-1][:, :count]
    forward *= np.sign(forward[np.abs(forward).argmax(axis=0), range(count)])
    return variances[::-1][:count], forward


def _project(x: np.ndarray, out: np.ndarray, mean: np.ndarray, forward: np.ndarray) -> None:
    with serial_blas(), np.errstate(invalid="ignore"):
        out[:] = (x - mean) @ forward
    out[~np.isfinite(out).all(axis=1)] = np.nan


def _rebuild(scores: np.ndarray, out: np.ndarray, back: np.ndarray) -> None:
    """The last row of `back` is the mean."""
    with serial_blas():
        np.add(scores @ back[:-1], back[-1], out=out, casting="same_kind")
