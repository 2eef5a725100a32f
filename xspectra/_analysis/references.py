"""White and dark references, laid out so that they broadcast against the spectra."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .._model.matching import on_axis
from .._model.reading import argument_spectra, interpret
from .._model.values import is_lazy
from .._space.samples import SampleGrid
from .._transforms.arguments import floats


def reference_for(grid: SampleGrid, name: str, given: Any) -> Any:
    """float64 values over the grid's dimensions and then the bands; size 1 where all share them.

    They are lazy only if both the reference and the spectra are.
    """
    if isinstance(given, xr.DataArray) and given.ndim:
        dim = grid.located.dim if grid.located.dim in given.dims else None
        array, found = interpret(given, given.dims[0] if given.ndim == 1 else dim)
        array, labels = array.transpose(..., found.dim), found.labels
    else:
        values, labels = argument_spectra(given)
        array = _with_dims(grid, name, values)
    if not array.size:
        raise ValueError(f"{name} is empty: its sizes are {dict(array.sizes)}.")
    *dims, bands = array.dims
    averaged = []
    for dim in dims:
        paired = None if _counts_scans(grid, array, dim) else _paired(grid, name, array, dim)
        if paired is None:
            averaged.append(dim)
        else:
            array = paired
    mean = _mean(array.variable, [dim for dim in averaged if dim in array.dims])
    sizes = {dim: mean.sizes.get(dim, 1) for dim in grid.dims}
    values = mean.set_dims(sizes | {bands: mean.sizes[bands]}).data
    if is_lazy(values) and not is_lazy(grid.array.data):
        values = values.compute()
    return on_axis(name, values, labels, grid.located.axis)


def _with_dims(grid: SampleGrid, name: str, values: Any) -> xr.DataArray:
    """Plain values are a number, a spectrum, a line of spectra, or frames."""
    if not is_lazy(values):
        is_number = np.ndim(values) == 0
        values = floats(name, values, max(1, np.ndim(values)))
        values = values.repeat(len(grid.located.axis)) if is_number else values
    if values.ndim > 3:
        raise ValueError(f"{name} has shape {values.shape}; give a spectrum, or (y, x, bands).")
    across = "x" if "x" in grid.dims else ("scan", *grid.dims)[-1]
    dims = ("frame", across, grid.located.dim)
    return xr.DataArray(values, dims=dims[-values.ndim :])


def _counts_scans(grid: SampleGrid, array: xr.DataArray, dim: Hashable) -> bool:
    """Whether the dimension runs over repeated measurements, whatever the spectra's own does."""
    is_line = array.ndim > 2 and {"y", "x"}.isdisjoint(array.dims) and dim == array.dims[0]
    return dim == "y" or is_line or (dim not in grid.dims and dim != "x")


def _paired(grid: SampleGrid, name: str, array: xr.DataArray, dim: Hashable) -> xr.DataArray | None:
    """The reference of each of the spectra's columns or samples; None if it is to be averaged."""
    ours, theirs = grid.array.coords.variables.get(dim), array.indexes.get(dim)
    size, is_column = array.sizes[dim], dim == "x" or array.ndim > 2
    if size == 1:
        return None
    if ours is None or theirs is None:
        if size == grid.array.sizes.get(dim):
            return array
    elif theirs.equals(grid.array.indexes.get(dim)):
        return array
    elif theirs.is_unique and ((rows := theirs.get_indexer(np.ravel(ours))) >= 0).all():
        return array.isel({dim: rows if dim in grid.dims else rows[0]})
    if not is_column and len(grid.dims) < 2:
        return None
    raise ValueError(
        f"{name} has {size} columns along {dim!r}, which are not those of the spectra "
        f"({dict(grid.array.sizes)}). Cut both to the same columns, with the same labels or none; "
        f"or, for one reference for all pixels, pass {name}.mean({dim!r})."
    )


def _mean(variable: xr.Variable, dims: list[Hashable]) -> xr.Variable:
    if not is_lazy(variable.data):  # most frames lack nothing, and need a single pass
        with np.errstate(invalid="ignore"):
            mean = variable.reduce(np.mean, dims, dtype=np.float64)
        if np.isfinite(mean.data).all():
            return mean
    finite: Any = np.isfinite(variable)
    total = variable.where(finite, 0).sum(dims, dtype=np.float64, skipna=False)
    count = finite.sum(dims)
    return total / count.where(count > 0)
