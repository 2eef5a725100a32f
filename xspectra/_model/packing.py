"""From stored numbers to values: the fills, scales and bad bands that attributes declare."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from .._checks import warn
from .rasters import for_bands, items_of
from .record import copy_state
from .values import is_lazy, working_dtype

# What xarray decodes when it opens a file.
PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")

_FILLS = ("_FillValue", "missing_value", "nodata", "nodatavals", "data_ignore_value")
_GAINS, _OFFSETS = ("scales", "scale_factor"), ("offsets", "add_offset")
_ENVI_CALIBRATION = ("data_gain_values", "data_offset_values")
_ENVI_REFLECTANCE = ("data_reflectance_gain_values", "data_reflectance_offset_values")
_DIVISOR = "reflectance_scale_factor"
_SCALES = (*_GAINS, *_OFFSETS, *_ENVI_CALIBRATION, *_ENVI_REFLECTANCE, _DIVISOR)
STORAGE_ATTRS = frozenset({*_FILLS, *_SCALES, "_Unsigned", "bbl"})
# In the unit of the stored numbers, so untrue once those are scaled.
RANGE_ATTRS = ("valid_min", "valid_max", "valid_range", "actual_range")

_PROBED_VALUES = 1000


@dataclass(frozen=True, eq=False)
class _Decoding:
    """A part that would change nothing is empty or None."""

    stored: np.dtype
    fills: tuple[Any, ...]
    divisor: float | None

    def __call__(self, block: np.ndarray, gain: Any, offset: Any, bad: Any) -> np.ndarray:
        block = np.asarray(block)
        if self.stored.kind != block.dtype.kind:
            block = block.astype(self.stored)
        dtype = working_dtype(self.stored)
        # An offset can cancel most of the product's digits.
        values = block.astype(dtype if offset is None else np.float64)
        if gain is not None:
            values *= gain
        if offset is not None:
            values += offset
        if self.divisor is not None:
            values /= self.divisor
        for fill in self.fills:
            np.copyto(values, np.nan, where=block == fill)
        if bad is not None:
            np.copyto(values, np.nan, where=bad)
        return values.astype(dtype, copy=False)


def unpacked(array: xr.DataArray, dim: Hashable | None) -> xr.DataArray:
    """The array with `STORAGE_ATTRS` applied and gone. `dim` is None if it has no bands."""
    attrs = array.attrs
    if STORAGE_ATTRS.isdisjoint(attrs):
        return array
    stored = _stored_dtype(array)
    gain, offset = _gain_and_offset(array, dim)
    divisor = _divisor(attrs.get(_DIVISOR))
    good = _good_bands(array, dim)
    bad = None if good is None or good.all() else ~good
    decode = _Decoding(stored, _fills(array, stored), divisor)
    scaled = gain is not None or offset is not None or divisor is not None
    if scaled and _may_be_scaled_already(array):
        names = [name for name in _SCALES if name in attrs]
        warn(
            f"The attributes {names} are applied to these values, which are floats that did not "
            "come straight from a file and may be scaled already. If they are, delete those "
            "attributes; if not, open the file with them applied (xs.open_spectra does)."
        )
    data = None
    if scaled or decode.fills or bad is not None or stored.kind != array.dtype.kind:
        shape = [-1 if name == dim else 1 for name in array.dims]
        parts = [part if part is None else part.reshape(shape) for part in (gain, offset, bad)]
        data = _decoded(array.data, decode, parts)
    result = array.copy(deep=False, data=data)
    stale = STORAGE_ATTRS.union(RANGE_ATTRS if scaled else ())
    result.attrs = {key: value for key, value in attrs.items() if key not in stale}
    result.encoding = {key: value for key, value in array.encoding.items() if key == "grid_mapping"}
    copy_state(array, result)
    if good is not None and "good_band" not in result.coords:
        result.coords["good_band"] = (dim, good)
    return result


def _decoded(data: Any, decode: _Decoding, parts: list[Any]) -> Any:
    if not is_lazy(data):
        return decode(data, *parts)
    import dask.array as da

    def chunked(part: np.ndarray) -> Any:
        sizes = zip(part.shape, data.chunks, strict=True)
        return da.from_array(part, tuple(1 if size == 1 else chunks for size, chunks in sizes))

    parts = [part if part is None else chunked(part) for part in parts]
    meta = np.empty((0,) * data.ndim, working_dtype(decode.stored))
    return da.map_blocks(decode, data, *parts, meta=meta, chunks=data.chunks)


def _stored_dtype(array: xr.DataArray) -> np.dtype:
    """netCDF-3 has no unsigned types, and marks them with ``_Unsigned``."""
    kind = {"true": "u", "false": "i"}.get(str(array.attrs.get("_Unsigned")).lower())
    if kind is None or array.dtype.kind not in "iu":
        return array.dtype
    return np.dtype(f"{kind}{array.dtype.itemsize}")


def _gdal_has_scaled(array: xr.DataArray) -> bool:
    """rioxarray shows an ENVI header's fields even once ``mask_and_scale`` has applied them."""
    by_rioxarray = "data_type" in array.attrs and "samples" in array.attrs
    return by_rioxarray and not any(name in array.attrs for name in _GAINS)


