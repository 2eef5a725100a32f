"""The type of an array's numbers, and their scale."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._advice import python_only

# Readers take any larger magnitude for a fill value. USGS libraries hold an undeclared −1.23e34.
FILL_MAGNITUDE = 1e20

_PERCENT = ("%", "percent", "per cent", "pct", "%r", "%t")


def working_dtype(dtype: Any) -> np.dtype:
    """Return the type of results: float32 for float32 and types of up to 16 bits, else float64."""
    if getattr(dtype, "kind", None) not in ("f", "i", "u", "b"):
        raise TypeError(
            f"Spectra must be real numbers, got dtype {dtype}"
            + python_only("; use .astype(float)")
            + "."
        )
    fits_float32 = dtype.itemsize <= (4 if dtype.kind == "f" else 2)
    return np.dtype(np.float32 if fits_float32 else np.float64)


def is_lazy(data: Any) -> bool:
    """Return whether the values are a dask array."""
    return hasattr(data, "__dask_graph__")


def without_computing(data: Any) -> np.ndarray | None:
    """Return the values if they are in memory, even where ``.chunk()`` has wrapped them."""
    if not is_lazy(data):
        return np.asarray(data)
    layers = list(data.dask.layers.values())
    only_wraps = len(layers) == 1 and all(isinstance(one, np.ndarray) for one in layers[0].values())
    return data.compute(scheduler="synchronous") if only_wraps else None


def is_percent(attrs: Mapping[Any, Any]) -> bool:
    """Return whether the attributes say that the values are in percent."""
    units = attrs.get("units")
    # rioxarray lists a unit for each band.
    stated = set(units) if isinstance(units, tuple | list) else [units]
    return bool(stated) and all(str(one).strip().lower() in _PERCENT for one in stated)


def unmasked(values: Any) -> Any:
    """Return NumPy or dask values with NaN wherever a NumPy mask hides one."""
    if is_lazy(values) and hasattr(values, "map_blocks"):
        from dask.array.utils import meta_from_array

        if isinstance(meta := meta_from_array(values), np.ma.MaskedArray):
            return values.map_blocks(unmasked, meta=unmasked(meta))
    if not isinstance(values, np.ma.MaskedArray):
        return values
    dtype = working_dtype(values.dtype) if values.dtype.kind in "fiub" else object
    return np.ma.filled(values.astype(dtype), np.nan)
