"""Which bands an array or a Dataset of results makes."""

import itertools
import json
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ...._advice import Advice
from ...._model.locating import AXIS_NAME, find_axis
from ...._model.reading import interpret, interpret_values
from ...._model.record import RECIPE_ATTRIBUTE, attrs_for_saving
from ...support.georeference import facing_north, is_grid_mapping, named_image_dims
from ...support.raster_bands import CLASS_NAMES, RasterBands
from .band_items import Items, descriptions_of, items_of_band
from .class_maps import ClassCoder, class_items
from .nodata import with_nodata

_NEVER_IMAGE_DIMS = ("sample", "component", "class", "endmember")
_BAND_ITEMS = ("long_name", "standard_name", "flag_meanings")
# Types that not every GeoTIFF reader has.
_WIDER = {"int8": "i2", "float16": "f4"}


@dataclass(frozen=True, eq=False)
class Layer:
    """The bands that one variable makes.

    Attributes
    ----------
    name
        The variable's name.
    data
        The values as (band, y, x), in memory or lazy.
    descriptions, items
        Each band's description, and its metadata items by GDAL's domain.
    units
        The unit of the values, or "".
    coder
        For a class map, what turns the values into codes.
    is_flag
        Whether the values are booleans, or stand for them as 0, 1 and NaN.
    """

    name: str
    data: Any
    descriptions: Sequence[str]
    items: Sequence[dict[str | None, Items]]
    units: str
    coder: ClassCoder | None
    is_flag: bool

    @property
    def dtype(self) -> np.dtype:
        """The narrowest type that holds the layer. Codes leave its largest number for no data."""
        if self.coder is not None:
            count = self.coder.capacity
            return np.dtype("u1" if count < 2**8 else "u2" if count < 2**16 else "u4")
        name = "u1" if self.is_flag else self.data.dtype.name
        return np.dtype(_WIDER.get(name, name))

    def stored(self, block: np.ndarray, dtype: np.dtype, nodata: Any) -> np.ndarray:
        """Return the numbers that stand for a block of the values in a file of this type."""
        return block if self.coder is None else self.coder.encode(block, dtype, nodata)


@dataclass(frozen=True, eq=False)
class Image:
    """All that goes in a file. `grid` is any of its arrays, for the coordinates."""

    layers: list[Layer]
    grid: xr.DataArray
    dims: tuple[Hashable, ...]
    name: Hashable
    attrs: dict[Any, Any]

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of bands, rows and columns."""
        count = sum(len(layer.descriptions) for layer in self.layers)
        return count, *self.layers[0].data.shape[1:]

    @property
    def _has_codes(self) -> bool:
        return any(layer.coder for layer in self.layers)

    @property
    def dtype(self) -> np.dtype:
        """The one type of all the file's bands, which holds each value exactly."""
        dtype = np.result_type(*(layer.dtype for layer in self.layers))
        has_numbers = not all(layer.coder or layer.is_flag for layer in self.layers)
        if self._has_codes and has_numbers:
            dtype = np.result_type(dtype, np.float32)  # no integer is free to mean "no class"
        return np.dtype(np.float64) if dtype.itemsize > 8 else dtype

    @property
    def nodata(self) -> float | None:
        """The number that stands for no data, if the file needs one."""
        if self.dtype.kind == "f":
            return np.nan
        return np.iinfo(self.dtype).max if self._has_codes else None

    @property
    def classes(self) -> list[Any]:
        """The classes if the file is one class map, else none. A colour table needs one band."""
        coder = self.layers[0].coder
        return coder.classes if coder and self.shape[0] == 1 else []

    @property
    def is_continuous(self) -> bool:
        """Whether the mean of neighbouring pixels has a meaning in every band."""
        has_flags = any(layer.is_flag for layer in self.layers)
        # The bands of a map that was opened from a file name their classes in items alone.
        items = (domains.get(None, {}) for layer in self.layers for domains in layer.items)
        has_classes = self._has_codes or any("CLASS_0" in one for one in items)
        return self.dtype.kind == "f" and not has_flags and not has_classes


def _spectral_dim(array: xr.DataArray, among: Sequence[Hashable]) -> Hashable | None:
    try:
        dim = find_axis(array).dim
    except ValueError:
        if any(AXIS_NAME.fullmatch(str(dim)) for dim in among):
            raise
        return None
    return dim if dim in among else None


def _image_dims(array: xr.DataArray) -> tuple[Hashable, ...]:
    """Find rows and columns by name, or else as the two dimensions with no other purpose."""
    if named := named_image_dims(array):
        return named
    others = (_spectral_dim(array, array.dims), *_NEVER_IMAGE_DIMS)
    dims = tuple(dim for dim in array.dims if dim not in others)
    return dims if len(dims) == 2 else ()


