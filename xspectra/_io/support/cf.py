"""Attributes that CF and GDAL need in a saved file. Opening it takes them away again."""

import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .crs import coordinate_attrs, mapping_attrs, stated_wkt
from .georeference import (
    current_rotated_transform,
    fitted_transform,
    grid_mapping,
    named_image_dims,
    stated_transform,
    transform_text,
)

# None stands for an attribute to leave out.
Attrs = dict[str, Any]

_VERSION = "CF-1.11"
_DEGREES = {"degrees_north": "latitude", "degrees_east": "longitude"}


class Description:
    """What to add to the attributes of an object and its variables."""

    def __init__(self, obj: xr.DataArray | xr.Dataset) -> None:
        arrays = [obj] if isinstance(obj, xr.DataArray) else list(obj.data_vars.values())
        images = (array for array in arrays if named_image_dims(array))
        image = next(images, arrays[0] if arrays else None)
        mapping = None if image is None else grid_mapping(image)
        self._obj, self._of_map = obj, {}
        if image is None or mapping is None:
            # CF allows no variable to be nameless, so such a table stays as xarray would save it.
            self._is_cf = isinstance(obj, xr.Dataset) or obj.name is not None
        else:
            self._of_map = _map_attrs(image, mapping)
            self._is_cf = "grid_mapping_name" in mapping.attrs | self._of_map[mapping.name]

    def of_coordinate(self, name: Hashable, variable: xr.Variable) -> Attrs:
        added = dict(self._of_map.get(name, {}))
        if self._is_cf:
            attrs = variable.attrs | added
            if "radiation_wave" in str(attrs.get("standard_name")) and "units" not in attrs:
                added["standard_name"] = None  # it would promise a unit
            if "standard_name" not in attrs and str(attrs.get("units")) in _DEGREES:
                added["standard_name"] = _DEGREES[attrs["units"]]
        return added | self.of_variable(name, variable, added)

    def of_variable(self, name: Hashable, variable: xr.Variable, added: Attrs) -> Attrs:
        if not self._is_cf:
            return {}
        attrs, wanted = variable.attrs | added, {}
        if not any(isinstance(attrs.get(key), str) for key in ("long_name", "standard_name")):
            wanted["long_name"] = _printable("spectra" if name is None else name)
        if str(attrs.get("units")).lower() in ("unitless", "dimensionless"):
            wanted["units"] = "1"
        return wanted

    def of_file(self) -> Attrs:
        own = self._obj.attrs
        usual = {"title": "Spectra, or results from spectra", "history": "Saved by xspectra"}
        if isinstance(self._obj, xr.Dataset):
            usual = {key: text for key, text in usual.items() if key not in own}
        return usual | ({"Conventions": _VERSION} if self._is_cf else {})


def _printable(name: Hashable) -> str:
    return "".join(filter(str.isprintable, str(name))) or "unnamed"


def _map_attrs(image: xr.DataArray, mapping: xr.DataArray) -> dict[Hashable, Attrs]:
    wkt = stated_wkt(mapping.attrs)
    known = "grid_mapping_name" in mapping.attrs or not wkt
    with warnings.catch_warnings(action="ignore"):  # pyproj's, that CF says less than the WKT
        wanted: dict[Hashable, Attrs] = {mapping.name: {} if known else mapping_attrs(wkt)}
    names = ("yc", "xc") if {"yc", "xc"} <= set(image.coords) else named_image_dims(image)
    for name, axis, attrs in zip(names, "YX", coordinate_attrs(wkt)[::-1], strict=False):
        if wkt and name in image.coords and image[name].dtype.kind in "fiu":
            wanted[name] = attrs | ({"axis": axis} if name in image.dims else {})
    added = {
        name: {key: value for key, value in attrs.items() if key not in image[name].attrs}
        for name, attrs in wanted.items()
    }
    if isinstance(parallels := mapping.attrs.get("standard_parallel"), tuple):  # from rioxarray
        added[mapping.name]["standard_parallel"] = list(parallels)
    added[mapping.name] |= _current_transform(image, mapping)
    return added


def _current_transform(image: xr.DataArray, mapping: xr.DataArray) -> Attrs:
    """GDAL may go by GeoTransform, which slicing does not update."""
    dims, stated = named_image_dims(image), stated_transform(mapping)
    if "xc" in image.coords:
        return current_rotated_transform(image).get(mapping.name, {})
    if not (dims and stated and image.size) or any(image[d].dtype.kind not in "fiu" for d in dims):
        return {}
    fitted = fitted_transform(image, mapping, dims)
    if fitted is not None and fitted[5] > 0 and image.sizes[dims[0]] > 1:
        fitted = None  # GDAL turns such rows over, and some versions would still apply it
    if fitted is not None and np.allclose(fitted, stated, rtol=1e-12, atol=0):
        return {}
    return {"GeoTransform": None if fitted is None else transform_text(fitted)}
