"""Opening ENVI cubes and spectral libraries."""

from __future__ import annotations

import json
import os
import re
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import xarray as xr

from ...._checks import flag, warn
from ...._model.band_names import positions_in_names
from ...._model.packing import STORAGE_ATTRS
from ...._model.record import restore_state
from ...._model.units import stated_units
from ...._model.values import working_dtype
from ...support.axis_units import with_units
from ...support.envi.header import (
    DATA_TYPES,
    INTERLEAVES,
    OWN_ATTRS,
    OWN_FIELD,
    Header,
    is_header,
    read_header,
)
from ...support.envi.map_info import map_coords
from ...support.envi.scales import read_scaling, unapplied_attrs
from ...support.errors import FormatError
from ...support.georeference import declare_nan_as_nodata
from ...support.lazy import (
    EAGER_BYTES,
    Chunks,
    FileArray,
    Stamp,
    Window,
    check_chunks,
    chunk_shape,
    existing_path,
)
from ...support.raster_bands import RasterBands, as_stored
from ...support.scaling import Scaling
from ...support.stored_files import File, StoredFile, StoredStamp, head_of, size_of
from .files import data_of, header_of
from .raster import Raster

# ENVI also puts headers beside files of other formats.
_NOT_RAW = re.compile("tiff|jpeg|png|bmp|hdf|netcdf|nitf|meta file|virtual")
# As attributes, these would have a meaning to CF or to us that the header's author did not intend.
_CF_KEYS = (*STORAGE_ATTRS, "calendar", "coordinates", "grid_mapping", "dtype")
# A chunk of a BSQ cube takes a request for each band, so from a store it is this much larger.
_FEWER_REQUESTS = 4


def open_envi(
    path: str | os.PathLike[str],
    *,
    mask: bool = True,
    chunks: Chunks = None,
    encoding: str | None = None,
    units: str | None = None,
    storage_options: dict[str, Any] | None = None,
) -> xr.DataArray:
    """Open an ENVI cube as a lazy ``(y, x, wavelength)``, or a library as ``(sample, wavelength)``.

    ``wavelength``, ``fwhm``, ``bbl`` (as ``good_band``), ``band names``, ``spectra names`` and
    ``map info`` become coordinates, and the header's other fields attributes.

    Parameters
    ----------
    path : str, path-like or URL
        The header or the data file, on disk or behind an fsspec URL such as
        ``"s3://bucket/scene.hdr"``.
    mask : bool
        By default gains, offsets and ``reflectance scale factor`` are applied, and
        ``data ignore value``, magnitudes over 1e20 and bad bands become NaN. False gives the
        numbers as stored, with those fields as attributes.
    chunks : mapping, optional
        Chunk sizes by dimension, such as ``{"y": 64}``. By default a chunk is whole lines of
        whole spectra, about 16 MiB.
    encoding : str, optional
        The header's code page, if it is neither Unicode nor CP1252.
    units : {"nm", "um", "angstrom", "cm-1"}, optional
        The unit of the band positions, if the header states none.
    storage_options : dict, optional
        For fsspec, if `path` is a URL. A cluster's workers get them with their tasks.

    Returns
    -------
    xarray.DataArray

    Examples
    --------
    >>> import numpy as np, xspectra as xs
    >>> xs.spectra(np.ones((4, 5, 3)), [450, 550, 650], units="nm").spec.to_envi("scene.hdr")
    >>> dict(xs.open_envi("scene.hdr").sizes)
    {'y': 4, 'x': 5, 'wavelength': 3}
    """
    mask = flag("mask", mask)
    header_path, data_path = _locate(_file_at(path, storage_options))
    header = read_header(header_path, encoding)
    kind = header.text("file type").lower()
    if _NOT_RAW.search(kind):
        raise header.error(f"it describes a file of type {kind!r}, not raw ENVI data")
    library = "spectral library" in kind
    raster = describe_raster(header, library)
    data_path = data_path or data_of(header_path, raster.file_size)
    stamp = _checked_data(header, data_path, raster)
    lines, samples, count = raster.shape
    bands = read_bands(header, count)
    dim, coords = bands.dim, bands.coords()
    scaling = read_scaling(header, count, raster.dtype, bands.good) if mask else None
    unapplied, varies_by_band = ({}, False) if mask else unapplied_attrs(header)
    dtype = scaling.result_dtype(raster.dtype) if scaling else raster.dtype.newbyteorder("=")
    stored = FileArray(partial(_read, data_path, raster, scaling), raster.shape, dtype, stamp)
    dims = ("sample", dim) if library else ("y", "x", dim)
    check_chunks(chunks, dims)
    default = chunk_shape(raster.shape, working_dtype(dtype).itemsize, whole=2)
    if isinstance(data_path, StoredFile) and raster.interleave == "bsq":
        default = (min(lines, default[0] * _FEWER_REQUESTS), *default[1:])
    if library:
        coords |= _spectra_names(header, lines)
        small = chunks is None and raster.file_size <= EAGER_BYTES
        data = (stored if small else stored.to_dask(("sample", None, dim), default, chunks))[:, 0]
    else:
        coords |= map_coords(header, lines, samples)
        data = stored.to_dask(dims, default, chunks)
    name, attrs = _name_and_attrs(header)
    if "spatial_ref" in coords:
        attrs["grid_mapping"] = "spatial_ref"
    array = xr.DataArray(data, coords, dims, attrs=attrs | unapplied)
    array.name = name
    restore_state(array)
    declare_nan_as_nodata(array)
    if not mask:
        array = as_stored(array, data_path, varies_by_band)
    return with_units(array, units, header_path)


