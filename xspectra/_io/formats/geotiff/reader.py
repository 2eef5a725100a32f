"""Opening GeoTIFF cubes."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...._checks import flag, warn
from ...._model.record import restore_state
from ...._model.units import checked_units
from ...support.axis_units import with_units
from ...support.envi import map_info
from ...support.envi import scales as envi_scales
from ...support.envi.header import DATA_TYPES, Header, read_header
from ...support.georeference import declare_nan_as_nodata, map_coordinates
from ...support.lazy import Chunks, FileArray, Stamp, check_chunks, existing_path
from ...support.raster_bands import as_stored
from ...support.sidecars import envi_header_of_tiff
from ...support.source import Source, read_bytes
from .access import Tiff, is_tiff
from .band_items import Items, read_bands, states_a_wavelength
from .class_maps import with_classes
from .file_items import name_and_attrs
from .pixels import Pixels
from .scales import packing_attrs, read_scaling

_PROBED_SIDE = 256


def open_geotiff(
    path: Source, *, mask: bool = True, chunks: Chunks = None, units: str | None = None
) -> xr.DataArray:
    """Open a GeoTIFF as a lazy ``(y, x, wavelength)`` cube. Needs the ``geotiff`` extra.

    Wavelengths, ``fwhm`` and bad bands come from the bands' items, the ``ENVI`` domain, an ENVI
    header beside the file, GDAL's ``IMAGERY`` items or the band descriptions. The map becomes
    coordinates, and the file's other items become attributes.

    Parameters
    ----------
    path : str, path-like or binary file object
        Side files, such as ``scene.tif.aux.xml``, are found only beside a path.
    mask : bool
        By default scales and offsets are applied, and nodata, masked pixels and bad bands become
        NaN. False gives the numbers as stored, with their scales and nodata as attributes.
    chunks : mapping, optional
        Chunk sizes by dimension, such as ``{"y": 64}``. By default a chunk is whole spectra of
        tiles or strips: about 16 MiB, or up to 64 MiB if they are compressed.
    units : {"nm", "um", "angstrom", "cm-1"}, optional
        The unit of the band positions, if the file states none.

    Returns
    -------
    xarray.DataArray
        The cube. No pixel is read until it is computed.

    Examples
    --------
    >>> import numpy as np, xspectra as xs
    >>> xs.spectra(np.ones((4, 5, 3)), [450, 550, 650], units="nm").spec.to_geotiff("scene.tif")
    >>> dict(xs.open_geotiff("scene.tif").sizes)
    {'y': 4, 'x': 5, 'wavelength': 3}
    """
    mask = flag("mask", mask)
    units = None if units is None else checked_units(units)
    tiff, stamp = _tiff_of(path)
    tiff.check_whole()
    with tiff.opened() as dataset:
        stored = _stored_dtype(dataset, tiff)
        tiff.check_sizes(dataset, stored.itemsize)
        if len(dataset.subdatasets) > 1:
            warn(f"{tiff.name} holds {len(dataset.subdatasets)} images; only the first is read.")

        # What the file does not state may be in an ENVI header. Each field is taken out as used.
        header = _envi_header(dataset, tiff)
        on_map = _map_coords(dataset, tiff) or map_info.map_coords(header, *dataset.shape)
        in_header = envi_scales.read_scaling(header, dataset.count, stored, None)
        envi = dataset.tags(ns="ENVI") | header.fields

        alpha = _alpha_band(dataset, envi)
        kept = tuple(band for band in dataset.indexes if band != alpha)
        bands = read_bands(dataset, envi, header.items("band names"), kept, tiff, units)
        scaling = read_scaling(dataset, tiff, kept, bands.good if mask else None, in_header)
        pixels = Pixels.of(dataset, tiff, kept, scaling if mask else None, alpha)
        shape = (*dataset.shape, len(kept))
        name, attrs = name_and_attrs(dataset, envi)
        items_by_band = [dataset.tags(band) for band in kept]
    dims = ("y", "x", bands.dim)
    check_chunks(chunks, dims)
    on_disk = FileArray(pixels.read, shape, pixels.dtype, stamp)
    data = on_disk.to_dask(dims, pixels.chunk_shape(shape), chunks)
    attrs |= {"grid_mapping": "spatial_ref"} if on_map else {}
    array = with_classes(
        xr.DataArray(data, bands.coords() | on_map, dims, attrs=attrs), items_by_band
    )
    array.name = name
    restore_state(array)
    if not mask:
        array.attrs |= packing_attrs(scaling, stored)
        array = as_stored(array, tiff.name, not {"scales", "offsets"}.isdisjoint(array.attrs))
    declare_nan_as_nodata(array)
    return with_units(array, units, tiff.name)


class _Unchanging(Stamp):
    """The stamp of bytes in memory."""

    def __init__(self) -> None:
        pass

    def check(self) -> None:
        pass


def _tiff_of(source: Source) -> tuple[Tiff, Stamp]:
    if isinstance(source, str | os.PathLike):
        path = existing_path(source)
        with path.open("rb") as file:
            head, tiff, stamp = file.read(4), Tiff(path, str(path)), Stamp(path)
    else:
        head, name = read_bytes(source)
        tiff, stamp = Tiff(head, name), _Unchanging()
    if not is_tiff(head):
        raise tiff.error(f"a TIFF starts with 'II*' or 'MM', not {head[:4]!r}")
    return tiff, stamp


def _stored_dtype(dataset: Any, tiff: Tiff) -> np.dtype:
    if not dataset.count or "complex" in dataset.dtypes[0]:
        raise tiff.error(f"spectra are real numbers, and its bands are {set(dataset.dtypes)}")
    return np.dtype(dataset.dtypes[0])


def _envi_header(dataset: Any, tiff: Tiff) -> Header:
    """Return the ENVI header beside the file, or one without fields."""
    path = envi_header_of_tiff(tiff.source) if isinstance(tiff.source, Path) else None
    if path is not None:
        header = read_header(path)
        own = {"lines": dataset.height, "samples": dataset.width, "bands": dataset.count}
        stated = {key: header.integer(key, 1, default=size) for key, size in own.items()}
        kind = DATA_TYPES.get(header.integer("data type", 0, default=0), dataset.dtypes[0])
        # ENVI widens some types. Floats beside a header of integers have been scaled since.
        is_same_kind = (np.dtype(kind).kind == "f") == dataset.dtypes[0].startswith("float")
        if stated == own and is_same_kind:
            return header
        warn(
            f"{path.name} describes {stated} of {np.dtype(kind)}, but {tiff.name} has {own} of "
            f"{dataset.dtypes[0]}, so that header is not used. Correct it or delete it."
        )
    return Header(Path(), {})


def _alpha_band(dataset: Any, envi: Items) -> int | None:
    """Return the number of the band that says which pixels have data, if there is one.

    GDAL marks the fourth of four bands of bytes as alpha unasked, even if it is the near infrared.
    """
    band = dataset.count
    is_marked = band > 1 and dataset.colorinterp[-1].name == "alpha"
    if not is_marked or states_a_wavelength(dataset, envi, band):
        return None
    middle = [(max(0, n // 2 - _PROBED_SIDE), min(n, n // 2 + _PROBED_SIDE)) for n in dataset.shape]
    is_flag = np.isin(dataset.read(band, window=tuple(middle)), (0, 255, 32767, 65535))
    return band if is_flag.mean() > 0.5 else None


def _map_coords(dataset: Any, tiff: Tiff) -> dict[str, Any]:
    transform = dataset.transform
    if transform.is_identity and not dataset.crs:
        return {}
    if transform.is_degenerate or not all(abs(number) < 1e100 for number in transform.to_gdal()):
        raise tiff.error(f"its transform {transform.to_gdal()} gives the pixels no place")
    wkt = dataset.crs.to_wkt() if dataset.crs else ""
    return map_coordinates(transform.to_gdal(), dataset.height, dataset.width, wkt)
