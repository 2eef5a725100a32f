"""Opening a Zarr store."""

from __future__ import annotations

import errno
import os
from collections.abc import Hashable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...._advice import python_only
from ...._extras import require
from ...support.axis_units import with_units
from ...support.container import damage_reported, read_spectra
from ...support.errors import FormatError
from ...support.lazy import Chunks, Stamp, Window, existing_path, overwritten
from .place import MARKERS, UNFINISHED, Place, is_remote


def open_zarr(
    path: str | os.PathLike[str],
    *,
    variable: Hashable | None = None,
    group: str | None = None,
    chunks: Chunks = None,
    units: str | None = None,
    storage_options: dict[str, Any] | None = None,
) -> xr.DataArray:
    """Open the spectra in a Zarr store (format 2 or 3). Needs the ``zarr`` extra.

    Parameters
    ----------
    path : str or path-like
        The store's folder, or an fsspec URL such as ``"s3://bucket/scene.zarr"``.
    variable, group, chunks, units
        As for :func:`open_netcdf`; large arrays are lazy in the same way.
    storage_options : dict, optional
        For fsspec, if `path` is a URL. A lazy array takes them along to the workers.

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
    zarr = require("zarr", "zarr")
    remote = is_remote(path, storage_options)
    place = Place.of_url(str(path), storage_options) if remote else Place(str(existing_path(path)))
    if group and group.strip("/"):
        place /= group.strip("/")
    marker = place.marker()
    if marker is None:
        raise _no_store(place)
    stamp = _RemoteStamp(marker, place) if remote else Stamp(Path(marker.address))
    if isinstance(_stored(place), zarr.Array):
        raise FormatError(
            f"{place} is a bare Zarr array with no axis. Open the group that holds it"
            + python_only(", or use xs.spectra(dask.array.from_zarr(path), wavelength)")
            + "."
        )
    with damage_reported(place, "Zarr"):
        # The summary in the root may be out of date, but a web server cannot list a folder.
        consolidated = place.address.startswith(("http://", "https://"))
        raw = xr.open_dataset(
            place.store(), engine="zarr", decode_cf=False, cache=False, consolidated=consolidated
        )
    read = partial(_read_window, place)
    array = read_spectra(
        raw, read, stamp, variable=variable, chunks=chunks, path=place, kind="Zarr"
    )
    stamp.check()  # chunks that were deleted meanwhile have read as NaN
    return with_units(array, units, place)


def _no_store(place: Place) -> Exception:
    if (place / UNFINISHED).is_file():
        return FormatError(
            f"{place} is unfinished: the write to it failed, or is still running. Write it again."
        )
    fs, key = place.located()
    if place.options is not None and not fs.exists(key):
        return FileNotFoundError(errno.ENOENT, "No such store", place.address)
    return FormatError(f"{place} is not a Zarr store: it has none of {', '.join(MARKERS)}.")


class _RemoteStamp:
    """What a store's root was when it was opened. Replacing the store deletes that first."""

    def __init__(self, marker: Place, place: Place) -> None:
        self.marker, self.place = marker, place
        self.version = self._current()

    def _current(self) -> str | None:
        fs, key = self.marker.located()
        try:
            return fs.ukey(key)
        except FileNotFoundError:
            return None

    def check(self) -> None:
        if self._current() != self.version:
            raise overwritten(self.place)


def _stored(place: Place) -> Any:
    with damage_reported(place, "Zarr"):
        return require("zarr", "zarr").open(place.store(), mode="r")


def _read_window(place: Place, name: str, window: Window) -> np.ndarray:
    with damage_reported(place, "Zarr"):
        return _stored(place / name)[window]