def _file_at(path: Any, storage_options: dict[str, Any] | None) -> File:
    if isinstance(path, str) and "://" in path:
        return StoredFile.at(path, storage_options)
    if storage_options is not None:
        raise ValueError("storage_options is for a URL such as 's3://…'; leave it out.")
    return existing_path(path)


def _locate(path: Any) -> tuple[Any, Any]:
    """Return the header, and the data file if the path names that."""
    if path.suffix.lower() == ".hdr" or is_header(head_of(path, 256)):
        return path, None
    header = header_of(path)
    if header is None:
        raise FormatError(
            f"{path} has no ENVI header beside it: looked for {path.stem}.hdr and {path.name}.hdr."
        )
    return header, path


def describe_raster(header: Header, library: bool) -> Raster:
    lines, samples = header.integer("lines", 1), header.integer("samples", 1)
    bands = header.integer("bands", 1, default=1 if library else None)
    code, byte_order = header.integer("data type", 1), header.integer("byte order", 0, default=0)
    if code not in DATA_TYPES:
        raise header.error(f"data type {code} is not one of the real types {list(DATA_TYPES)}")
    if byte_order > 1:
        raise header.error(f"'byte order' must be 0 or 1, not {byte_order}")
    for key in ("file compression", "major frame offsets", "minor frame offsets"):
        if any(header.to_number(key, item) for item in header.items(key)):
            raise header.error(f"{key!r} is not supported; save the cube again without it")
    interleave = header.text("interleave").lower()
    if library and bands == 1:
        header.text("band names")  # the library's title
        samples, bands, interleave = 1, samples, "bip"
    elif library and samples != 1:
        raise header.error(f"a spectral library has 'bands = 1', not {bands}")
    elif bands == 1 or lines == samples == 1:
        interleave = "bip"  # all three are the same
    if interleave not in INTERLEAVES:
        raise header.error(f"'interleave' must be bsq, bil or bip, not {interleave[:20]!r}")
    dtype = np.dtype("<>"[byte_order] + DATA_TYPES[code])
    offset = header.integer("header offset", 0, default=0)
    return Raster((lines, samples, bands), dtype, interleave, offset)


def _checked_data(header: Header, path: File, raster: Raster) -> Stamp:
    size = size_of(path)
    comparison = (
        f"{path} has {size:,} bytes, but {header.path.name} describes {raster.file_size:,} "
        f"({' × '.join(map(str, raster.shape))} values of {raster.dtype.name}, after an offset "
        f"of {raster.offset})"
    )
    if size < raster.file_size:
        raise FormatError(f"{comparison}. The file is cut short, or the header is not its own.")
    if size > raster.file_size:
        warn(f"{comparison}. The rest is ignored; check the header's sizes and data type.")
    return Stamp(path) if isinstance(path, Path) else StoredStamp(path)


def read_bands(header: Header, count: int) -> RasterBands:
    units = stated_units(header.text("wavelength units"))
    positions, names = header.per_band("wavelength", count), []
    if header.fields.get("band names", "").count(",") + 1 == count:
        names = header.items("band names")
    # GDAL keeps the axis only in band names, as "450.5 Nanometers".
    if positions is None and (named := positions_in_names(names)) and named[1]:
        positions, units = named
    if positions is not None and not np.isfinite(positions).all():
        raise header.error("'wavelength' holds a value that is not a finite number")
    fwhm, good = header.per_band("fwhm", count), header.per_band("bbl", count)
    return RasterBands(positions, units, fwhm, None if good is None else good != 0, names)


def _spectra_names(header: Header, count: int) -> dict[str, Any]:
    names = header.items("spectra names")
    if names[count:] == [""]:  # a trailing comma
        names.pop()
    if names and len(names) != count:
        raise header.error(
            f"'spectra names' lists {len(names)} names, but there are {count} spectra; a name "
            "cannot hold a comma"
        )
    return {"sample": np.array(names, dtype=object)} if names else {}


def _name_and_attrs(header: Header) -> tuple[str | None, dict[str, Any]]:
    """Return the name and attributes, from the fields that have not been applied."""
    try:
        own = json.loads(unquote("".join(header.text(OWN_FIELD).split())) or "{}")
        own = {key: own[key] for key in ("name", *OWN_ATTRS) if isinstance(own.get(key), str)}
    except (ValueError, AttributeError):
        raise header.error(f"{OWN_FIELD!r} is damaged; delete that field to go without") from None
    attrs = {}
    for key, value in header.fields.items():
        key = re.sub(r"\W+", "_", key).strip("_") or "unnamed"  # plain to_netcdf takes these
        attrs[f"envi_{key}" if key in _CF_KEYS else key] = value
    return own.pop("name", None), attrs | own


def _read(path: File, raster: Raster, scaling: Scaling | None, window: Window) -> np.ndarray:
    block = raster.read(path, window)
    return block if scaling is None else scaling.apply(block, window[2])
