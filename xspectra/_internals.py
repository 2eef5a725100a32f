"""All that relies on names which xarray or numba do not make public, each with its reason."""

import contextlib
import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK
from xarray.core import indexing

# netCDF-C and HDF5 are not thread-safe, so our calls must take turns with xarray's.
XARRAY_NETCDF_LOCK: Any = NETCDF4_PYTHON_LOCK


def plain_locks(lock: Any) -> list[Any]:
    """Return Python's own locks inside one of xarray's, in the order in which xarray takes them.

    xarray's wrappers are written in Python, so an interrupt can strike within them and leave a
    lock held for good. If a later xarray is built differently, its wrapper is returned.
    """
    if hasattr(lock, "locks"):
        return [plain for part in lock.locks for plain in plain_locks(part)]
    inner = getattr(lock, "lock", lock)
    # From xarray 2026.12 there is one more wrapper, which lets its owner take the lock again.
    if hasattr(inner, "_owner") and hasattr(inner, "_lock"):
        return [] if inner._owner == threading.get_ident() else [inner._lock]
    return [inner]


def assembled(
    variable: xr.Variable,
    coords: Mapping[Hashable, xr.Variable],
    indexes: Mapping[Hashable, Any],
    name: Hashable | None,
) -> xr.DataArray:
    """Build a DataArray from parts that are known to fit, without checking or copying them.

    The public constructor copies each coordinate three times. That is most of the time of a
    transform on one spectrum, and of reading an instrument's file.
    """
    return xr.DataArray(variable, coords, name=name, indexes=indexes, fastpath=True)


def verbatim(dims: Sequence[Hashable], data: Any, attrs: Any, encoding: Any) -> xr.Variable:
    """Build a Variable that holds exactly these values.

    The public constructor lets pandas guess at objects, which turns None among text into NaN.
    """
    return xr.Variable(dims, data, attrs, encoding, fastpath=isinstance(data, np.ndarray))


def is_loaded(variable: xr.Variable) -> bool:
    """Return whether the values are in memory. Every public way to ask would load them."""
    return getattr(variable, "_in_memory", True)


class _OnDemand(BackendArray):
    def __init__(self, read: Callable[[Any], Any], shape: tuple[int, ...], dtype: Any) -> None:
        self.read, self.shape, self.dtype = read, shape, dtype

    def __getitem__(self, key: Any) -> np.ndarray:
        basic = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, basic, self.read)


def on_demand(read: Callable[[Any], Any], shape: tuple[int, ...], dtype: Any) -> Any:
    """Return data for a Variable that calls `read`, with integers and slices, when used.

    xarray's guide to writing a backend prescribes these names, though they are in ``core``.
    """
    return indexing.LazilyIndexedArray(_OnDemand(read, shape, dtype))


# Options that numba does not document. Each leaves out an entry point, and its compile time.
NO_C_ENTRY = {"no_cfunc_wrapper": True}
NO_PYTHON_ENTRY = {"no_cpython_wrapper": True}


def replace_cache_files(dispatcher: Any, files: Callable[..., Any]) -> None:
    """Make a numba function keep its code in ``files(folder, name, version, dumps)``.

    numba's own files are not safe when processes compile at once, and it has no option for
    others. If a later numba is built differently, its own stay.
    """
    import numba

    with contextlib.suppress(AttributeError, ImportError):
        from numba.core.serialize import dumps

        cache = dispatcher._cache
        # Code that was compiled without the checks would pass for checked.
        name = cache._impl.filename_base + "-checked" * bool(numba.config.BOUNDSCHECK)  # type: ignore[attr-defined]
        version = numba.__version__, cache._impl.locator.get_source_stamp()
        cache._cache_file = files(cache.cache_path, name, version, dumps)
