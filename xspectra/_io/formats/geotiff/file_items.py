"""Between a GeoTIFF's own metadata items and attributes."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...._model.packing import STORAGE_ATTRS
from ...._model.rasters import BAND_ATTRS
from .band_items import BAND_KEYS, Items, folded, plain_key

_LAYOUT, _NAME = "xspectra_layout", "xspectra_name"
# About how some file stored its pixels. GDAL and rioxarray pass these on from an ENVI header.
_STRUCTURE = re.compile(
    r"area_or_point|band_\d+|statistics_.*|samples|lines|bands|data_type|interleave|byte_order"
    r"|header_offset|file_type|map_info|coordinate_system_string|projection_info|grid_mapping"
    r"|coordinates|nodata_values|tifftag_.*resolution.*"
)
# As attributes, these would be applied to the values, or would upset netCDF.
_MISLEADING = {name.strip("_").lower() for name in STORAGE_ATTRS} | {"calendar", "dtype"}
_APPLIED = ("reflectance_scale_factor", "data_ignore_value")
_NOT_XML = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff]")


def clean_text(value: object) -> str:
    """Return the value as text that GDAL's XML can hold."""
    return _NOT_XML.sub(" ", str(value))


def _is_structure(key: str) -> bool:
    (plain,) = folded({key: "?"})
    return plain in (*BAND_KEYS, *BAND_ATTRS, _LAYOUT, _NAME) or bool(_STRUCTURE.fullmatch(plain))


def name_and_attrs(dataset: Any, envi: Items) -> tuple[str | None, dict[str, Any]]:
    """Return the array's name and attributes, from the file's items and its ENVI fields."""
    items, attrs = envi | dataset.tags(), {}
    if acquired := dataset.tags(ns="IMAGERY").get("ACQUISITIONDATETIME"):
        attrs["acquisition_time"] = acquired
    for key, value in items.items():
        plain = plain_key(key)
        if not _is_structure(key) and plain.lower() not in _APPLIED:
            attrs[f"geotiff_{plain}" if plain.lower() in _MISLEADING else plain] = value
    if len(units := set(dataset.units)) == 1 and all(units):
        attrs["units"] = units.pop()
    return items.get(_NAME), attrs


def file_items(name: object, attrs: Mapping[Any, Any]) -> Items:
    """Return the attributes that are text or one number, and still true of the new file."""
    items = {
        plain_key(clean_text(key)): clean_text(value)
        for key, value in attrs.items()
        if isinstance(value, str | int | float | np.number)
        and not _is_structure(str(key))
        and key not in STORAGE_ATTRS
    }
    # rasterio takes these two for its own arguments.
    items = {f"{key}_attr" if key in ("ns", "bidx") else key: one for key, one in items.items()}
    return items | {_LAYOUT: "2"} | ({_NAME: clean_text(name)} if isinstance(name, str) else {})