def _numbers(name: str, value: Any) -> np.ndarray:
    items = [item for item in items_of(value) if str(item).lower() != "none"]
    try:
        return np.array(items, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(
            f"The attribute {name} must hold numbers, got {value!r:.60}; correct or delete it."
        ) from None


def _fills(array: xr.DataArray, stored: np.dtype) -> tuple[Any, ...]:
    names = _FILLS[:-1] if _gdal_has_scaled(array) else _FILLS
    stated = [_numbers(name, array.attrs[name]) for name in names if name in array.attrs]
    fills = np.unique(np.concatenate([[], *stated]))
    fills = fills[np.isfinite(fills)]
    if stored.kind == "f":
        largest = float(np.finfo(stored).max)
        # The largest float is a usual choice, and is often printed with few digits.
        extreme = np.abs(fills) > 0.99999 * largest
        return tuple(np.where(extreme, np.sign(fills) * largest, fills).astype(stored))
    if stored.kind != array.dtype.kind:
        return tuple(fills.astype(np.int64).astype(stored))
    return tuple(fills)


def _per_band(array: xr.DataArray, dim: Hashable | None, name: str) -> np.ndarray:
    """The attribute as one number for all bands, or as one for each."""
    numbers = _numbers(name, array.attrs[name])
    if len(np.unique(numbers)) <= 1:
        return numbers[:1]
    if dim is None and np.ndim(band := array.coords.get("band", ())) == 0:  # one band, picked
        array, dim = array.assign_coords(band=band).expand_dims("band"), "band"
    items = None if dim is None else for_bands(array, dim, numbers.tolist())
    if items is None:
        raise ValueError(
            f"The attribute {name} has {len(numbers)} values, and nothing says which belong to "
            "the bands that are left. Keep the file's 'band' coordinate, or open the file with "
            "its scales applied (xs.open_spectra does)."
        )
    return np.array(items)


def _gain_and_offset(array: xr.DataArray, dim: Hashable | None) -> tuple[Any, Any]:
    """From the first set of attributes that states any: GDAL repeats ENVI's under its own names."""
    attrs = array.attrs
    sets = [(_GAINS, _OFFSETS)]
    calibrated = any(name in attrs for name in _ENVI_CALIBRATION)
    if not (calibrated and _gdal_has_scaled(array)):
        gain, offset = _ENVI_CALIBRATION if calibrated else _ENVI_REFLECTANCE
        sets.append(((gain,), (offset,)))  # type: ignore[arg-type]
    for pair in sets:
        parts = []
        for names, neutral in zip(pair, (1, 0), strict=True):
            stated = (_per_band(array, dim, name) for name in names if name in attrs)
            parts.append(next((part for part in stated if (part != neutral).any()), None))
        if any(part is not None for part in parts):
            return parts[0], parts[1]
    return None, None


def _divisor(value: Any) -> float | None:
    numbers = _numbers(_DIVISOR, value)
    if len(numbers) > 1 or not ((numbers > 0) & (numbers < np.inf)).all():
        raise ValueError(f"The attribute {_DIVISOR} must be above 0, got {value!r:.60}; delete it.")
    return float(numbers[0]) if len(numbers) and numbers[0] != 1 else None


def _good_bands(array: xr.DataArray, dim: Hashable | None) -> np.ndarray | None:
    # A single number is the tag of a GeoTIFF's first band, and says nothing of the others.
    if dim is None or len(items_of(array.attrs.get("bbl", ()))) < 2:
        return None
    return np.broadcast_to(_per_band(array, dim, "bbl") != 0, array.sizes[dim]).copy()


def _may_be_scaled_already(array: xr.DataArray) -> bool:
    """Arithmetic keeps the attributes and drops the encoding; in place, it keeps both."""
    if array.dtype.kind != "f":
        return False
    if not {"source", "rasterio_dtype"} & set(array.encoding):
        return True
    in_file = str(array.encoding.get("rasterio_dtype", array.encoding.get("dtype")))
    if "int" not in in_file or is_lazy(array.data) or not array.size:
        return False
    probed = array.data.flat[:: max(1, array.size // _PROBED_VALUES)]
    return bool((np.abs(probed - np.round(probed)) > 0).any())
