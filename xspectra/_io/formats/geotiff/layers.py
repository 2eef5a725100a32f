"""Which bands an array or a Dataset of results makes."""

import itertools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...._model.locating import AXIS_NAME, find_axis
from ...._model.reading import interpret, interpret_values
from ...._model.record import RECIPE_ATTRIBUTE, attrs_for_saving
from ...support.georeference import is_grid_mapping, named_image_dims
from ...support.raster_bands import Bands
from .band_items import Items, descriptions_of, items_of_band

_NEVER_IMAGE_DIMS = ("sample", "component")
_BAND_ITEMS = ("long_name", "standard_name", "flag_meanings")


@dataclass(frozen=True, eq=False)
class Layer:
    """One variable as (band, y, x), with each band's description and its items by domain."""

    data: Any
    descriptions: Sequence[str]
    items: Sequence[dict[str | None, Items]]
    units: str

    @property
    def is_text(self) -> bool:
        return self.data.dtype.kind in "OUST"


@dataclass(frozen=True, eq=False)
class Image:
    """All that goes in a file. `grid` is any of its arrays, for the coordinates."""

    layers: list[Layer]
    grid: xr.DataArray
    dims: tuple[Hashable, ...]
    name: Hashable
    attrs: dict[Any, Any]


def _spectral_dim(array: xr.DataArray, among: Sequence[Hashable]) -> Hashable | None:
    try:
        dim = find_axis(array).dim
    except ValueError:
        if any(AXIS_NAME.fullmatch(str(dim)) for dim in among):
            raise
        return None
    return dim if dim in among else None


def _image_dims(array: xr.DataArray) -> tuple[Hashable, ...]:
    """Rows and columns: by name, or else the two dimensions that are not for something else."""
    if named := named_image_dims(array):
        return named
    others = (_spectral_dim(array, array.dims), *_NEVER_IMAGE_DIMS)
    dims = tuple(dim for dim in array.dims if dim not in others)
    return dims if len(dims) == 2 else ()


def _no_image(obj: xr.DataArray | xr.Dataset) -> ValueError:
    return ValueError(
        f"A GeoTIFF holds images of rows and columns, such as (y, x, wavelength), not the sizes "
        f"{dict(obj.sizes)}. Select with .isel, or use .spec.to_netcdf."
    )


def _read(array: xr.DataArray, dims: tuple[Hashable, ...]) -> tuple[xr.DataArray, Bands | None]:
    """The array as it is meant, with the image last, and its bands if it holds spectra."""
    if not isinstance(array.dtype, np.dtype) or array.dtype.kind not in "fiubOUST":
        raise TypeError(
            f"A GeoTIFF holds real numbers or labels, and {array.name!r} is {array.dtype}; "
            "convert it, or leave it out."
        )
    extra = [dim for dim in array.dims if dim not in dims]
    bands = None
    if array.dtype.kind in "fiub":
        if (dim := _spectral_dim(array, extra)) is None:
            array = interpret_values(array)
        else:
            array, located = interpret(array, dim)
            bands = Bands.of(array, located)
            array = array.squeeze([one for one in extra if one != dim and array.sizes[one] == 1])
            if array.ndim > 3:
                raise _no_image(array)
    return array.transpose(..., *dims), bands


def _units(array: xr.DataArray) -> str:
    units = array.attrs.get("units")
    if isinstance(units, tuple | list) and len(set(units)) == 1:  # rioxarray's, per band
        units = units[0]
    return units if isinstance(units, str) else ""


def _cube_layer(array: xr.DataArray, bands: Bands) -> Layer:
    count = array.shape[0]
    items = [items_of_band(bands, band) for band in range(count)]
    return Layer(array.data, descriptions_of(bands, count), items, _units(array))


def _named_layer(array: xr.DataArray, bands: Bands | None) -> Layer:
    """A band per image, named as in ``depth``, or with its other labels as in ``scores_1``."""
    labels: list[Any] = [[] if array.name is None else [array.name]]
    if bands is None:
        labels += [array[dim].to_index().astype(str) for dim in array.dims[:-2]]
    elif array.shape[0] > 1 or array.name is None:
        stated = descriptions_of(bands, array.shape[0])
        labels.append([text or number for number, text in enumerate(stated, 1)])
    names = ["_".join(map(str, parts)) for parts in itertools.product(*filter(len, labels))]
    own = {key: text for key in _BAND_ITEMS if isinstance(text := array.attrs.get(key), str)}
    if "flag_values" in array.attrs:
        own["flag_values"] = " ".join(map(str, np.ravel(array.attrs["flag_values"])))
    data = array.data.reshape(-1, *array.shape[-2:])
    return Layer(data, names, [{None: own}] * len(names), _units(array))


def image_of_array(array: xr.DataArray) -> Image:
    dims = _image_dims(array)
    if not dims or not array.size:
        raise _no_image(array)
    state = attrs_for_saving(array)
    picked = [name for name in ("wavelength", "wavenumber") if name in array.coords]
    if array.ndim == 2 and picked and not array[picked[0]].ndim and array.dtype.kind in "fiu":
        array = _with_its_band(array, picked[0])
    array, bands = _read(array, dims)
    layer = _named_layer(array, None) if bands is None else _cube_layer(array, bands)
    return Image([layer], array, dims, array.name, array.attrs | state)


def _with_its_band(image: xr.DataArray, name: str) -> xr.DataArray:
    """One band that was picked from a cube, as a cube again."""
    labels = {
        key: (name, image[key].values[None], image[key].attrs)
        for key in (name, "fwhm", "good_band", "band_name", "band")
        if key in image.coords and not image[key].ndim
    }
    return image.drop_vars(labels).expand_dims(name).assign_coords(labels)


def image_of_dataset(dataset: xr.Dataset) -> Image:
    """The variables that are images make bands, and those that are one number make items."""
    dataset = dataset.set_coords([name for name, one in dataset.items() if is_grid_mapping(one)])
    arrays = list(dataset.data_vars.values())
    dims = named_image_dims(dataset) or next(filter(None, map(_image_dims, arrays)), ())
    images = [array for array in arrays if dims and set(dims) <= set(array.dims) and array.size]
    if not images:
        raise _no_image(dataset)
    read = [_read(array, dims) for array in images]
    first, bands = read[0]
    numbers = {one.name: one.item() for one in arrays if not one.ndim and one.chunks is None}
    shared = {
        key: value
        for key, value in first.attrs.items()
        if isinstance(value, str) and all(str(one.attrs.get(key)) == value for one, _ in read)
    }
    attrs: dict[Any, Any] = numbers | dataset.attrs | shared
    if RECIPE_ATTRIBUTE in attrs:
        for image in images:
            attrs |= attrs_for_saving(image)
    if len(read) == 1 and bands is not None and first.shape[0] > 1:
        return Image([_cube_layer(first, bands)], first, dims, first.name, attrs)
    return Image([_named_layer(*one) for one in read], first, dims, None, attrs)
