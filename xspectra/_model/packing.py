"""Decoding stored numbers with the fill values, scales and bad bands that attributes declare."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from .._advice import Advice
from .._checks import warn
from .rasters import for_bands, items_of, lasting_encoding
from .record import copy_state
from .values import is_lazy, working_dtype

# These are the attributes that xarray decodes when it opens a file.
PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")

_ENVI_FILL = "data_ignore_value"
_FILLS = ("_FillValue", "missing_value", "nodata", "nodatavals", _ENVI_FILL)
# A value is (stored × gain + offset) / divisor. GDAL, CF and ENVI each have their own names.
_GAINS, _OFFSETS = ("scales", "scale_factor"), ("offsets", "add_offset")
_ENVI_CALIBRATION = ("data_gain_values", "data_offset_values")
_ENVI_REFLECTANCE = ("data_reflectance_gain_values", "data_reflectance_offset_values")
_DIVISOR = "reflectance_scale_factor"
_SCALES = (*_GAINS, *_OFFSETS, *_ENVI_CALIBRATION, *_ENVI_REFLECTANCE, _DIVISOR)
# These describe how the numbers are stored, and are removed once they have been applied.
STORAGE_ATTRS = frozenset({*_FILLS, *_SCALES, "_Unsigned", "bbl"})
# These are in the unit of the stored numbers, and so become untrue when those are scaled.
RANGE_ATTRS = ("valid_min", "valid_max", "valid_range", "actual_range")

_PROBED_VALUES = 1000
_OPEN_WITH_SCALES = Advice(
    "open the file with xs.open_spectra, which applies them", "pass --option mask=true"
)


@dataclass(frozen=True, eq=False)
class _Decoder:
    """A function that turns one block of stored numbers into values.

    Attributes
    ----------
    stored : dtype
        The type that the stored numbers are meant to have.
    fills : tuple
        The stored numbers that stand for a missing value.
    divisor : float or None
        ENVI's reflectance scale factor, unless it is 1.
    """

    stored: np.dtype
    fills: tuple[Any, ...]
    divisor: float | None

    def __call__(self, block: np.ndarray, gain: Any, offset: Any, is_bad: Any) -> np.ndarray:
        """Decode a block. The other arguments broadcast against it, or are None if unused."""
        block = np.asarray(block)
        if self.stored.kind != block.dtype.kind:
            block = block.astype(self.stored)
        dtype = working_dtype(self.stored)

        # Scale in float64 if there is an offset, which can cancel most of the product's digits.
        values = block.astype(dtype if offset is None else np.float64)
        if gain is not None:
            values *= gain
        if offset is not None:
            values += offset
        if self.divisor is not None:
            values /= self.divisor

        # Blank the fill values and the bad bands.
        for fill in self.fills:
            np.copyto(values, np.nan, where=block == fill)
        if is_bad is not None:
            np.copyto(values, np.nan, where=is_bad)
        return values.astype(dtype, copy=False)


def unpacked(array: xr.DataArray, dim: Hashable | None) -> xr.DataArray:
    """Apply the attributes in `STORAGE_ATTRS` to the values, and remove them.

    `dim` is the spectral dimension, or None for an array without bands.
    """
    if STORAGE_ATTRS.isdisjoint(array.attrs):
        return array

    # Read what the attributes declare.
    stored = _stored_dtype(array)
    gain, offset = _gain_and_offset(array, dim)
    divisor = _divisor(array.attrs.get(_DIVISOR))
    is_good = _good_bands(array, dim)
    is_bad = None if is_good is None or is_good.all() else ~is_good
    decoder = _Decoder(stored, _fills(array, stored), divisor)
    is_scaled = any(part is not None for part in (gain, offset, divisor))
    if is_scaled and _may_be_scaled_already(array):
        _warn_of_scaling_twice(array)

    # Decode the values, unless that would change none of them.
    data = None
    has_missing = bool(decoder.fills) or is_bad is not None
    if is_scaled or has_missing or stored.kind != array.dtype.kind:
        shape = [-1 if name == dim else 1 for name in array.dims]
        per_band = [one if one is None else one.reshape(shape) for one in (gain, offset, is_bad)]
        data = _decoded(array.data, decoder, per_band)

    # Keep only the metadata that are still true.
    result = array.copy(deep=False, data=data)
    stale = STORAGE_ATTRS.union(RANGE_ATTRS if is_scaled else ())
    result.attrs = {key: value for key, value in array.attrs.items() if key not in stale}
    result.encoding = lasting_encoding(array)
    copy_state(array, result)
    if is_good is not None and "good_band" not in result.coords:
        result.coords["good_band"] = (dim, is_good)
    return result


def _decoded(data: Any, decoder: _Decoder, per_band: list[Any]) -> Any:
    """Run the decoder on values in memory, or lazily on each chunk of a dask array."""
    if not is_lazy(data):
        return decoder(data, *per_band)
    import dask.array as da

    def chunked_like_data(values: np.ndarray) -> Any:
        sizes = zip(values.shape, data.chunks, strict=True)
        return da.from_array(values, tuple(1 if size == 1 else chunks for size, chunks in sizes))

    per_band = [one if one is None else chunked_like_data(one) for one in per_band]
    meta = np.empty((0,) * data.ndim, working_dtype(decoder.stored))
    return da.map_blocks(decoder, data, *per_band, meta=meta, chunks=data.chunks)


def _stored_dtype(array: xr.DataArray) -> np.dtype:
    """Return the type that the numbers are meant to have.

    netCDF-3 has no unsigned types. It stores them as signed ones, and marks them ``_Unsigned``.
    """
    kind = {"true": "u", "false": "i"}.get(str(array.attrs.get("_Unsigned")).lower())
    if kind is None or array.dtype.kind not in "iu":
        return array.dtype
    return np.dtype(f"{kind}{array.dtype.itemsize}")


def _gdal_has_scaled(array: xr.DataArray) -> bool:
    """Return whether rioxarray's ``mask_and_scale`` has applied an ENVI header's fields.

    It then removes its own attributes for the gains, but still shows those of the header.
    """
    has_envi_header = "data_type" in array.attrs and "samples" in array.attrs
    return has_envi_header and not any(name in array.attrs for name in _GAINS)


def _numbers(name: str, value: Any) -> np.ndarray:
    """Read the attribute `name` as a list of numbers."""
    items = [item for item in items_of(value) if str(item).lower() != "none"]
    try:
        return np.array(items, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(
            f"The attribute {name} must hold numbers, got {value!r:.60}; correct or delete it."
        ) from None


def _fills(array: xr.DataArray, stored: np.dtype) -> tuple[Any, ...]:
    """Return the declared fill values, in a form that compares equal with the stored numbers."""
    names = [name for name in _FILLS if name in array.attrs]
    if _ENVI_FILL in names and _gdal_has_scaled(array):
        names.remove(_ENVI_FILL)
    fills = np.unique(np.concatenate([[], *(_numbers(name, array.attrs[name]) for name in names)]))
    fills = fills[np.isfinite(fills)]
    if stored.kind == "f":
        # The largest float is a usual fill value, and is often printed with too few digits.
        largest = float(np.finfo(stored).max)
        means_largest = np.abs(fills) > 0.99999 * largest
        return tuple(np.where(means_largest, np.sign(fills) * largest, fills).astype(stored))
    if stored.kind != array.dtype.kind:
        # Under ``_Unsigned`` the fill value wraps round as the numbers do.
        return tuple(fills.astype(np.int64).astype(stored))
    return tuple(fills)


def _per_band(array: xr.DataArray, dim: Hashable | None, name: str) -> np.ndarray:
    """Read an attribute as one number for all bands, or as one for each band that is left."""
    numbers = _numbers(name, array.attrs[name])
    if len(np.unique(numbers)) <= 1:
        return numbers[:1]
    band = array.coords.get("band", ())
    is_one_picked_band = dim is None and np.ndim(band) == 0
    if is_one_picked_band:
        array, dim = array.assign_coords(band=band).expand_dims("band"), "band"
    items = None if dim is None else for_bands(array, dim, numbers.tolist())
    if items is None:
        raise ValueError(
            f"The attribute {name} has {len(numbers)} values, and nothing says which belong to "
            "the bands that are left. Keep the file's 'band' coordinate, or "
            + _OPEN_WITH_SCALES
            + "."
        )
    return np.array(items)


def _gain_and_offset(array: xr.DataArray, dim: Hashable | None) -> tuple[Any, Any]:
    """Return the gain and the offset. Each is None if it would change nothing.

    GDAL repeats an ENVI header's numbers under its own names, so only one set of names is used.
    """
    gain = _first_with_effect(array, dim, _GAINS, neutral=1)
    offset = _first_with_effect(array, dim, _OFFSETS, neutral=0)
    if gain is not None or offset is not None:
        return gain, offset

    has_calibration = any(name in array.attrs for name in _ENVI_CALIBRATION)
    if has_calibration and _gdal_has_scaled(array):
        return None, None
    gain_name, offset_name = _ENVI_CALIBRATION if has_calibration else _ENVI_REFLECTANCE
    return (
        _first_with_effect(array, dim, (gain_name,), neutral=1),
        _first_with_effect(array, dim, (offset_name,), neutral=0),
    )


def _first_with_effect(
    array: xr.DataArray, dim: Hashable | None, names: tuple[str, ...], neutral: int
) -> np.ndarray | None:
    """Return the first of these attributes that is present and differs from `neutral`."""
    stated = (_per_band(array, dim, name) for name in names if name in array.attrs)
    return next((numbers for numbers in stated if (numbers != neutral).any()), None)


def _divisor(value: Any) -> float | None:
    """Return ENVI's reflectance scale factor, or None if it is absent or 1."""
    numbers = _numbers(_DIVISOR, value)
    if not len(numbers):
        return None
    if len(numbers) > 1 or not 0 < numbers[0] < np.inf:
        raise ValueError(
            f"The attribute {_DIVISOR} must be above 0, got {value!r:.60}; correct or delete it."
        )
    return None if numbers[0] == 1 else float(numbers[0])