def _no_image(obj: xr.DataArray | xr.Dataset) -> ValueError:
    return ValueError(
        f"A GeoTIFF holds images of rows and columns, such as (y, x, wavelength), not the sizes "
        f"{dict(obj.sizes)}. "
        + Advice("Select with .isel, or use .spec.to_netcdf.", "Use a file ending in .nc.")
    )


def _read(
    array: xr.DataArray, dims: tuple[Hashable, ...]
) -> tuple[xr.DataArray, RasterBands | None]:
    """Apply fills and scales, and put rows and columns last. Also return any spectral bands."""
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
            bands = RasterBands.of(array, located)
            array = array.squeeze([one for one in extra if one != dim and array.sizes[one] == 1])
            if array.ndim > 3:
                raise _no_image(array)
    return array.transpose(..., *dims), bands


def _units(array: xr.DataArray) -> str:
    units = array.attrs.get("units")
    if isinstance(units, tuple | list) and len(set(units)) == 1:  # rioxarray's, per band
        units = units[0]
    return units if isinstance(units, str) else ""


def _layers(read: list[tuple[xr.DataArray, RasterBands | None]], as_cube: bool) -> list[Layer]:
    """Return a layer for each array. With `as_cube`, the bands are described by their axis."""
    # Spectra are never classes, whatever attributes they have picked up in arithmetic.
    coders = [
        None if bands and array.shape[0] > 1 else ClassCoder.of(array) for array, bands in read
    ]
    variables = with_nodata([array.variable for array, _ in read], coders)
    layers = []
    for (array, bands), variable, coder in zip(read, variables, coders, strict=True):
        names, items = (
            _cube_bands(array, bands) if bands and as_cube else _named_bands(array, bands)
        )
        data = variable.data.reshape(-1, *array.shape[-2:])
        name, is_flag = str(array.name or "spectra"), array.dtype.kind == "b"
        layers.append(Layer(name, data, names, items, _units(array), coder, is_flag))
    return layers


def _cube_bands(array: xr.DataArray, bands: RasterBands) -> tuple[Sequence[str], list[Any]]:
    """Return the description and the items of each band of a cube."""
    count = array.shape[0]
    items = [items_of_band(bands, band) for band in range(count)]
    if CLASS_NAMES in array.coords and array[CLASS_NAMES].dims == array.dims[:1]:
        for domains, names in zip(items, array[CLASS_NAMES].values, strict=True):
            domains[None] |= class_items(json.loads(names or "[]"))
    return descriptions_of(bands, count), items


def _named_bands(array: xr.DataArray, bands: RasterBands | None) -> tuple[Sequence[str], list[Any]]:
    """Name a band after its variable, as in ``depth``, and its labels, as in ``scores_1``."""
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
    return names, [{None: own}] * len(names)


def image_of_array(array: xr.DataArray) -> Image:
    """Return the bands that a cube or a single image makes."""
    dims = _image_dims(array)
    if not dims or not array.size:
        raise _no_image(array)
    state = attrs_for_saving(array)
    picked = [name for name in ("wavelength", "wavenumber") if name in array.coords]
    if array.ndim == 2 and picked and not array[picked[0]].ndim and array.dtype.kind in "fiu":
        array = _with_its_band(array, picked[0])
    array, bands = _read(array.isel(facing_north(array, dims)), dims)
    return Image(_layers([(array, bands)], True), array, dims, array.name, array.attrs | state)


def _with_its_band(image: xr.DataArray, name: str) -> xr.DataArray:
    """Turn one band that was picked from a cube into a cube again."""
    labels = {
        key: (name, image[key].values[None], image[key].attrs)
        for key in (name, "fwhm", "good_band", "band_name", "band", CLASS_NAMES)
        if key in image.coords and not image[key].ndim
    }
    return image.drop_vars(labels).expand_dims(name).assign_coords(labels)


def image_of_dataset(dataset: xr.Dataset) -> Image:
    """Return the bands that the images make. Variables that are one number make items."""
    dataset = dataset.set_coords([name for name, one in dataset.items() if is_grid_mapping(one)])
    arrays = list(dataset.data_vars.values())
    dims = named_image_dims(dataset) or next(filter(None, map(_image_dims, arrays)), ())
    images = [array for array in arrays if dims and set(dims) <= set(array.dims) and array.size]
    if not images:
        raise _no_image(dataset)
    flips = facing_north(images[0], dims)
    read = [_read(array.isel(flips), dims) for array in images]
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
    is_cube = len(read) == 1 and bands is not None and first.shape[0] > 1
    return Image(_layers(read, is_cube), first, dims, first.name if is_cube else None, attrs)
