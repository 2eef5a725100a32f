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
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from ..._internals import XARRAY_NETCDF_LOCK, on_demand, plain_locks
from .container import ReadWindow, damage_reported
from .ctrl_c import ctrl_c_put_off
from .errors import FormatError
from .lazy import Window

Result = TypeVar("Result")

_SIGNATURES = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")
_OUR_LOCK = threading.RLock()


def is_netcdf(head: bytes) -> bool:
    return head.startswith(_SIGNATURES)


def in_turn(work: Callable[..., Result], *args: Any, lock: Any = XARRAY_NETCDF_LOCK) -> Result:
    """Call ``work(*args)`` while no other thread is in netCDF-C, which is not thread-safe.

    On a worker, xarray's tasks take a copy of the client's lock. Ours bring the same `lock`
    along, and also take this process's own, as they may come from several clients.
    """
    # xarray's lock comes first, since xarray may already hold it when it asks us for values.
    locks = [*plain_locks(lock), _OUR_LOCK]
    # Ctrl-C waits for the work, which could otherwise lose a file that it has just opened.
    with ctrl_c_put_off():
        return _holding(locks, partial(work, *args))


def _holding(locks: list[Any], work: Callable[[], Result]) -> Result:
    # Only a plain `with` on a lock of Python's own is sure to release it after a second Ctrl-C.
    # An ExitStack or a context manager of ours could be interrupted on its way out.
    if not locks:
        return work()
    with locks[0]:
        return _holding(locks[1:], work)


@contextlib.contextmanager
def kept_open(open_file: Callable[[], Any]) -> Iterator[Any]:
    """Give the handle that `open_file` returns, and close it in turn, even after Ctrl-C.

    A handle that was left open would be closed by Python's garbage collector. That does not wait
    for its turn, and so it can crash the process.
    """
    handles: list[Any] = []

    def close() -> None:
        if handles:
            handles.pop().close()

    try:
        in_turn(lambda: handles.append(open_file()))
        yield handles[0]
        in_turn(close)
    except BaseException:
        # The first error says more than the failure to close a broken file.
        with contextlib.suppress(RuntimeError, OSError):
            in_turn(close)
        raise


def netcdf_file(path: Path, mode: str) -> Any:
    """Return the library's handle. Raise UnicodeEncodeError if it cannot be told the name."""
    import netCDF4

    # On Windows netCDF-C takes names in the ANSI code page, and Python would send UTF-8.
    encoding = locale.getencoding() if os.name == "nt" else sys.getfilesystemencoding()
    return netCDF4.Dataset(str(path), mode, encoding=encoding)  # type: ignore[arg-type]


def _for_reading(path: Path) -> Any:
    import netCDF4

    try:
        return netcdf_file(path, "r")
    except UnicodeEncodeError:
        with path.open("rb") as file:
            content: Any = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return netCDF4.Dataset("mapped.nc", memory=content)


def _looked_up(path: Path, look: Callable[[Any], Result], lock: Any = XARRAY_NETCDF_LOCK) -> Result:
    """Open the file, return what `look` finds in its root, and close it."""

    def open_and_look() -> Result:
        with _for_reading(path) as root:
            return look(root)

    with damage_reported(path, "netCDF"):
        return in_turn(open_and_look, lock=lock)


def group_names(path: Path) -> list[str]:
    """Return the paths of all groups but the root, such as "a/b"."""

    def walk(root: Any) -> list[str]:
        groups = list(root.groups.values())
        for group in groups:
            groups.extend(group.groups.values())
        return [group.path.strip("/") for group in groups]

    return _looked_up(path, walk)


def window_reader(path: Path, group: str | None) -> ReadWindow:
    """Return a function that reads part of a variable, in any process, and leaves no file open."""
    return partial(_read_window, XARRAY_NETCDF_LOCK, path, group)


def _read_window(lock: Any, path: Path, group: str | None, name: str, window: Window) -> np.ndarray:
    return _looked_up(path, lambda root: _stored(root[f"{group or ''}/{name}"], window), lock)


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
    """Give a group as it is stored, without unpacking. Only its indexes are read."""
    with raw_groups(path, [group]) as (raw,):
        yield raw


@contextlib.contextmanager
def raw_groups(path: Path, groups: Sequence[str | None]) -> Iterator[list[xr.Dataset]]:
    """Give several groups as `raw_group` does. The file is opened once, which takes longest."""
    with contextlib.ExitStack() as stack:
        with damage_reported(path, "netCDF"):
            root = stack.enter_context(kept_open(partial(_for_reading, path)))
            contents = [in_turn(_contents, root, group) for group in groups]
            raws = [xr.Dataset(variables, attrs=attrs) for variables, attrs in contents]
        _check_classic_size(path, raws[0])  # a netCDF-3 file has no other group
        yield raws


def _contents(root: Any, name: str | None) -> tuple[dict[str, xr.Variable], dict[str, Any]]:
    """Return a group's variables and attributes."""
    group = root[name] if name and name.strip("/") else root
    variables = dict(group.variables)
    # A dimension of a parent group brings its coordinate along, as the axis often does.
    for variable in group.variables.values():
        for dim in variable.get_dims():
            coordinate = dim.group().variables.get(dim.name)
            if coordinate is not None and coordinate.dimensions == (dim.name,):
                variables.setdefault(dim.name, coordinate)
    return {key: _raw(variable) for key, variable in variables.items()}, _attributes(group)


def _attributes(owner: Any) -> dict[str, Any]:
    return {name: owner.getncattr(name) for name in owner.ncattrs()}


def _raw(variable: Any) -> xr.Variable:
    chunking = variable.chunking()
    encoding = {"chunksizes": tuple(chunking)} if isinstance(chunking, list) else {}
    data = on_demand(partial(in_turn, _stored, variable), variable.shape, _dtype(variable))
    return xr.Variable(variable.dimensions, data, _attributes(variable), encoding)


def _check_classic_size(path: Path, raw: xr.Dataset) -> None:
    """Refuse a netCDF-3 file that is cut short. The library would read zeros past its end."""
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
