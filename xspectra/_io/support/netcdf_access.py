"""Opening netCDF files, in turn with xarray, for the formats that are built on them.

xarray's own engine is not used: it shares handles by path, and so goes on showing a file that
has been replaced, and it cannot name a file in Windows' code page.
"""

import contextlib
import locale
import mmap
import os
import sys
import threading
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._internals import XARRAY_NETCDF_LOCK, on_demand
from .container import ReadWindow, damage_reported
from .errors import FormatError
from .lazy import Window

_SIGNATURES = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_OUR_LOCK = threading.RLock()


def is_netcdf(head: bytes) -> bool:
    return head.startswith(_SIGNATURES)


@contextlib.contextmanager
def library_turn(xarray_lock: Any = XARRAY_NETCDF_LOCK) -> Iterator[None]:
    """The right to call netCDF-C, which is not thread-safe.

    On a worker, xarray's tasks take a copy of the client's lock. Ours bring the same along, and
    also take this process' own, as they may come from several clients.
    """
    with _OUR_LOCK, xarray_lock:
        yield


def netcdf_file(path: Path, mode: str) -> Any:
    """The library's handle. Raises UnicodeEncodeError if there is no way to tell it the name."""
    import netCDF4

    # On Windows netCDF-C takes names in the ANSI code page, and Python would send UTF-8.
    encoding = locale.getencoding() if os.name == "nt" else sys.getfilesystemencoding()
    return netCDF4.Dataset(path, mode, encoding=encoding)  # type: ignore[arg-type]


def _for_reading(path: Path) -> Any:
    import netCDF4

    try:
        return netcdf_file(path, "r")
    except UnicodeEncodeError:
        with path.open("rb") as file:
            content: Any = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return netCDF4.Dataset("mapped.nc", memory=content)


@contextlib.contextmanager
def _opened(path: Path, lock: Any = XARRAY_NETCDF_LOCK) -> Iterator[Any]:
    with damage_reported(path, "netCDF"), library_turn(lock), _for_reading(path) as root:
        yield root


def group_names(path: Path) -> list[str]:
    with _opened(path) as root:
        groups = list(root.groups.values())
        for group in groups:
            groups.extend(group.groups.values())
        return [group.path.strip("/") for group in groups]


def window_reader(path: Path, group: str | None) -> ReadWindow:
    """A function that reads part of a variable, in any process, and leaves no file open."""
    return partial(_read_window, XARRAY_NETCDF_LOCK, path, group)


def _read_window(lock: Any, path: Path, group: str | None, name: str, window: Window) -> np.ndarray:
    with _opened(path, lock) as root:
        return _stored(root[f"{group or ''}/{name}"], window)


def _stored(variable: Any, key: tuple[Any, ...]) -> np.ndarray:
    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)
    return np.asarray(variable[key or ...], _dtype(variable))


def _dtype(variable: Any) -> np.dtype:
    import netCDF4

    is_ragged = isinstance(variable.datatype, netCDF4.VLType)  # as text is
    return np.dtype(object) if is_ragged else variable.dtype.newbyteorder("=")


@contextlib.contextmanager
def raw_group(path: Path, group: str | None) -> Iterator[xr.Dataset]:
    """A group as it is stored: not unpacked, and with no values read but the indexes'."""
    with damage_reported(path, "netCDF"), library_turn():
        root = _for_reading(path)
    try:
        with damage_reported(path, "netCDF"):
            with library_turn():
                found = root[group] if group and group.strip("/") else root
                variables = {name: _raw(variable) for name, variable in found.variables.items()}
                attrs = _attributes(found)
            raw = xr.Dataset(variables, attrs=attrs)
        _check_classic_size(path, raw)
        yield raw
    finally:
        with library_turn():
            root.close()


def _attributes(owner: Any) -> dict[str, Any]:
    return {name: owner.getncattr(name) for name in owner.ncattrs()}


def _raw(variable: Any) -> xr.Variable:
    def read(key: tuple[Any, ...]) -> np.ndarray:
        with library_turn():
            return _stored(variable, key)

    chunking = variable.chunking()
    encoding = {"chunksizes": tuple(chunking)} if isinstance(chunking, list) else {}
    data = on_demand(read, variable.shape, _dtype(variable))
    return xr.Variable(variable.dimensions, data, _attributes(variable), encoding)


def _check_classic_size(path: Path, raw: xr.Dataset) -> None:
    """The library reads zeros past the end of a netCDF-3 file, so count what must be there."""
    with path.open("rb") as file:
        signature = file.read(4)
    if not signature.startswith(b"CDF"):
        return
    fixed = 16 if signature == b"CDF\x01" else 20  # a variable's rank, type, size and position

    def field(content: Any) -> int:
        size = len(content) if isinstance(content, str) else np.asarray(content).nbytes
        return 4 + size + -size % 4

    def attributes(attrs: dict[Any, Any]) -> int:
        return 8 + sum(field(key) + 4 + field(value) for key, value in attrs.items())

    needed = 24 + sum(field(dim) + 4 for dim in raw.dims) + attributes(raw.attrs)
    for name, variable in raw.variables.items():
        needed += field(name) + fixed + 4 * variable.ndim + attributes(variable.attrs)
        needed += variable.nbytes
    if (size := path.stat().st_size) < needed:
        raise FormatError(f"{path} is cut short: it has {size:,} bytes of at least {needed:,}.")
