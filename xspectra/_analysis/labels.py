"""The coordinates of the samples, as plain values."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._model.values import is_lazy


def unwrapped(array: xr.DataArray) -> xr.DataArray:
    """The array with those coordinates back in NumPy that ``.chunk()`` has only wrapped."""
    plain = {
        name: coord.compute(scheduler="synchronous")
        for name, coord in array.coords.variables.items()
        if is_lazy(coord.data) and _is_in_memory(coord.data)
    }
    return array.assign_coords(plain) if plain else array


def _is_in_memory(data: Any) -> bool:
    layers = data.dask.layers
    return len(layers) == 1 and all(
        isinstance(chunk, np.ndarray) for chunk in layers[data.name].values()
    )


def unstacked(array: xr.DataArray) -> xr.DataArray:
    """The array with the levels of any MultiIndex as plain coordinates."""
    stacked: list[Hashable] = [
        dim for dim in array.dims if isinstance(array.indexes.get(dim), pd.MultiIndex)
    ]
    return array.reset_index(stacked) if stacked else array
