"""netCDF files."""

import os
from collections.abc import Hashable
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr

# The C libraries are not thread-safe, so our calls must take turns with xarray's.
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from ..._checks import flag
from ..support import layout
from ..support.atomic import replacing
from ..support.blocks import write_blocks
from ..support.container import read_spectra, spectral_dim
from ..support.format import Format
from ..support.lazy import Chunks, Stamp, chunk_shape, existing_path
from ..support.netcdf_access import group_names, is_netcdf, raw_group, read_window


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


FORMAT = Format("netcdf", open_netcdf, lambda head, path: is_netcdf(head), (".nc", ".nc4", ".cdf"))


class NetcdfMethods:
    _obj: xr.DataArray

    def to_netcdf(self, path: str | os.PathLike[str], *, compress: bool = False) -> None:
        """Save as netCDF-4, with the coordinates, attributes and recipe.

        The file is written under a temporary name and then renamed, so a failed or killed write
        leaves the old file whole, and saving over the source is safe. A lazy array is computed
        chunk by chunk. Values are never packed, whatever ``.encoding`` says.

        Parameters
        ----------
        path : str or path-like
            An existing file is replaced.
        compress : bool
            Compress the values without loss (zlib), which is several times slower.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.spectra([[0.2, 0.3]], [1100, 1102], units="nm", coords={"C/N": [11.2]})
        >>> soil.spec.to_netcdf("soil.nc")
        >>> xs.open_spectra("soil.nc").identical(soil)
        True
        """
        write_netcdf(self._obj, path, flag("compress", compress))


class DatasetNetcdfMethods:
    pass
