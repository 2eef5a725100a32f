"""Opening netCDF files, in turn with xarray, for the formats that are built on them."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from .container import damage_reported
from .errors import FormatError
from .lazy import Window

_SIGNATURES = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")


def is_netcdf(head: bytes) -> bool:
    return head.startswith(_SIGNATURES)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import netCDF4

    with damage_reported(path, "netCDF"), NETCDF4_PYTHON_LOCK, netCDF4.Dataset(path) as root:
        yield root


def group_names(path: Path) -> list[str]:
    with _opened(path) as root:
        groups = list(root.groups.values())
        for group in groups:
            groups.extend(group.groups.values())
        return [group.path.strip("/") for group in groups]


def read_window(path: Path, group: str | None, name: str, window: Window) -> np.ndarray:
    with _opened(path) as root:
        variable = root[f"{group or ''}/{name}"]
        variable.set_auto_maskandscale(False)
        return variable[window]


@contextlib.contextmanager
def raw_group(path: Path, group: str | None) -> Iterator[xr.Dataset]:
    """A group as it is stored: not unpacked, and with no values read."""
    with damage_reported(path, "netCDF"):
        raw = xr.open_dataset(path, engine="netcdf4", group=group, decode_cf=False, cache=False)
    with raw:
        _check_classic_size(path, raw)
        yield raw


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
