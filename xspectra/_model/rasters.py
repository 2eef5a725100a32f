"""What rioxarray keeps beside a raster's values.

That is its encoding, and lists with an item per band in attributes that slicing ignores.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

# rioxarray shows the first band's tags, or an ENVI header's lists, as if they were the cube's.
BAND_ATTRS = ("wavelength", "fwhm", "bbl", "band_names", "default_bands")


def lasting_encoding(array: xr.DataArray) -> dict[Any, Any]:
    """Return the part of an encoding that still holds for values computed from the array.

    That is the name of the grid mapping, and NaN as the no-data value, without which rioxarray
    fills gaps with 0. The rest (packing, chunk sizes) describes the values that were stored.
    """
    lasting = {key: value for key, value in array.encoding.items() if key == "grid_mapping"}
    fill = array.encoding.get("_FillValue")
    if isinstance(fill, float | np.floating) and np.isnan(fill):
        lasting["_FillValue"] = fill
    return lasting


def items_of(value: Any) -> list[Any]:
    """Return the items of a sequence, or of a list as an ENVI header writes it."""
    if isinstance(value, str):
        return [item.strip() for item in value.strip("{} \n").split(",") if item.strip()]
    return np.ravel(value).tolist()


def for_bands(array: xr.DataArray, dim: Hashable, items: list[Any]) -> list[Any] | None:
    """Return the items of the bands that the array still has, or None if that cannot be told.

    The coordinate ``band`` counts the file's bands from 1, and follows any slicing.
    """
    numbers = array.coords.variables.get("band")
    if numbers is not None and numbers.dims == (dim,) and numbers.dtype.kind in "iu":
        bands = numbers.values
        if bands.min() >= 1 and bands.max() <= len(items):
            return [items[band - 1] for band in bands]
    return items if len(items) == array.sizes[dim] else None


def with_band_descriptions(array: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """Turn rioxarray's ``long_name`` of each band into the coordinate ``band_name``."""
    descriptions = array.attrs.get("long_name")
    if not isinstance(descriptions, tuple | list | np.ndarray):
        return array
    known = array.coords.variables.get("band_name")
    if known is not None:
        names = known.values.tolist() if known.dims == (dim,) else None
    else:
        names = for_bands(array, dim, items_of(descriptions))
    array = array.copy(deep=False)
    array.attrs = {key: value for key, value in array.attrs.items() if key != "long_name"}
    if names is not None and all(isinstance(name, str) for name in names):
        array.coords["band_name"] = (dim, np.array(names, dtype=object))
        array.attrs["long_name"] = tuple(names)
    return array
