"""The type of an array's numbers, and their scale."""

from collections.abc import Mapping
from typing import Any

import numpy as np

# To the readers a larger number is a fill, declared or not: USGS libraries hold −1.23e34.
FILL_MAGNITUDE = 1e20

_PERCENT = ("%", "percent", "per cent", "pct", "%r", "%t")


def working_dtype(dtype: Any) -> np.dtype:
    """float32 for float32 and types of up to 16 bits, else float64."""
    if getattr(dtype, "kind", None) not in ("f", "i", "u", "b"):
        raise TypeError(f"Spectra must be real numbers, got dtype {dtype}; use .astype(float).")
    narrow = dtype.itemsize <= (4 if dtype.kind == "f" else 2)
    return np.dtype(np.float32 if narrow else np.float64)


def is_lazy(data: Any) -> bool:
    return hasattr(data, "__dask_graph__")


def without_computing(data: Any) -> np.ndarray | None:
    """Return the values if they are in memory, even where ``.chunk()`` has wrapped them."""
    if not is_lazy(data):
        return np.asarray(data)
    layers = list(data.dask.layers.values())
    only_wraps = len(layers) == 1 and all(isinstance(one, np.ndarray) for one in layers[0].values())
    return data.compute(scheduler="synchronous") if only_wraps else None


def is_percent(attrs: Mapping[Any, Any]) -> bool:
    """Whether the values are hundredths, which a method that needs fractions must know."""
    units = attrs.get("units")
    stated = set(units) if isinstance(units, tuple | list) else [units]  # rioxarray's, per band
    return bool(stated) and all(str(one).strip().lower() in _PERCENT for one in stated)


def unmasked(values: Any) -> Any:
    """NumPy or dask values with NaN in place of a NumPy mask."""
    if is_lazy(values) and hasattr(values, "map_blocks"):
        from dask.array.utils import meta_from_array

        if isinstance(meta := meta_from_array(values), np.ma.MaskedArray):
            return values.map_blocks(unmasked, meta=unmasked(meta))
    if not isinstance(values, np.ma.MaskedArray):
        return values
    dtype = working_dtype(values.dtype) if values.dtype.kind in "fiub" else object
    return np.ma.filled(values.astype(dtype), np.nan)
