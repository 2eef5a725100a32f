"""The argument ``exclude``: which spectra the user leaves out."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

if TYPE_CHECKING:
    from .samples import SampleGrid

_WAY_OUT = "give True or False for each spectrum, or the positions of those to leave out"


def exclusion_mask(grid: "SampleGrid", exclude: Any) -> np.ndarray:
    """True at each flat position that a mask, or a list of positions, leaves out."""
    if isinstance(exclude, xr.DataArray):
        exclude = exclude.compute()
    values = np.asarray(list(exclude) if isinstance(exclude, set | frozenset) else exclude)
    if values.dtype == object:  # pandas' nullable types
        values = np.array(values.tolist())
    if values.dtype != bool:
        return _at_positions(grid, values)
    if isinstance(exclude, pd.Series) and len(grid.dims) == 1:
        name = exclude.index.name
        labels = grid.array.indexes.get(grid.dims[0])
        if name in grid.array.coords and grid.array[name].dims == grid.dims:
            labels = grid.array[name].to_index()
        return values[_matched(exclude.index, labels, grid.size, grid.dims[0])]
    if isinstance(exclude, pd.Series) and set(exclude.index.names) == set(grid.dims):
        return exclusion_mask(grid, exclude.to_xarray())
    if isinstance(exclude, xr.DataArray) and exclude.ndim == len(grid.dims) == 1:
        exclude = exclude if grid.located.dim in exclude.dims else _along(exclude, grid.dims[0])
    if isinstance(exclude, xr.DataArray):
        return _on_grid(grid, exclude)
    if values.shape not in (grid.shape, (grid.size,)):
        raise ValueError(
            f"exclude has shape {values.shape}, but there are {grid.size} spectra in shape "
            f"{grid.shape}; {_WAY_OUT}."
        )
    return values.ravel()


def _along(mask: xr.DataArray, dim: Hashable) -> xr.DataArray:
    if mask.dims == (dim,):
        return mask
    labels = mask.indexes.get(mask.dims[0])
    return xr.DataArray(mask.values, None if labels is None else {dim: labels.values}, [dim])


def _on_grid(grid: "SampleGrid", mask: xr.DataArray) -> np.ndarray:
    if not set(mask.dims) <= set(grid.dims):
        raise ValueError(
            f"exclude has the dimensions {mask.dims}, but the samples have {grid.dims}; {_WAY_OUT}."
        )
    sizes = dict(zip(grid.dims, grid.shape, strict=True))
    labels = {dim: grid.array.indexes.get(dim) for dim in mask.indexes}
    order = {
        dim: _matched(mask.get_index(dim), labels.get(dim), sizes[dim], dim) for dim in mask.dims
    }
    return mask.variable.isel(order).set_dims(sizes).values.ravel()


def _matched(given: pd.Index, labels: pd.Index | None, size: int, dim: Hashable) -> np.ndarray:
    """Where each spectrum is in the mask: by label if both have labels, else by order."""
    if labels is not None and not given.equals(labels):
        if not given.is_unique:
            raise ValueError(
                f"exclude repeats the label {given[given.duplicated()][0]!r}, and its labels are "
                "not those of the spectra in order; pass its .values to match by order."
            )
        found = given.get_indexer(labels)
        if (found >= 0).all():
            return found
        if not (isinstance(given, pd.RangeIndex) and given.equals(pd.RangeIndex(size))):
            raise ValueError(
                f"exclude says nothing of {np.count_nonzero(found < 0)} spectra, such as "
                f"{dim}={labels[found < 0].tolist()[0]!r}; label it as the spectra are, or pass "
                "its .values to match by order."
            )
    if len(given) != size:
        raise ValueError(
            f"exclude has {len(given)} values along {dim!r}, but the spectra have {size}; "
            f"{_WAY_OUT}."
        )
    return np.arange(size)


def _at_positions(grid: "SampleGrid", positions: np.ndarray) -> np.ndarray:
    if positions.size and (positions.dtype.kind not in "iu" or positions.ndim > 1):
        raise TypeError(
            f"exclude holds {positions.dtype} values in shape {positions.shape}; {_WAY_OUT}. "
            "A mask may have no missing value; for labels, use spectra.sample.isin(labels)."
        )
    positions = positions.ravel().astype(np.intp)
    outside = positions[(positions < 0) | (positions >= grid.size)]
    if outside.size:
        raise ValueError(
            f"exclude holds {outside[0]}, but positions run from 0 to {grid.size - 1}."
        )
    if len(positions) > 2 and positions.max() <= 1:
        raise TypeError("exclude holds only 0 and 1; if it is a mask, use .astype(bool).")
    mask = np.zeros(grid.size, bool)
    mask[positions] = True
    return mask
