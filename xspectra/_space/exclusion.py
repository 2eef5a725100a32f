"""The argument ``exclude``: which spectra the user leaves out."""

import contextlib
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .grid import SampleGrid
from .label_spelling import listed
from .pairing import Labels, NoCommonLabelError, labels_along, pair_samples
from .per_spectrum import per_spectrum

_WAY_OUT = "give True or False for each spectrum, or the positions or labels of those to leave out"


def exclusion_mask(grid: SampleGrid, exclude: Any) -> np.ndarray:
    """Mark the flat positions that `exclude` leaves out, be it a mask, positions or labels."""
    if isinstance(exclude, xr.DataArray):
        is_labelled = exclude.coords or set(exclude.dims) & set(grid.dims)
        exclude = exclude.compute() if is_labelled else exclude.values

    # The type of the values tells the three forms apart: text, integers or truth values.
    values = np.asarray(list(exclude) if isinstance(exclude, set | frozenset) else exclude)
    if values.dtype == object:  # pandas' nullable types arrive as objects.
        values = np.array(values.tolist())
    if values.dtype.kind in "US" and values.ndim <= 1:
        return _at_labels(grid, values.ravel())
    if values.dtype != bool:
        return _at_positions(grid, values)

    # A labelled mask is paired with the spectra, and must have an entry for each.
    mask = per_spectrum(grid, "exclude", exclude)
    if mask.dtype != bool and (unknown := np.count_nonzero(pd.isna(mask))):
        raise ValueError(f"exclude says nothing of {unknown} spectra; {_WAY_OUT}.")
    return mask.astype(bool)


def _at_labels(grid: SampleGrid, labels: np.ndarray) -> np.ndarray:
    """Mark the spectra that have one of the labels, in their index or in a coordinate of IDs."""
    wanted = pd.Index(labels).unique()
    own = labels_along(grid.array, grid.dims[0]) if len(grid.dims) == 1 else []
    entries = None
    with contextlib.suppress(NoCommonLabelError):
        entries = pair_samples("exclude", [Labels(None, wanted, True)], own, consequence=None)
    unknown = wanted if entries is None else wanted.delete(np.unique(entries[entries >= 0]))
    if entries is None or len(unknown):
        raise ValueError(
            f"exclude holds {listed(unknown)}, which is not a label of these spectra; {_WAY_OUT}."
        )
    return entries >= 0


def _at_positions(grid: SampleGrid, positions: np.ndarray) -> np.ndarray:
    """Mark the spectra at a list of flat positions."""
    is_list_of_integers = positions.dtype.kind in "iu" and positions.ndim <= 1
    if positions.size and not is_list_of_integers:
        raise TypeError(
            f"exclude holds {positions.dtype} values in shape {positions.shape}; {_WAY_OUT}. "
            "A mask may have no missing value."
        )
    positions = positions.ravel().astype(np.intp)
    outside = positions[(positions < 0) | (positions >= grid.size)]
    if outside.size:
        raise ValueError(
            f"exclude holds {outside[0]}, but positions run from 0 to {grid.size - 1}."
        )
    looks_like_mask = len(positions) > 2 and positions.max() <= 1
    if looks_like_mask:
        raise TypeError("exclude holds only 0 and 1; if it is a mask, use .astype(bool).")
    mask = np.zeros(grid.size, bool)
    mask[positions] = True
    return mask
