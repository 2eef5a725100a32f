"""The numbers of a DataArray, in the form that kernels take."""

from typing import Any

import numpy as np
import xarray as xr

PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")


def working_dtype(dtype: Any) -> np.dtype:
    """float32 for float32 and types of up to 16 bits, else float64."""
    if getattr(dtype, "kind", None) not in ("f", "i", "u", "b"):
        raise TypeError(f"Spectra must be real numbers, got dtype {dtype}; use .astype(float).")
    narrow = dtype.itemsize <= (4 if dtype.kind == "f" else 2)
    return np.dtype(np.float32 if narrow else np.float64)


def is_lazy(data: Any) -> bool:
    return hasattr(data, "__dask_graph__")


def unpacked(array: xr.DataArray) -> xr.Variable:
    """The array's variable, with any packing still in its attributes (rioxarray) applied."""
    variable = array.variable
    dtype = working_dtype(variable.dtype)
    packing = {key: variable.attrs[key] for key in PACKING if key in variable.attrs}
    if not packing:
        return variable
    packed = xr.Dataset({"values": (variable.dims, variable.data, packing)})
    return xr.decode_cf(packed)["values"].variable.astype(dtype, copy=False)
