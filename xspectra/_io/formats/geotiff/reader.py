"""Opening GeoTIFF cubes."""

import math
import os
from typing import Any

import numpy as np
import xarray as xr

from ...._checks import flag, warn
from ...._model.record import restore_state
from ...._model.units import checked_units
from ...support.axis_units import with_units
from ...support.georeference import declare_nan_as_nodata, map_coordinates
from ...support.lazy import Chunks, FileArray, Stamp, check_chunks, existing_path
from ...support.raster_bands import as_stored
from ...support.scaling import Scaling, fill_value
from ...support.source import Source, read_bytes
from .access import Tiff, is_tiff
from .band_items import folded, read_bands, states_a_wavelength
from .file_items import name_and_attrs
from .pixels import Pixels

_PROBED_SIDE = 256
# Other formats' scales, which GDAL copies as text whether or not they have been applied.
_DOUBTFUL_SCALES = ("scale_factor", "data_gain_values", "data_reflectance_gain_values")


def open_geotiff(
    path: Source, *, mask: bool = True, chunks: Chunks = None, units: str | None = None
) -> xr.DataArray:
    """Open a GeoTIFF as a lazy ``(y, x, wavelength)`` cube. Needs the ``geotiff`` extra.

    Wavelengths, ``fwhm`` and bad bands come from the bands' items, the ``ENVI`` domain, GDAL's
    ``IMAGERY`` items or the band descriptions. The map becomes coordinates, and the file's other
    items attributes.

    Parameters
    ----------
    path : str, path-like or binary file object
    mask : bool
        By default scales and offsets are applied, and nodata, masked pixels and bad bands become
        NaN. False gives the numbers as stored, with their scales and nodata as attributes.
    chunks : mapping, optional
        Chunk sizes by dimension, such as ``{"y": 64}``. By default a chunk is whole spectra of
        whole tiles or strips, 16 to 32 MiB.
    units : {"nm", "um", "angstrom", "cm-1"}, optional
        The unit of the band positions, if the file states none.

    Returns
    -------
    xarray.DataArray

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
    with tiff.opened() as dataset:
        stored = _stored_dtype(dataset, tiff)
        tiff.check_sizes(dataset, stored.itemsize)
        if len(dataset.subdatasets) > 1:
            warn(f"{tiff.name} holds {len(dataset.subdatasets)} images; only the first is read.")
        alpha = _alpha_band(dataset)
        kept = tuple(band for band in dataset.indexes if band != alpha)
        bands = read_bands(dataset, kept, tiff, units)
        scaling = _scaling(dataset, kept, stored, bands.good if mask else None, tiff)
        pixels = Pixels.of(dataset, tiff, kept, scaling if mask else None, alpha)
        shape = (*dataset.shape, len(kept))
        on_map = _map_coords(dataset, tiff)
        name, attrs = name_and_attrs(dataset)
    dims = ("y", "x", bands.dim)
    check_chunks(chunks, dims)
    on_disk = FileArray(pixels.read, shape, pixels.dtype, stamp)
    data = on_disk.to_dask(dims, pixels.chunk_shape(shape), chunks)
    attrs |= {"grid_mapping": "spatial_ref"} if on_map else {}
    array = xr.DataArray(data, bands.coords() | on_map, dims, attrs=attrs)
    array.name = name
    restore_state(array)
    if not mask:
        array.attrs |= _packing_attrs(scaling, stored)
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


def _alpha_band(dataset: Any) -> int | None:
    """The band that says which pixels have data.

    GDAL marks the fourth of four bands of bytes as alpha unasked, be it the near infrared.
    """
    band = dataset.count
    if band < 2 or dataset.colorinterp[-1].name != "alpha" or states_a_wavelength(dataset, band):
        return None
    middle = [(max(0, n // 2 - _PROBED_SIDE), min(n, n // 2 + _PROBED_SIDE)) for n in dataset.shape]
    is_flag = np.isin(dataset.read(band, window=tuple(middle)), (0, 255, 32767, 65535))
    return band if is_flag.mean() > 0.5 else None


def _scaling(
    dataset: Any, kept: tuple[int, ...], stored: np.dtype, good: Any, tiff: Tiff
) -> Scaling:
    gain, offset = (np.array(one)[np.array(kept) - 1] for one in (dataset.scales, dataset.offsets))
    if not (np.isfinite([gain, offset]).all() and gain.all()):
        raise tiff.error("its scales and offsets must be finite, and no scale 0")
    items = folded(dataset.tags(ns="ENVI")) | folded(dataset.tags())
    try:
        divisor = float(items.get("reflectance_scale_factor", 1))
        ignored = float(items.get("data_ignore_value", "nan").lower().replace("none", "nan"))
    except ValueError as error:
        raise tiff.error(f"its scale factor and ignore value must be numbers ({error})") from None
    if not 0 < divisor < math.inf:
        raise tiff.error(f"'reflectance scale factor' must be above 0, not {divisor:g}")
    if np.allclose(gain * divisor, 1, rtol=1e-6):  # one scale, stated for GDAL and for ENVI
        divisor = 1
    fill = fill_value(ignored if dataset.nodata is None else dataset.nodata, stored)
    scaling = Scaling.of(fill, gain, offset, divisor, good)
    if stored.kind != "f" and scaling.gain is None and scaling.divisor is None:
        items |= folded(dataset.tags(kept[0]))
        for key in _DOUBTFUL_SCALES:
            if set(items.get(key, "1").strip("{} ").replace(".0", "").split(",")) - {"1", " 1"}:
                warn(
                    f"{tiff.name} has the item {key} = {items[key][:40]}, but its bands have no "
                    "scale, so the numbers are as stored. If the item holds, apply it yourself."
                )
    return scaling


def _packing_attrs(scaling: Scaling, stored: np.dtype) -> dict[str, Any]:
    """The scaling under CF's names, or under rioxarray's where it differs by band."""
    attrs: dict[str, Any] = {}
    parts = ("scale_factor", "scales", scaling.gain), ("add_offset", "offsets", scaling.offset)
    for one, each, values in parts:
        if values is not None:
            attrs |= {one: float(values[0])} if len(set(values)) == 1 else {each: values.tolist()}
    if scaling.divisor is not None:
        attrs["reflectance_scale_factor"] = scaling.divisor
    if scaling.fill is not None:
        with np.errstate(invalid="ignore"):
            fill = np.array(scaling.fill).astype(stored)[()]
        attrs |= {"_FillValue": fill} if fill == scaling.fill else {}
    return attrs


def _map_coords(dataset: Any, tiff: Tiff) -> dict[str, Any]:
    transform = dataset.transform
    if transform.is_identity and not dataset.crs:
        return {}
    if transform.is_degenerate or not all(abs(number) < 1e100 for number in transform.to_gdal()):
        raise tiff.error(f"its transform {transform.to_gdal()} gives the pixels no place")
    wkt = dataset.crs.to_wkt() if dataset.crs else ""
    return map_coordinates(transform.to_gdal(), dataset.height, dataset.width, wkt)
