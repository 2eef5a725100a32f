"""Writing ENVI cubes and spectral libraries."""

from __future__ import annotations

import json
import os
import textwrap
from functools import partial
from pathlib import Path
from urllib.parse import quote

import numpy as np
import xarray as xr

from ...._advice import Advice
from ...._checks import choice
from ...._model.reading import interpret
from ...._model.record import attrs_for_saving
from ...support.atomic import replacing_files, target_path
from ...support.blocks import Job, write_together
from ...support.envi.header import (
    DATA_TYPES,
    INTERLEAVES,
    OWN_ATTRS,
    OWN_FIELD,
    braced,
    header_text,
    plain,
)
from ...support.envi.map_info import map_fields
from ...support.envi.scales import stored_fields
from ...support.extensions import check_extension
from ...support.georeference import facing_north, grid_mapping, named_image_dims
from ...support.raster_bands import RasterBands
from ...support.sidecars import gdal_sidecars, names_of
from .files import pair_to_write
from .raster import Raster

_CODES = {np.dtype(name): code for code, name in DATA_TYPES.items()}
_WIDER = {"bool": "u1", "int8": "i2", "float16": "f4"}
# Fields that stay true whatever was done to the bands and pixels.
_KEPT_FIELDS = (
    *("sensor type", "acquisition time", "start time"),
    *("sun azimuth", "sun elevation", "cloud cover"),
)


def write_envi(given: xr.DataArray, path: str | os.PathLike[str], interleave: str) -> None:
    check_extension(path, "to_envi")
    array, located = interpret(given)
    # Integers opened with mask=False stay as small as they were.
    if scales := stored_fields(given, located.dim):
        array = array.copy(deep=False, data=given.data)
    elif array.dtype.kind == "f":
        scales = {"data ignore value": "nan"}  # GDAL masks nothing unasked
    if array.ndim > 3 or array.size == 0:
        raise ValueError(
            f"ENVI holds an image or a list of spectra, not the sizes {dict(array.sizes)}. "
            + Advice("Select with .isel, or use .spec.to_netcdf.", "Use a file ending in .nc.")
        )
    library = array.ndim < 3
    rows_first = (not library and named_image_dims(array)) or (...,)
    array = array.transpose(*rows_first, located.dim)
    if not library and grid_mapping(array) is not None:
        array = array.isel(facing_north(array, array.dims[:2]))
    data = array.data
    if library:
        data, interleave = (data[:, None] if array.ndim == 2 else data[None, None]), "bip"
    dtype = np.dtype(_WIDER.get(data.dtype.name, data.dtype.name))
    raster = Raster(data.shape, dtype.newbyteorder("<"), interleave)
    lines, samples, bands = data.shape
    fields = {
        "samples": bands if library else samples,
        "lines": lines,
        "bands": 1 if library else bands,
        "header offset": 0,
        "file type": "ENVI Spectral Library" if library else "ENVI Standard",
        "data type": _CODES[dtype],
        "interleave": "bsq" if library else interleave,
        "byte order": 0,
        **(_library_fields(array) if library else map_fields(array)),
        **_band_fields(RasterBands.of(array, located), library),
        **(scales or {}),
        **_attribute_fields(array.assign_attrs(attrs_for_saving(given))),
    }
    target_path(path)
    named = Path(os.path.abspath(os.path.expanduser(path)))  # pairs go by name, even for links
    header_path, data_path = pair_to_write(named, ".sli" if library else ".img")
    statistics = [header_path.with_suffix(".sta"), Path(f"{data_path}.enp")]  # ENVI's own
    stale = statistics + [file for name in names_of(data_path) for file in gdal_sidecars(name)]
    with replacing_files([data_path, header_path], stale) as (new_data, new_header):
        new_header.write_text(header_text(fields), encoding="utf-8", newline="\n")
        with new_data.open("wb") as file:
            stored = data.transpose(raster.order)
            job = Job(stored, partial(raster.write, file), str(array.name or "spectra"))
            write_together([job], f"Writing {data_path.name}")


def _wrapped(text: str) -> str:
    """Put text in braces, in lines that no reader takes for too long or for comments."""
    lines = textwrap.wrap(text, 1000)
    return "{" + "\n ".join(lines[:1] + [line.lstrip("; ") for line in lines[1:]]) + "}"


def _library_fields(array: xr.DataArray) -> dict[str, str]:
    dim = array.dims[0] if array.ndim == 2 else "sample"
    if dim not in array.coords:
        return {}
    return {"spectra names": braced(np.atleast_1d(array[dim].values))}


def _band_fields(bands: RasterBands, library: bool) -> dict[str, str]:
    fields = {}
    if bands.positions is not None:
        fields["wavelength units"] = plain(bands.envi_units)
    lists = {
        "wavelength": bands.positions,
        "fwhm": bands.fwhm,
        "bbl": None if bands.good is None else bands.good.astype(int),
        "band names": None if library else bands.names,
    }
    stated = {key: np.asarray(items).tolist() for key, items in lists.items() if items is not None}
    return fields | {key: braced(items) for key, items in stated.items()}


def _attribute_fields(array: xr.DataArray) -> dict[str, str]:
    attrs = {str(key).replace("_", " "): value for key, value in array.attrs.items()}
    fields = {key: plain(attrs[key])[:1000] for key in _KEPT_FIELDS if key in attrs}
    if "description" in attrs:
        fields["description"] = _wrapped(plain(attrs["description"]))
    own = {"name": array.name} | {key: array.attrs.get(key) for key in OWN_ATTRS}
    if own := {key: value for key, value in own.items() if isinstance(value, str)}:
        fields[OWN_FIELD] = _wrapped(quote(json.dumps(own), safe=':,[]"'))
    return fields


class EnviMethods:
    _obj: xr.DataArray

    def to_envi(self, path: str | os.PathLike[str], *, interleave: str = "bil") -> None:
        """Save an image as an ENVI cube, or a list of spectra as an ENVI spectral library.

        The axis, ``fwhm``, ``good_band``, sample labels, georeferencing and recipe are kept.
        ENVI has no place for other coordinates, such as sample properties. Both files are
        written under temporary names first, and an old cube's sidecars are deleted.

        Parameters
        ----------
        path : str or path-like
            The header (``.hdr``) or the data file; the other is named to match.
        interleave : {"bil", "bip", "bsq"}
            The order of a cube's values on disk.

        Examples
        --------
        >>> import xspectra as xs
        >>> minerals = xs.spectra([[0.8, 0.6], [0.7, 0.3]], [2.1, 2.2], units="um",
        ...                       coords={"sample": ["calcite", "kaolinite"]})
        >>> minerals.spec.to_envi("minerals.sli")
        >>> xs.open_spectra("minerals.hdr").identical(minerals)
        True
        """
        write_envi(self._obj, path, choice("interleave", interleave, *INTERLEAVES))
