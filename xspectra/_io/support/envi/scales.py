"""The header fields that say what a cube's stored numbers stand for."""

import re
from typing import Any

import numpy as np
import xarray as xr

from ...._model.packing import STORAGE_ATTRS
from ...._model.rasters import for_bands, items_of
from ..scaling import Scaling, fill_value
from .header import Header, braced, plain

_GAINS, _OFFSETS, _FACTOR, _IGNORED = _ATTRS = (
    "data_gain_values",
    "data_offset_values",
    "reflectance_scale_factor",
    "data_ignore_value",
)


def read_scaling(header: Header, bands: int, stored: np.dtype, good: np.ndarray | None) -> Scaling:
    """Take the gains, offsets, factor and ignore value out of the header."""
    calibrated = "data gain values" in header.fields or "data offset values" in header.fields
    prefix = "data" if calibrated else "data reflectance"
    gain = header.per_band(f"{prefix} gain values", bands)
    offset = header.per_band(f"{prefix} offset values", bands)
    divisor = header.number("reflectance scale factor")
    if divisor is not None and not 0 < divisor < np.inf:
        raise header.error(f"'reflectance scale factor' must be above 0, not {divisor:g}")
    return Scaling.of([_ignore_value(header, stored)], gain, offset, divisor, good)


def _ignore_value(header: Header, dtype: np.dtype) -> Any:
    text = header.text("data ignore value")
    if text.lower() in ("", "none"):
        return None
    if dtype.kind != "f" and re.fullmatch(r"-?\d{1,20}", text):
        return int(text)  # exact beyond 2**53
    return fill_value(header.to_number("data ignore value", text), dtype)


def unapplied_attrs(header: Header) -> tuple[dict[str, str], bool]:
    """Return the scaling fields as attributes, and whether any differs by band."""
    lists = [
        f"data {kind}{part} values" for kind in ("", "reflectance ") for part in ("gain", "offset")
    ]
    stated = {
        key.replace(" ", "_"): header.text(key).replace("−", "-").replace(",", " ").split()
        for key in (*lists, "reflectance scale factor", "data ignore value")
    }
    attrs = {key: ", ".join(items) for key, items in stated.items() if items}
    if attrs.get(_IGNORED, "").lower() in ("nan", "none"):
        del attrs[_IGNORED]
    return attrs, any(len(set(items)) > 1 for items in stated.values())


def stored_fields(array: xr.DataArray, dim: Any) -> dict[str, str] | None:
    """Return the fields with which integers can be written as stored, or None."""
    stated = STORAGE_ATTRS.intersection(array.attrs)
    if array.dtype.kind not in "iu" or not stated or not stated <= set(_ATTRS):
        return None
    fields = {}
    for key in sorted(stated):
        items: Any = items_of(array.attrs[key])
        if key in (_GAINS, _OFFSETS):
            is_uniform = len(set(items)) == 1
            items = items[:1] * array.sizes[dim] if is_uniform else for_bands(array, dim, items)
        if not items or (key in (_FACTOR, _IGNORED) and len(items) > 1):
            return None
        fields[key.replace("_", " ")] = braced(items) if "values" in key else plain(items[0])
    return fields
