"""netCDF files."""

import contextlib
import os
from collections.abc import Hashable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

# The C libraries are not thread-safe, so our calls must take turns with xarray's.
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from . import layout
from .atomic import replacing
from .blocks import write_blocks
from .container import damage_reported, read_spectra, spectral_dim
from .errors import FormatError
from .lazy import Chunks, Stamp, Window, chunk_shape, existing_path

_SIGNATURES = (b"\x89HDF\r\n\x1a\n", b"CDF\x01", b"CDF\x02", b"CDF\x05")


def is_netcdf(head: bytes) -> bool:
    return head.startswith(_SIGNATURES)


def open_netcdf(
    path: str | os.PathLike[str],
    *,
    variable: Hashable | None = None,
    group: str | None = None,
    chunks: Chunks = None,
) -> xr.DataArray:
    """Open the spectra in a netCDF file.

    Up to 256 MiB are read at once; more stay on disk as a dask array. No file is left open.

    Parameters
    ----------
    path : str or path-like
    variable : str, optional
        Which spectra to take, if the file has several. Variables on fewer of their dimensions,
        such as sample properties, become coordinates.
    group : str, optional
        The group to look in, if not the root.
    chunks : mapping or "auto", optional
        Chunk sizes by dimension, by default whole spectra of about 16 MiB in all. If given, the
        result is always lazy.

    Returns
    -------
    xarray.DataArray

    Examples
    --------
    >>> import xspectra as xs
    >>> soil = xs.spectra([[0.2, 0.3]], [1100, 1102], units="nm", coords={"Ca++ (%)": [1.5]})
    >>> soil.spec.to_netcdf("soil.nc")
    >>> xs.open_netcdf("soil.nc").identical(soil)
    True
    """
    file = existing_path(path)
    stamp, read = Stamp(file), partial(read_window, file, group)
    if group is not None and group.strip("/") not in (groups := ["", *group_names(file)]):
        raise ValueError(f"{file} has no group {group!r}; it has {groups[1:]}.")
    with raw_group(file, group) as raw:
        return read_spectra(
            raw, read, stamp, variable=variable, chunks=chunks, path=file, kind="netCDF"
        )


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


class _Transfers(list[tuple[Any, Any]]):
    """Stands in for xarray's writer, which is handed each variable's values and place."""

    def add(self, source: Any, target: Any) -> None:
        self.append((source, target))


def write_netcdf(array: xr.DataArray, path: str | os.PathLike[str], compress: bool) -> None:
    dataset = layout.to_saved(array)
    if compress and array.size and array.ndim:
        (main,) = dataset.data_vars.values()
        dim = spectral_dim(array)
        whole = None if dim is None else array.dims.index(dim)
        # A quarter of our chunks' size, to fit the library's cache of 16 MiB.
        sizes = chunk_shape(main.shape, 4 * main.dtype.itemsize, whole)
        main.encoding.update(zlib=True, complevel=1, shuffle=True, chunksizes=sizes)
    with replacing(path) as temporary:
        store = xr.backends.NetCDF4DataStore.open(temporary, mode="w", lock=NETCDF4_PYTHON_LOCK)
        try:
            store.ds.set_fill_off()  # or the whole variable is first written with NaN
            transfers = _Transfers()
            dataset.dump_to_store(store, writer=transfers)
            for source, target in transfers:
                write_blocks(source, target.__setitem__, f"Writing {Path(path).name}")
        finally:
            store.close()
