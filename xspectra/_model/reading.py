"""The one reading of an array, with which every consumer starts."""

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
    """The array as it is meant, and its axis.

    Fills are NaN, scales are applied and gone from the attributes, and whatever labels the bands
    is a coordinate. Infinities stay, and count as missing. A dask array stays lazy, and a second
    reading changes nothing.
    """
    working_dtype(array.dtype)
    array, found = with_labels(array, dim)
    return interpret_values(array, found.dim), found


def interpret_values(array: xr.DataArray, dim: Hashable | None = None) -> xr.DataArray:
    """The values alone, also of an array without bands (`dim` is None), such as a result."""
    if array.chunks is not None and is_lazy(array.data):
        data = unmasked(array.data)
        array = array if data is array.data else array.copy(deep=False, data=data)
    return unpacked(array, dim)


def argument_spectra(value: Any) -> tuple[Any, Axis | None]:
    """Spectra given as an argument: their values, bands last, and their axis if they have labels.

    One spectrum comes back 1-D.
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
    single = values.size == values.shape[-1]
    return values.ravel() if single else values, axis


def axis_of_labels(labels: pd.Index) -> Axis | None:
    """What a pandas index says of the bands: positions, names, or nothing but their count."""
    if labels.equals(pd.RangeIndex(len(labels))):
        return None
    stated = positions_in_names(labels)
    if stated is None:
        return Axis(np.arange(len(labels)), None, tuple(map(str, labels)))
    return Axis(*stated)
