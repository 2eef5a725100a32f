"""The values, and the order of dimensions, that other programs read rightly."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ..._model.locating import Labelled, find_axis
from ..._model.packing import PACKING, STORAGE_ATTRS
from ..._model.reading import interpret, interpret_values
from ..._model.values import is_lazy, unmasked
from .georeference import grid_mapping, named_image_dims
from .lazy import EAGER_BYTES
from .lazy_labels import is_lazy_labels


def spectral_dim(obj: xr.Dataset | xr.DataArray) -> Hashable | None:
    try:
        return find_axis(obj).dim
    except ValueError:
        return None


def as_meant(obj: Labelled) -> Labelled:
    """Apply the fills and scales that other programs would not understand in a file."""
    obj = _with_text_computed(obj)
    if isinstance(obj, xr.DataArray):
        return _array_as_meant(obj)
    arrays = {name: obj[name] for name in obj.data_vars}
    meant = {name: _array_as_meant(array) for name, array in arrays.items()}
    return obj.assign({name: meant[name] for name in arrays if meant[name] is not arrays[name]})


def _array_as_meant(array: xr.DataArray) -> xr.DataArray:
    if not isinstance(array.dtype, np.dtype) or array.dtype.kind not in "fiu":
        return array
    if _packing_is_cf(array) or _was_opened_as_stored(array):
        data = unmasked(array.data) if array.chunks else None
        return array if data is None or data is array.data else array.copy(deep=False, data=data)
    return interpret_values(array) if spectral_dim(array) is None else interpret(array)[0]


def _packing_is_cf(array: xr.DataArray) -> bool:
    """Return whether any packing attributes mean the same in a file as on the array.

    Floats may be scaled already, and a raster's attributes are GDAL's.
    """
    stated = STORAGE_ATTRS.intersection(array.attrs)
    doubtful = array.dtype.kind == "f" and stated & {"scale_factor", "add_offset"}
    plain = all(np.ndim(array.attrs[name]) == 0 for name in stated) and stated <= set(PACKING)
    return plain and not doubtful and "rasterio_dtype" not in array.encoding


def _was_opened_as_stored(array: xr.DataArray) -> bool:
    """``mask=False`` asks for the file's own numbers, so a copy keeps them and their attributes."""
    return "source" in array.encoding and "rasterio_dtype" not in array.encoding


def _with_text_computed(obj: Labelled) -> Labelled:
    """Compute lazy text and times, which are encoded in memory, with what may share their work."""
    variables = obj.variables if isinstance(obj, xr.Dataset) else obj.coords.variables
    lazy = {name: one for name, one in variables.items() if one.chunks and is_lazy(one.data)}
    whole = [
        one for one in lazy.values() if one.dtype.kind not in "fiub" and not is_lazy_labels(one)
    ]
    largest = max((one.size for one in whole), default=0)
    if not largest:
        return obj
    import dask

    small = {
        name: one for name, one in lazy.items() if one.size <= largest or one.nbytes <= EAGER_BYTES
    }
    (computed,) = dask.compute(small)
    coords = {name: computed.pop(name) for name in small if name in obj.coords}
    obj = obj.assign_coords(coords)
    return obj.assign(computed) if isinstance(obj, xr.Dataset) else obj


def image_order(array: xr.DataArray) -> tuple[Hashable, ...]:
    """Order the dimensions for GDAL, which takes the last two for the image."""
    if image := named_image_dims(array):
        return (*(dim for dim in array.dims if dim not in image), *image)
    bands = spectral_dim(array)
    others = [dim for dim in array.dims if dim != bands]
    return array.dims if bands is None else (*others[:-2], bands, *others[-2:])


def mapping_name(array: xr.DataArray) -> Hashable | None:
    """Return the name of the array's grid mapping, even if the encoding has lost it."""
    if (name := array.encoding.get("grid_mapping")) in array.coords:
        return name
    is_image = array.ndim - (spectral_dim(array) is not None) >= 2
    mapping = grid_mapping(array) if is_image and "grid_mapping" not in array.attrs else None
    return None if mapping is None else mapping.name
