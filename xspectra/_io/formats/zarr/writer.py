"""Writing a Zarr store."""

from __future__ import annotations

import json
import os
import secrets
import warnings
from collections.abc import Hashable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...._advice import Advice
from ...._engine.progress import dask_progress
from ...._extras import require
from ...._model.values import is_lazy
from ...support import layout
from ...support.atomic import target_path
from ...support.conventions import spectral_dim
from ...support.emptiness import has_values, warn_of_empty
from ...support.extensions import check_extension
from ...support.lazy import chunk_shape
from ...support.lazy_labels import is_lazy_labels
from ...support.own_threads import own_threads
from .place import ROOT, Place, is_remote
from .replacing import check_folder, replace_folder, replace_remote


def write_zarr(
    obj: xr.DataArray | xr.Dataset,
    path: str | os.PathLike[str],
    storage_options: dict[str, Any] | None,
) -> None:
    require("zarr", "zarr")
    if is_remote(path, storage_options):
        place = Place.of_url(str(path), storage_options)
        if not place.address.startswith(("file://", "local://")):
            check_extension(place.address, "to_zarr")
            dataset = layout.to_saved(obj)
            # By this a lazy array tells that its store was replaced: S3 keeps whole seconds.
            note = json.loads(dataset.attrs.get(layout.NOTE, "{}"))
            dataset.attrs[layout.NOTE] = json.dumps(note | {"write": secrets.token_hex(8)})
            replace_remote(place, partial(_fill, dataset, place.address))
            return
        path = place.located()[1]
    target = target_path(path)
    check_folder(target)
    check_extension(path, "to_zarr")
    replace_folder(target, partial(_fill, layout.to_saved(obj), str(target)))


def _fill(dataset: xr.Dataset, target: str, place: Place) -> bytes:
    """Write all but the root's metadata, and return that."""
    import dask.array

    bulk = {
        name: _evenly_chunked(variable.data)
        for name, variable in dataset.variables.items()
        if _is_bulk(variable, name in dataset.data_vars)
    }
    files = _skeleton(dataset, bulk)
    root = files.pop(ROOT)
    place.put(files)
    zarr = require("zarr", "zarr")
    with zarr.config.set({"array.write_empty_chunks": True}):
        stored = {name: zarr.open_array((place / str(name)).store(False)) for name in bulk}
    lazy = [name for name, data in bulk.items() if is_lazy(data)]
    for name in bulk.keys() - lazy:
        stored[name][...] = bulk[name]
    if lazy:
        sources, targets = [bulk[name] for name in lazy], [stored[name] for name in lazy]
        with dask_progress(f"Writing {Path(target).name}"), own_threads(sources[0]) as options:
            dask.array.store(sources, targets, lock=False, **options)
    for name in lazy:
        # A chunk that is not there would read as NaN, with no error.
        written = len((place / str(name)).names()) - 1  # less its zarr.json
        if written < stored[name].nchunks:
            raise OSError(
                f"Only {written} of {stored[name].nchunks} chunks reached {target}. Every worker "
                "must see that place; without a shared disk or store, use "
                + Advice(".spec.to_netcdf.", "a file ending in .nc.")
            )
    results = [name for name in lazy if name in dataset.data_vars]
    warn_of_empty([str(name) for name in results if not _has_any_value(stored[name])])
    return root


def _has_any_value(stored: Any) -> bool:
    """Read chunks back until one has a value, since a cluster's workers write them unseen."""
    blocks = (stored.blocks[index] for index in np.ndindex(stored.cdata_shape))
    return stored.dtype.kind != "f" or any(has_values(np.asarray(block)) for block in blocks)


def _evenly_chunked(data: Any) -> Any:
    """Zarr needs equal chunks, but for a smaller last one."""
    return data.rechunk(data.chunksize) if is_lazy(data) else data


def _is_bulk(variable: xr.Variable, is_data: bool) -> bool:
    """Return whether we write the variable's chunks. xarray encodes and writes the others."""
    if not variable.size or variable.dtype.kind not in "fiub":
        return bool(variable.size) and is_lazy_labels(variable)
    return is_lazy(variable.data) or (variable.ndim > 1 and is_data)


