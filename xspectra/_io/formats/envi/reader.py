"""Opening ENVI cubes and spectral libraries."""

import json
import os
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import xarray as xr

from ...._checks import flag, warn
from ...._model.packing import PACKING
from ...._model.units import axis_attrs, axis_name, parse_units
from ...._model.values import working_dtype
from ...support.errors import FormatError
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
from .files import data_of, header_of, is_header
from .header import DATA_TYPES, INTERLEAVES, OWN_ATTRS, OWN_FIELD, Header, read_header
from .map_info import map_coords
from .raster import Raster

_BAND_POSITION = re.compile(r"(?:.*\()?(\d+\.?\d*) *([^\d()][^()]*)\)?")
# ENVI also puts headers beside files of other formats.
_NOT_RAW = re.compile("tiff|jpeg|png|bmp|hdf|netcdf|nitf|meta file|virtual")
# As attributes, these would have a meaning in CF that the header's author did not intend.
_CF_KEYS = (*PACKING, "calendar", "coordinates", "grid_mapping", "dtype")


def open_envi(
    path: str | os.PathLike[str],
    *,
    mask: bool = True,
    chunks: Chunks = None,
    encoding: str | None = None,
) -> xr.DataArray:
    """Open an ENVI cube as a lazy ``(y, x, wavelength)``, or a library as ``(sample, wavelength)``.

    ``wavelength``, ``fwhm``, ``bbl`` (as ``good_band``), ``band names``, ``spectra names`` and
    ``map info`` become coordinates, and the header's other fields attributes.

    Parameters
    ----------
    path : str or path-like
        The header or the data file.
    mask : bool
        By default gains, offsets and ``reflectance scale factor`` are applied, and
        ``data ignore value`` and bad bands become NaN. False gives the numbers as stored.
    chunks : mapping, optional
        Chunk sizes by dimension, such as ``{"y": 64}``. By default a chunk is whole lines of
        whole spectra, about 16 MiB.
    encoding : str, optional
        The header's code page, if it is neither Unicode nor CP1252.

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
    header_path, data_path = _locate(existing_path(path))
    header = read_header(header_path, encoding)
    kind = header.text("file type").lower()
    if _NOT_RAW.search(kind):
        raise header.error(f"it describes a file of type {kind!r}, not raw ENVI data")
    library = "spectral library" in kind
    raster = describe_raster(header, library)
    stamp = _checked_data(header, data_path or data_of(header.path, raster.file_size), raster)
    lines, samples, bands = raster.shape
    dim, coords = band_coords(header, bands)
    scaling = _scaling(header, raster, coords) if mask else None
    dtype = raster.dtype.newbyteorder("=") if scaling is None else working_dtype(raster.dtype)
    stored = FileArray(partial(_read, stamp.path, raster, scaling), raster.shape, dtype, stamp)
    dims = ("sample", dim) if library else ("y", "x", dim)
    check_chunks(chunks, dims)
    default = chunk_shape(raster.shape, working_dtype(dtype).itemsize, whole=2)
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
    array = xr.DataArray(data, coords, dims, attrs=attrs)
    array.name = name
    return array


def _locate(path: Path) -> tuple[Path, Path | None]:
    """The header, and the data file if that is what was named."""
    with path.open("rb") as file:
        if path.suffix.lower() == ".hdr" or is_header(file.read(256)):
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


def _checked_data(header: Header, path: Path, raster: Raster) -> Stamp:
    size = path.stat().st_size
    comparison = (
        f"{path} has {size:,} bytes, but {header.path.name} describes {raster.file_size:,} "
        f"({' × '.join(map(str, raster.shape))} values of {raster.dtype.name}, after an offset "
        f"of {raster.offset})"
    )
    if size < raster.file_size:
        raise FormatError(f"{comparison}. The file is cut short, or the header is not its own.")
    if size > raster.file_size:
        warn(f"{comparison}. The rest is ignored; check the header's sizes and data type.")
    return Stamp(path)


def band_coords(header: Header, bands: int) -> tuple[str, dict[str, Any]]:
    """The spectral dimension's name and the coordinates along it."""
    stated = header.text("wavelength units")
    positions, units = header.per_band("wavelength", bands), parse_units(stated)
    names = []
    if header.fields.get("band names", "").count(",") + 1 == bands:
        names = header.items("band names")
    if positions is None and names:
        positions, units = _positions_in_names(names) or (None, units)
    dim = axis_name(units)
    coords: dict[str, Any] = {}
    if positions is not None:
        if not np.isfinite(positions).all():
            raise header.error("'wavelength' holds a value that is not a finite number")
        attrs = axis_attrs(units)
        if units is None and stated.lower() not in ("", "unknown", "<unspecified>", "index"):
            attrs["units"] = stated
        coords[dim] = (dim, positions, attrs)
    if (fwhm := header.per_band("fwhm", bands)) is not None:
        coords["fwhm"] = (dim, fwhm, {"units": units} if units else {})
    if (good := header.per_band("bbl", bands)) is not None:
        coords["good_band"] = (dim, good != 0)
    if names:
        coords["band_name"] = (dim, np.array(names, dtype=object))
    return dim, coords


