"""Zarr stores on disk."""

import errno
import os
import warnings
from collections.abc import Hashable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._engine.progress import dask_progress
from ..._extras import require
from ..._model.values import is_lazy
from ..support import layout
from ..support.atomic import replacing_folder, target_path
from ..support.blocks import own_threads
from ..support.container import damage_reported, read_spectra
from ..support.conventions import spectral_dim
from ..support.errors import FormatError
from ..support.extensions import check_extension
from ..support.format import Format
from ..support.lazy import Chunks, Stamp, Window, chunk_shape, existing_path

_MARKERS = ("zarr.json", ".zgroup", ".zarray")
_OTHER_METADATA = (".zattrs", ".zmetadata", ".DS_Store")


def _marker(folder: Path) -> Path | None:
    return next((folder / name for name in _MARKERS if (folder / name).is_file()), None)


def is_zarr(path: Path) -> bool:
    return path.is_dir() and _marker(path) is not None


def open_zarr(
    path: str | os.PathLike[str],
    *,
    variable: Hashable | None = None,
    group: str | None = None,
    chunks: Chunks = None,
) -> xr.DataArray:
    """Open the spectra in a Zarr store (format 2 or 3). Needs the ``zarr`` extra.

    Parameters
    ----------
    path : str or path-like
        The store's folder.
    variable, group, chunks
        As for :func:`open_netcdf`; large arrays are lazy in the same way.

    Returns
    -------
    xarray.DataArray

    Examples
    --------
    >>> import xspectra as xs
    >>> xs.spectra([[0.2, 0.3], [0.1, 0.4]], [1100, 1102], units="nm").spec.to_zarr("soil.zarr")
    >>> xs.open_zarr("soil.zarr", chunks={"sample": 1}).chunks
    ((1, 1), (2,))
    """
    require("zarr", "zarr")
    folder = existing_path(path) / (group or "").strip("/")
    marker = _marker(folder)
    if marker is None:
        raise FormatError(f"{folder} is not a Zarr store: it has none of {', '.join(_MARKERS)}.")
    if isinstance(_stored(folder), require("zarr", "zarr").Array):
        raise FormatError(
            f"{folder} is a bare Zarr array with no axis. Open the group that holds it, or use "
            "xs.spectra(dask.array.from_zarr(path), wavelength)."
        )
    stamp, read = Stamp(marker), partial(_read_window, folder)
    with damage_reported(folder, "Zarr"):
        raw = xr.open_dataset(
            folder, engine="zarr", decode_cf=False, cache=False, consolidated=False
        )
    return read_spectra(
        raw, read, stamp, variable=variable, chunks=chunks, path=folder, kind="Zarr"
    )


def _stored(folder: Path) -> Any:
    with damage_reported(folder, "Zarr"):
        return require("zarr", "zarr").open(folder, mode="r")


def _read_window(folder: Path, name: str, window: Window) -> np.ndarray:
    with damage_reported(folder, "Zarr"):
        return _stored(folder / name)[window]


def write_zarr(obj: xr.DataArray | xr.Dataset, path: str | os.PathLike[str]) -> None:
    require("zarr", "zarr")
    target = target_path(path)
    _check_replaceable(target)
    check_extension(path, "to_zarr")
    dataset = layout.to_saved(obj)
    for array in dataset.data_vars.values():
        if array.size and not is_lazy(array.data):
            dim = spectral_dim(array)
            whole = None if dim is None else array.dims.index(dim)
            array.encoding["chunks"] = chunk_shape(array.shape, array.dtype.itemsize, whole)
    lazy = [key for key, variable in dataset.variables.items() if is_lazy(variable.data)]
    for key in lazy:
        variable = dataset.variables[key]
        variable.data = _evenly_chunked(variable.data)
    with replacing_folder(target) as temporary:
        with (
            warnings.catch_warnings(),
            dask_progress(f"Writing {target.name}"),
            own_threads(dataset) as options,
        ):
            # xarray's plain open_zarr warns without it, and zarr warns with it.
            warnings.filterwarnings("ignore", "Consolidated metadata")
            dataset.to_zarr(
                temporary,
                mode="w-",
                zarr_format=3,
                write_empty_chunks=True,
                chunkmanager_store_kwargs=options,
            )
        for key in lazy:
            _check_complete(temporary / str(key), target)


def _evenly_chunked(data: Any) -> Any:
    """Zarr needs equal chunks, but for a smaller last one."""
    return data.rechunk(data.chunksize) if data.size else data.compute()


def _check_complete(folder: Path, target: Path) -> None:
    """A chunk that is not there would read as NaN, with no error."""
    stored = _stored(folder)
    written = sum(len(files) for _, _, files in os.walk(folder)) - 1  # less its zarr.json
    if stored.size and written < stored.nchunks:
        raise OSError(
            f"Only {written} of {stored.nchunks} chunks reached {target}. Every worker must see "
            "that folder; without a shared disk, use .spec.to_netcdf."
        )


def _check_replaceable(target: Path) -> None:
    if not target.exists() or (target.is_dir() and not any(target.iterdir())):
        return
    if not is_zarr(target):
        raise FileExistsError(
            errno.EEXIST, "It is not a Zarr store, so it is not replaced", str(target)
        )
    for entry in target.iterdir():
        if entry.name not in _MARKERS + _OTHER_METADATA and not is_zarr(entry):
            raise FileExistsError(
                errno.EEXIST, "Replacing the store would delete this; move it out", str(entry)
            )


FORMAT = Format("zarr", open_zarr, lambda head, path: path and is_zarr(path), (".zarr",))


class ZarrMethods:
    _obj: xr.DataArray

    def to_zarr(self, path: str | os.PathLike[str]) -> None:
        """Save as a Zarr store (format 3), as safely as `to_netcdf`. Needs the ``zarr`` extra.

        Each dask chunk is written by the worker that made it, so this is the format for a
        cluster with a shared disk.

        Parameters
        ----------
        path : str or path-like
            An existing store is replaced. A folder that holds anything else is refused.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.spectra([[0.2, 0.3]], [1100, 1102], units="nm")
        >>> soil.spec.to_zarr("soil.zarr")
        >>> xs.open_spectra("soil.zarr").identical(soil)
        True
        """
        write_zarr(self._obj, path)


class DatasetZarrMethods:
    _obj: xr.Dataset

    def to_zarr(self, path: str | os.PathLike[str]) -> None:
        """Save every variable in a Zarr store, as ``DataArray.spec.to_zarr`` saves one.

        No spectral dimension is needed. Work that lazy variables share is done once.

        Parameters
        ----------
        path : str or path-like
            An existing store is replaced. A folder that holds anything else is refused.

        Examples
        --------
        >>> import xarray as xr, xspectra as xs
        >>> maps = xr.Dataset({"C/N": (("y", "x"), [[11.2]]), "bare": (("y", "x"), [[True]])})
        >>> maps.spec.to_zarr("maps.zarr")
        >>> xs.open_spectra("maps.zarr", variable="bare").identical(maps["bare"])
        True
        """
        write_zarr(self._obj, path)