def _skeleton(dataset: xr.Dataset, bulk: dict[Hashable, Any]) -> dict[str, bytes]:
    """Return the files of the store as xarray lays it out, without the chunks of the `bulk`."""
    import dask.array

    zarr, outline = require("zarr", "zarr"), dataset.copy()
    # xarray would compute lazy text, so bytes hold its place.
    texts = [name for name, data in bulk.items() if data.dtype.kind == "O"]
    for name, variable in outline.variables.items():
        if name in bulk:
            chunks = bulk[name].chunks if is_lazy(bulk[name]) else _chunks(dataset[name])
            dtype = np.dtype("u1") if name in texts else variable.dtype
            variable.data = dask.array.zeros(variable.shape, dtype=dtype, chunks=chunks)
        elif is_lazy(variable.data):
            variable.load()
    files: dict[str, Any] = {}
    store = require("zarr.storage", "zarr").MemoryStore(files)
    with warnings.catch_warnings():
        # xarray's plain open_zarr warns without it, and zarr warns with it.
        warnings.filterwarnings("ignore", "Consolidated metadata")
        outline.to_zarr(store, mode="w", zarr_format=3, compute=False, consolidated=False)
        for name in texts:
            holder = zarr.open_array(store, path=name)
            zarr.create_array(
                store,
                name=name,
                dtype=str,
                shape=holder.shape,
                chunks=holder.chunks,
                dimension_names=holder.metadata.dimension_names,
                attributes=dict(holder.attrs),
                overwrite=True,
            )
        zarr.consolidate_metadata(store)
    return {name: content.to_bytes() for name, content in files.items()}


def _chunks(array: xr.DataArray) -> tuple[int, ...]:
    dim = spectral_dim(array)
    whole = None if dim is None else array.dims.index(dim)
    return chunk_shape(array.shape, array.dtype.itemsize, whole)


class ZarrMethods:
    _obj: xr.DataArray

    def to_zarr(
        self, path: str | os.PathLike[str], *, storage_options: dict[str, Any] | None = None
    ) -> None:
        """Save as a Zarr store (format 3), as safely as `to_netcdf`. Needs the ``zarr`` extra.

        Each dask chunk is written by the worker that made it, so this is the format for a
        cluster with a shared disk or an object store.

        Parameters
        ----------
        path : str or path-like
            A folder, or an fsspec URL such as ``"s3://bucket/scene.zarr"``. An existing store is
            replaced. A place that holds anything else is refused.
        storage_options : dict, optional
            For fsspec, if `path` is a URL.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.spectra([[0.2, 0.3]], [1100, 1102], units="nm")
        >>> soil.spec.to_zarr("soil.zarr")
        >>> xs.open_spectra("soil.zarr").identical(soil)
        True
        """
        write_zarr(self._obj, path, storage_options)


class DatasetZarrMethods:
    _obj: xr.Dataset

    def to_zarr(
        self, path: str | os.PathLike[str], *, storage_options: dict[str, Any] | None = None
    ) -> None:
        """Save every variable in a Zarr store, as ``DataArray.spec.to_zarr`` saves one.

        No spectral dimension is needed. Work that lazy variables share is done once.

        Parameters
        ----------
        path : str or path-like
            A folder, or an fsspec URL such as ``"s3://bucket/scene.zarr"``. An existing store is
            replaced. A place that holds anything else is refused.
        storage_options : dict, optional
            For fsspec, if `path` is a URL.

        Examples
        --------
        >>> import xarray as xr, xspectra as xs
        >>> maps = xr.Dataset({"C/N": (("y", "x"), [[11.2]]), "bare": (("y", "x"), [[True]])})
        >>> maps.spec.to_zarr("maps.zarr")
        >>> xs.open_spectra("maps.zarr", variable="bare").identical(maps["bare"])
        True
        """
        write_zarr(self._obj, path, storage_options)