def _good_bands(array: xr.DataArray, dim: Hashable | None) -> np.ndarray | None:
    """Read ENVI's bad band list, ``bbl``, as a mask of the good bands."""
    # A single number is the tag of a GeoTIFF's first band, and says nothing of the others.
    if dim is None or len(items_of(array.attrs.get("bbl", ()))) < 2:
        return None
    return np.broadcast_to(_per_band(array, dim, "bbl") != 0, array.sizes[dim]).copy()


def _may_be_scaled_already(array: xr.DataArray) -> bool:
    """Return whether the user may have applied the scales by hand, leaving the attributes."""
    if array.dtype.kind != "f":
        return False
    # Arithmetic keeps the attributes, but drops the encoding that a reader left.
    if not {"source", "rasterio_dtype"} & set(array.encoding):
        return True

    # Arithmetic in place keeps both, but shows as fractions where the file held integers.
    type_in_file = str(array.encoding.get("rasterio_dtype", array.encoding.get("dtype")))
    if "int" not in type_in_file or is_lazy(array.data) or not array.size:
        return False
    probed = array.data.flat[:: max(1, array.size // _PROBED_VALUES)]
    return bool((np.abs(probed - np.round(probed)) > 0).any())


def _warn_of_scaling_twice(array: xr.DataArray) -> None:
    names = [name for name in _SCALES if name in array.attrs]
    warn(
        f"The attributes {names} are applied to these values, which are floats that did not "
        "come straight from a file and may be scaled already. If they are, delete those "
        "attributes; if not, " + _OPEN_WITH_SCALES + "."
    )
