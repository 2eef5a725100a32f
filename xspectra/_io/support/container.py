"""What reading netCDF and Zarr share: finding the spectra, and deciding what stays on disk."""

import contextlib
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import partial

import numpy as np
import xarray as xr

from ..._advice import option, python_only
from ..._model.locating import with_labels
from ..._model.packing import STORAGE_ATTRS
from . import restoring
from .conventions import spectral_dim
from .errors import FormatError
from .georeference import declare_nan_as_nodata
from .lazy import EAGER_BYTES, Checkable, Chunks, FileArray, Window, check_chunks, chunk_shape
from .undeclared import declared

ReadWindow = Callable[[str, Window], np.ndarray]

_NETWORK_CLIENTS = ("aiobotocore", "aiohttp", "azure", "botocore", "gcsfs")


@contextlib.contextmanager
def damage_reported(path: object, kind: str) -> Iterator[None]:
    """Turn whatever the format's library raises about the content into a FormatError."""
    try:
        yield
    except (FormatError, PermissionError, FileNotFoundError, ImportError):
        raise
    except MemoryError as error:
        raise FormatError(
            f"{path} is too large for the memory that is free ({error}). Labels and text are read "
            "whole" + python_only("; for the values, pass smaller chunks=") + "."
        ) from error
    except Exception as error:
        if _is_the_networks(error):
            raise
        cause = getattr(error, "strerror", None) or error
        raise FormatError(f"{path} is cut short, damaged or not {kind}: {cause}") from error


def _is_the_networks(error: BaseException | None) -> bool:
    while error is not None:
        client = type(error).__module__.partition(".")[0]
        if isinstance(error, ConnectionError | TimeoutError) or client in _NETWORK_CLIENTS:
            return True
        error = error.__cause__
    return False


def read_spectra(
    raw: xr.Dataset,
    read: ReadWindow,
    stamp: Checkable,
    *,
    variable: Hashable | None,
    chunks: Chunks,
    path: object,
    kind: str,
) -> xr.DataArray:
    """Return the spectra of an undecoded Dataset. They keep no handle on its file."""
    with damage_reported(path, kind):
        if not restoring.is_ours(raw.attrs):
            raw = _with_band_labels(raw, variable)
        dataset = restoring.decoded(raw)
        names = {restoring.original_name(key, raw.variables[key]): key for key in dataset.data_vars}
    name = _choose(dataset, names, variable, path)
    found = _with_metadata(dataset, name)
    dim = spectral_dim(found)
    with damage_reported(path, kind):
        saved_dims = dict(zip(restoring.original_dims(found.variable), found.dims, strict=True))
    if isinstance(chunks, Mapping):
        chunks = {saved_dims.get(key, key): size for key, size in chunks.items()}
    check_chunks(chunks, found.dims)
    with damage_reported(path, kind):
        kept = {}
        for key in [name, *found.coords]:
            forced = chunks if key == name else None
            stored = detached(raw.variables[key], partial(read, str(key)), stamp, dim, forced)
            if not restoring.is_ours(raw.attrs):
                stored = declared(stored, is_spectra=key == name, is_netcdf=kind == "netCDF")
            kept[key] = stored
        dataset = restoring.decoded(xr.Dataset(kept, attrs=raw.attrs))
        array = restoring.restored(_with_metadata(dataset.set_coords(list(found.coords)), name))
    if not STORAGE_ATTRS.isdisjoint(array.attrs):  # they are known not to be applied yet
        array.encoding["source"] = str(path)
    declare_nan_as_nodata(array)
    return array


def _with_band_labels(raw: xr.Dataset, wanted: Hashable | None) -> xr.Dataset:
    """Declare as coordinates the variables that label the bands, such as the axis or ``fwhm``.

    Beside a single spectrum, they have the same dimension as the values.
    """
    try:
        labels = with_labels(raw)[0].coords.keys() - raw.coords.keys()
    except ValueError:
        return raw
    labels &= raw.data_vars.keys() - {wanted}
    return raw.set_coords(labels) if raw.data_vars.keys() - labels else raw


def detached(
    raw: xr.Variable,
    read: Callable[[Window], np.ndarray],
    stamp: Checkable,
    spectral: Hashable | None,
    chunks: Chunks,
) -> xr.Variable:
    """Read a small variable at once, unless `chunks` are given. Otherwise make it lazy."""
    small = chunks is None and raw.nbytes <= EAGER_BYTES
    if small or raw.dtype.kind not in "fiub" or raw.size == 0 or raw.ndim == 0:
        return raw.compute()
    whole = raw.dims.index(spectral) if spectral in raw.dims else None
    stored = raw.encoding.get("chunksizes") or raw.encoding.get("chunks")
    # Packed integers unpack to at least four bytes.
    default = chunk_shape(raw.shape, max(4, raw.dtype.itemsize), whole, stored)
    data = FileArray(read, raw.shape, raw.dtype, stamp).to_dask(raw.dims, default, chunks)
    return xr.Variable(raw.dims, data, raw.attrs, raw.encoding)


def _with_metadata(dataset: xr.Dataset, name: Hashable) -> xr.DataArray:
    """Return the variable, with those on fewer of its dimensions as coordinates."""
    dims = set(dataset[name].dims)
    smaller = [key for key, other in dataset.data_vars.items() if set(other.dims) < dims]
    return dataset.set_coords([key for key in smaller if key != name])[name]


def _choose(
    dataset: xr.Dataset, names: dict[Hashable, Hashable], variable: Hashable | None, path: object
) -> Hashable:
    """Return the saved name of the spectra. `names` maps original names to saved ones."""
    if variable is not None:
        if variable not in names and variable not in dataset.data_vars:
            raise ValueError(f"{path} has no variable {variable!r}; choose from {list(names)}.")
        return names.get(variable, variable)
    numeric = {name: key for name, key in names.items() if dataset[key].dtype.kind in "fiub"}
    found = {
        name: key
        for name, key in numeric.items()
        if len(numeric) == 1 or spectral_dim(_with_metadata(dataset, key)) is not None
    }
    found = {name: key for name, key in found.items() if dataset[key].ndim > 1} or found
    if len(found) == 1:
        return next(iter(found.values()))
    if found:
        raise FormatError(
            f"{path} holds the spectra {list(found)}; choose one with " + option("variable") + "."
        )
    raise FormatError(
        f"{path} has no variable with a spectral dimension among {list(names)}. Name one with "
        + option("variable")
        + ", or the group that holds it with "
        + option("group")
        + "."
    )