def _positions_in_names(names: list[str]) -> tuple[np.ndarray, str | None] | None:
    """GDAL keeps the axis only in band names, as "450.5 Nanometers"."""
    matches = [match for name in names if (match := _BAND_POSITION.fullmatch(name[:200]))]
    units = {parse_units(match[2]) for match in matches}
    if len(matches) < len(names) or len(units) != 1 or None in units:
        return None
    return np.array([float(match[1]) for match in matches]), units.pop()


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
    """What is left of the header once the fields that we apply are taken out."""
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


@dataclass(frozen=True, eq=False)
class _Scaling:
    """What turns stored numbers into values. A part that would change nothing is None."""

    ignore: Any
    gain: np.ndarray | None
    offset: np.ndarray | None
    divisor: float | None
    bad: np.ndarray | None

    def apply(self, block: np.ndarray, bands: slice) -> np.ndarray:
        ignored = None if self.ignore is None else block == self.ignore
        values = block.astype(working_dtype(block.dtype), copy=False)
        if self.gain is not None:
            values *= self.gain[bands]
        if self.offset is not None:
            values += self.offset[bands]
        if self.divisor is not None:
            values /= self.divisor
        if ignored is not None:
            np.copyto(values, np.nan, where=ignored)
        if self.bad is not None:
            values[..., self.bad[bands]] = np.nan
        return values


def _scaling(header: Header, raster: Raster, coords: dict[str, Any]) -> _Scaling | None:
    calibrated = "data gain values" in header.fields or "data offset values" in header.fields
    prefix = "data" if calibrated else "data reflectance"
    gain = header.per_band(f"{prefix} gain values", raster.shape[2])
    offset = header.per_band(f"{prefix} offset values", raster.shape[2])
    divisor = header.number("reflectance scale factor")
    if divisor is not None and not 0 < divisor < np.inf:
        raise header.error(f"'reflectance scale factor' must be above 0, not {divisor:g}")
    bad = ~coords["good_band"][1] if "good_band" in coords else None
    scaling = _Scaling(
        ignore=_ignore_value(header, raster.dtype),
        gain=None if gain is None or (gain == 1).all() else gain,
        offset=None if offset is None or not offset.any() else offset,
        divisor=None if divisor == 1 else divisor,
        bad=None if bad is None or not bad.any() else bad,
    )
    return scaling if any(part is not None for part in vars(scaling).values()) else None


def _ignore_value(header: Header, dtype: np.dtype) -> Any:
    text = header.text("data ignore value")
    if text.lower() in ("", "none", "nan"):
        return None
    if dtype.kind != "f" and re.fullmatch(r"-?\d{1,20}", text):
        return int(text)  # exact beyond 2**53
    value = header.to_number("data ignore value", text)
    if dtype.kind != "f":
        return value
    largest = float(np.finfo(dtype).max)
    # The largest float is a usual choice, and is often printed with few digits.
    return dtype.type(
        np.sign(value) * largest if largest * 0.99999 < abs(value) < np.inf else value
    )


def _read(path: Path, raster: Raster, scaling: _Scaling | None, window: Window) -> np.ndarray:
    block = raster.read(path, window)
    return block if scaling is None else scaling.apply(block, window[2])
