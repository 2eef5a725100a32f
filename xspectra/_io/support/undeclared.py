"""Missing values in other programs' netCDF and Zarr that xarray's decoding would let through."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..._model.values import FILL_MAGNITUDE, is_lazy

_RANGES = ("valid_min", "valid_max", "valid_range")


@dataclass(frozen=True)
class _Rule:
    """Values equal to `default_fill`, or outside `low` to `high`, become `replacement`."""

    default_fill: Any
    low: float
    high: float
    replacement: Any

    def __call__(self, block: np.ndarray) -> np.ndarray:
        """Replace the missing values in a block. A block that has none is not copied."""
        if self._has_outliers(block):
            outside = ((block < self.low) | (block > self.high)) & np.isfinite(block)
            block = np.where(outside, self.replacement, block)
        if self.default_fill is not None and (unwritten := block == self.default_fill).any():
            block = np.where(unwritten, self.replacement, block)
        return block

    def _has_outliers(self, block: np.ndarray) -> bool:
        """Check the range without allocating anything, since most blocks are within it."""
        if not block.size or (self.low, self.high) == (-np.inf, np.inf):
            return False
        lowest, highest = (end.reduce(block, axis=None) for end in (np.fmin, np.fmax))
        return bool(lowest < self.low or highest > self.high)


def default_fill(dtype: np.dtype) -> Any:
    """Return the value that netCDF leaves where nothing was written."""
    import netCDF4

    return dtype.type(netCDF4.default_fillvals[dtype.str[1:]])


def declared(stored: xr.Variable, *, is_spectra: bool, is_netcdf: bool) -> xr.Variable:
    """Put NaN, or a declared fill value, in each gap of a variable that is not decoded yet."""
    dtype, attrs, data = stored.dtype, dict(stored.attrs), stored.data
    if dtype.kind not in "fiu" or dtype == np.float16:
        return stored
    # A byte has no value to spare, and netCDF's guide says to assume no fill there.
    has_default = is_netcdf and "_FillValue" not in attrs and dtype.itemsize > 1
    fill = default_fill(dtype) if has_default and "_Unsigned" not in attrs else None
    if dtype.kind == "f":
        limit = FILL_MAGNITUDE if is_spectra else np.inf
        rule = _Rule(None if is_spectra else fill, -limit, limit, dtype.type(np.nan))
    else:
        stated = [
            np.ravel(attrs[key])[0] for key in ("_FillValue", "missing_value") if key in attrs
        ]
        numbers = [value for value in stated if value.dtype.kind in "fiu" and value % 1 == 0]
        replacement = np.array([*numbers, default_fill(dtype)][0]).astype(dtype)
        rule = _Rule(fill, *_take_packed_range(attrs), replacement)
    if rule.default_fill is None and (rule.low, rule.high) == (-np.inf, np.inf):
        return stored
    if is_lazy(data):
        if dtype.kind != "f" and not is_spectra and attrs.keys() == stored.attrs.keys():
            return stored  # flags must not become floats for a fill that they may not hold
        data = data.map_blocks(rule, dtype=dtype, meta=np.empty((0,) * data.ndim, dtype))
    else:
        data = rule(original := data)
        if data is original and attrs.keys() == stored.attrs.keys():
            return stored
    if dtype.kind != "f" and not numbers:
        attrs["_FillValue"] = rule.replacement[()]
    return xr.Variable(stored.dims, data, attrs, stored.encoding)


def _take_packed_range(attrs: dict[Any, Any]) -> tuple[float, float]:
    """Remove and return a valid range of packed numbers, which unpacking would make untrue.

    Any other range stays an attribute: it is often left over from before some arithmetic.
    """
    stated = {key: np.ravel(attrs[key]) for key in _RANGES if key in attrs}
    is_packed = ("scale_factor" in attrs or "add_offset" in attrs) and "_Unsigned" not in attrs
    if not is_packed or any(ends.dtype.kind not in "iu" for ends in stated.values()):
        return -np.inf, np.inf
    for key in stated:
        del attrs[key]
    ends = stated.get("valid_range", [-np.inf, np.inf])
    return float(stated.get("valid_min", ends)[0]), float(stated.get("valid_max", ends)[-1])
