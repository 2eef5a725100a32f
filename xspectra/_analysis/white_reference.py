"""Reflectance from counts, by white and dark references."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import _checks as check
from .._advice import named
from .._engine.chunks import whole_spectra
from .._engine.driver import tiles_for
from .._engine.threads import shrinking_jobs, thread_map
from .._engine.tiles import Tile, gathered
from .._kernels.references import referenced
from .._model.matching import on_axis
from .._model.rasters import lasting_encoding
from .._model.reading import argument_spectra
from .._model.record import copy_state
from .._model.stated import with_exposure_divided_out
from .._model.values import is_lazy, is_percent, working_dtype
from .._space.grid import SampleGrid
from .._transforms.arguments import floats
from .._transforms.step import QUANTITY_ATTRS
from .references import reference_for

# At some angles a panel reflects a little more than a perfect diffuser, but never this much.
_BRIGHTEST_PANEL = 1.5


class WhiteReferenceMethods:
    _obj: xr.DataArray

    def white_reference(
        self, white: Any, dark: Any = None, *, panel: Any = 1, dim: Hashable | None = None
    ) -> xr.DataArray:
        """Turn counts into reflectance: (x − dark) / (white − dark) × panel.

        The result is NaN where white ≤ dark. This is no step of a recipe, since each session
        has its own references. They must have the spectra's exposure, and there is a warning if
        ``integration_time`` or ENVI's ``tint`` shows that they do not.

        Parameters
        ----------
        white, dark : DataArray or array_like
            A spectrum, several scans, or frames. Frames are averaged over ``y`` and kept for
            each column ``x``, as a line scanner needs. Scans are averaged, unless they are the
            samples' own: by label or, without labels, by count. A sample whose own scan is
            absent gets missing values, with a warning. `dark` may be a number.
        panel : float or array_like
            The white panel's reflectance, as a number or as a spectrum on these bands. Values
            over 1.5 are taken as percent, with a warning unless their unit says so.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        xarray.DataArray
            The reflectance as a fraction, lazy if the spectra are.

        References
        ----------
        Geladi, Burger and Lestander (2004). Hyperspectral imaging: calibration problems and
        solutions. Chemometrics and Intelligent Laboratory Systems 72, 209–217.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.spectra([600, 350, 90]).spec.white_reference([1100, 1100, 100], dark=100).values
        array([0.5 , 0.25,  nan])
        """
        grid = SampleGrid.of(self._obj, dim)
        array, dim = grid.array, grid.located.dim
        low = reference_for(grid, "dark", 0.0 if dark is None else dark)
        span = reference_for(grid, "white", white) - low
        span = np.where(span > 0, span, np.nan) / _panel(grid, panel)
        if not is_lazy(span) and np.isnan(span).all():
            raise ValueError(
                named("white") + " is nowhere above " + named("dark") + ", but a white reference "
                "must be the brighter one. Check that the two are not swapped."
            )
        source = whole_spectra(array.variable.transpose(..., dim).data)
        if is_lazy(source):
            parts = (_in_chunks_of(source, part) for part in (low, span))
            meta = np.empty((0,) * source.ndim, grid.dtype)
            values = source.map_blocks(partial(_on_block, threaded=False), *parts, meta=meta)
        else:
            values = _on_block(source, low, span, threaded=True)
        result = array.copy(deep=False, data=np.moveaxis(values, -1, array.get_axis_num(dim)))
        stale = (*QUANTITY_ATTRS, "long_name")
        result.attrs = {name: value for name, value in array.attrs.items() if name not in stale}
        result.encoding = lasting_encoding(array)
        copy_state(array, result)
        return with_exposure_divided_out(result)


def _panel(grid: SampleGrid, panel: Any) -> Any:
    """Return the panel's reflectance as a fraction: one number, or one for each band."""
    values: Any
    if np.ndim(panel) == 0:
        values = check.number("panel", panel, above=0)
    else:
        values, labels = argument_spectra(panel)
        values = on_axis("panel", floats("panel", values), labels, grid.located.axis)
        if (values <= 0).any():
            raise ValueError(
                f"panel must be above 0, got {np.nanmin(values):g}; make those bands NaN."
            )
    if isinstance(panel, xr.DataArray | pd.Series) and is_percent(panel.attrs):
        return values / 100
    if np.any(values > _BRIGHTEST_PANEL):
        check.warn(
            f"panel reaches {np.nanmax(values):g}, but a panel's reflectance is at most about 1, "
            "so it is taken as percent. Give it as a fraction, such as panel=0.99."
        )
        return values / 100
    return values


def _in_chunks_of(source: Any, values: Any) -> Any:
    import dask.array as da

    sizes = zip(values.shape, source.chunks, strict=True)
    return da.asarray(values).rechunk(tuple(1 if size == 1 else chunks for size, chunks in sizes))


def _on_block(block: np.ndarray, dark: np.ndarray, span: np.ndarray, threaded: bool) -> np.ndarray:
    dtype, bands = working_dtype(block.dtype), block.shape[-1]
    dark, span = np.broadcast_arrays(dark, span)
    numbers = np.arange(span.size // bands).reshape(span.shape[:-1])
    rows = np.broadcast_to(numbers, block.shape[:-1]).flatten()
    tables = [np.array(part, dtype, order="C").reshape(-1, bands) for part in (dark, span)]
    out = np.empty((len(rows), bands), dtype)

    def run(tiles: Sequence[Tile]) -> None:
        for start, tile in gathered(tiles, dtype):
            part = slice(start, start + len(tile))
            referenced(tile, out[part], rows[part], *tables)

    tiles = tiles_for(block, ())
    thread_map(run, shrinking_jobs(tiles) if threaded else [tiles])
    return out.reshape(block.shape)
