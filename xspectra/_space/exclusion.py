"""The argument ``exclude``: which spectra the user leaves out."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .grid import SampleGrid
from .per_spectrum import per_spectrum

_WAY_OUT = "give True or False for each spectrum, or the positions of those to leave out"


def exclusion_mask(grid: SampleGrid, exclude: Any) -> np.ndarray:
    """True at each flat position that a mask, or a list of positions, leaves out."""
    if isinstance(exclude, xr.DataArray):
        labelled = exclude.coords or set(exclude.dims) & set(grid.dims)
        exclude = exclude.compute() if labelled else exclude.values
    values = np.asarray(list(exclude) if isinstance(exclude, set | frozenset) else exclude)
    if values.dtype == object:  # pandas' nullable types
        values = np.array(values.tolist())
    if values.dtype != bool:
        return _at_positions(grid, values)
    mask = per_spectrum(grid, "exclude", exclude)
    if mask.dtype != bool and (unknown := np.count_nonzero(pd.isna(mask))):
        raise ValueError(f"exclude says nothing of {unknown} spectra; {_WAY_OUT}.")
    return mask.astype(bool)


def _at_positions(grid: SampleGrid, positions: np.ndarray) -> np.ndarray:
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
