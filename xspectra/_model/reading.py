"""Interpreting an array as spectra, which is the first step of everything that takes spectra."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .axis import Axis
from .band_names import positions_in_names
from .locating import Located, with_labels
from .packing import unpacked
from .values import is_lazy, unmasked, working_dtype


def interpret(array: xr.DataArray, dim: Hashable | None = None) -> tuple[xr.DataArray, Located]:
    """Decode an array's values, and find its spectral axis.

    Fill values become NaN, scales are applied and removed from the attributes, and whatever labels
    the bands becomes a coordinate. Infinities stay, and count as missing. A dask array stays lazy,
    and interpreting the result again changes nothing.
    """
    working_dtype(array.dtype)  # This refuses values that are not real numbers.
    array, found = with_labels(array, dim)
    return interpret_values(array, found.dim), found


def interpret_values(array: xr.DataArray, dim: Hashable | None = None) -> xr.DataArray:
    """Decode the values alone. `dim` is None for an array without bands, such as a map."""
    if array.chunks is not None and is_lazy(array.data):
        data = unmasked(array.data)
        array = array if data is array.data else array.copy(deep=False, data=data)
    return unpacked(array, dim)


def argument_spectra(value: Any) -> tuple[Any, Axis | None]:
    """Read spectra that were given as an argument, such as a reference or a library.

    Returns
    -------
    values : array_like
        The values with the bands last. A single labelled spectrum has one dimension.
    axis : Axis or None
        The labels of the bands, if they have any.
    """
    if isinstance(value, pd.Series | pd.DataFrame):
        labels = value.index if isinstance(value, pd.Series) else value.columns
        has_gaps = value.isna().any(axis=None)  # pandas 2 refuses na_value for whole numbers
        values = value.to_numpy(na_value=np.nan) if has_gaps else value.to_numpy()
        axis = axis_of_labels(labels)
    elif isinstance(value, xr.DataArray):
        array, found = interpret(value, value.dims[0] if value.ndim == 1 else None)
        values, axis = array.transpose(..., found.dim).values, found.labels
    else:
        return unmasked(value), None
    is_one_spectrum = values.size == values.shape[-1]
    return (values.ravel() if is_one_spectrum else values), axis


def axis_of_labels(labels: pd.Index) -> Axis | None:
    """Read a pandas index as positions or else as names. It gives None if it is 0, 1, 2, …."""
    if labels.equals(pd.RangeIndex(len(labels))):
        return None
    stated = positions_in_names(labels)
    if stated is None:
        return Axis(np.arange(len(labels)), None, tuple(map(str, labels)))
    return Axis(*stated)
