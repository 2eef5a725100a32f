"""The coordinates of the samples, as plain values."""

from collections.abc import Hashable

import pandas as pd
import xarray as xr

from .._model.locating import Labelled
from .._model.values import is_lazy, without_computing


def unwrapped(array: Labelled) -> Labelled:
    """Turn the coordinates that ``.chunk()`` has merely wrapped back into NumPy arrays."""
    plain = {
        name: coord.copy(data=values)
        for name, coord in array.coords.variables.items()
        if is_lazy(coord.data) and (values := without_computing(coord.data)) is not None
    }
    return array.assign_coords(plain) if plain else array


def unstacked(array: xr.DataArray) -> xr.DataArray:
    """Turn the levels of any MultiIndex into plain coordinates."""
    stacked: list[Hashable] = [
        dim for dim in array.dims if isinstance(array.indexes.get(dim), pd.MultiIndex)
    ]
    return array.reset_index(stacked) if stacked else array
