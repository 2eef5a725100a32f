"""One function that opens anything."""

import contextlib
import inspect
import io
import os
import tempfile
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._checks import choice, warn
from ..._engine.progress import progress
from ..support.errors import FormatError
from ..support.format import Format
from ..support.lazy import EAGER_BYTES, existing_path
from ..support.source import Source, read_bytes
from .alignment import aligned
from .detection import BY_NAME, HEAD_BYTES, detect
from .listing import Entry, labels, listed, names_several
from .remote import Remote, is_url
from .stacking import stack
from .stray_tables import Opened, without_laboratory_tables

_NAMED_IN_WARNING = 10

Reader = Callable[[dict[str, Any]], xr.DataArray]


def open_spectra(
    source: Source | Iterable[str | os.PathLike[str]],
    *,
    format: str | None = None,
    errors: str = "raise",
    resample: Any = None,
    storage_options: dict[str, Any] | None = None,
    **options: Any,
) -> xr.DataArray:
    """Open the spectra in one file or many, in any format that xspectra reads.

    Parameters
    ----------
    source : path, URL, folder, glob, list of those, or binary file object
        Several files stack along ``sample``: a folder or glob in natural order (``s2`` before
        ``s10``), a list in its own order. Single spectra are labelled by file name; otherwise
        the files' own labels stay and a ``file`` coordinate is added. A table of laboratory values
        in a folder is passed over, with a warning. Cubes and netCDF cannot be file objects.
    format : str, optional
        As in the name of its function: "asd", "opus", "table", …
        By default it is detected from the content, then from the extension.
    errors : {"raise", "skip"}
        With ``"skip"``, unreadable files among several are left out, with a warning.
    resample : bool, array_like, DataArray or Recipe, optional
        The axis to put every file on, or True for the first file's. Bands more than half a step
        beyond a file's ends are NaN, with a warning. The recipe does not record it.
    storage_options : dict, optional
        For fsspec, if `source` is a URL such as ``"s3://bucket/scene.zarr"``.
    **options
        For the format's own function, such as ``variable=`` of :func:`open_netcdf`.

    Returns
    -------
    xarray.DataArray
        Lazy for image cubes and large files. Metadata of the samples are coordinates.

    Raises
    ------
    FormatError
        If a file is damaged or ambiguous, or the files are on different axes.

    Examples
    --------
    >>> import xspectra as xs
    >>> for name in ["plot10.nc", "plot2.nc"]:
    ...     xs.spectra([0.2, 0.3, 0.5], [1100, 1102, 1104], units="nm").spec.to_netcdf(name)
    >>> xs.open_spectra("plot*.nc").sample.values.tolist()
    ['plot2.nc', 'plot10.nc']
    """
    chosen = None if format is None else BY_NAME[choice("format", format, *sorted(BY_NAME))]
    skip = choice("errors", errors, "raise", "skip") == "skip"
    resample = bool(resample) if isinstance(resample, np.bool_) else resample
    one: Any = source if hasattr(source, "read") else None
    if isinstance(source, str | os.PathLike):
        remote = Remote.of(str(source), storage_options) if is_url(source) else None
        several = remote.names_several() if remote else names_several(source)
        is_store = format == "zarr" and (remote or os.path.isdir(source))
        one, source = (remote or source) if is_store or not several else None, [source]
    elif one is None and (
        not isinstance(source, Iterable) or isinstance(source, bytes | bytearray | xr.DataArray)
    ):
        raise TypeError(
            "source must be a path, a folder, a glob, a list of paths or a binary file object, "
            f"got {type(source).__name__}. Wrap bytes in io.BytesIO; for arrays use xs.spectra."
        )
    if one is None:
        entries = listed(source, storage_options)  # type: ignore[arg-type]
        return _open_many(entries, chosen, skip, resample, options)
    if storage_options is not None and not isinstance(one, Remote):
        raise ValueError("storage_options is for a URL such as 's3://…'; leave it out.")
    array = _prepared(one, chosen)[1](options)
    if resample is None or isinstance(resample, bool):
        return array
    return aligned([array], [str(getattr(one, "url", one))], resample)[0]


def format_names(sources: Iterable[str], storage_options: dict[str, Any] | None) -> str:
    """The formats that the sources' files are in, with their numbers if there are several."""
    counts: Counter[str] = Counter()
    for entry in listed(sources, storage_options):
        with contextlib.suppress(FormatError, OSError):
            counts[_prepared(entry.source, None)[0].name] += 1
    if counts.total() == 1:
        return next(iter(counts))
    return ", ".join(f"{name} ({n:,} file{'s' * (n > 1)})" for name, n in counts.most_common())


def _prepared(source: Any, chosen: Format | None) -> tuple[Format, Reader]:
    """A source's format, from its first bytes, and the function that reads it with options."""
    if isinstance(source, Remote):
        return _prepared_remote(source, chosen)
    if hasattr(source, "read"):
        return _prepared_stream(*read_bytes(source), chosen)
    path, head = existing_path(source), b""
    if not path.is_dir():
        with path.open("rb") as file:
            if not path.is_file():  # a pipe can be read only once
                return _prepared_stream(*read_bytes(file), chosen)
            head = file.read(HEAD_BYTES)
    chosen = chosen or detect(head, path, path.suffix)
    if not head and path.is_file() and chosen.name != "envi":  # ENVI says what size it expected
        raise FormatError(f"{path} is empty.")
    return chosen, partial(_read, chosen, path, str(path))


def _prepared_stream(raw: bytes, name: str, chosen: Format | None) -> tuple[Format, Reader]:
    stream = io.BytesIO(raw)
    stream.name = name
    chosen = chosen or detect(raw[:HEAD_BYTES], None, Path(name).suffix)
    return chosen, partial(_read, chosen, stream, name)


def _prepared_remote(source: Remote, chosen: Format | None) -> tuple[Format, Reader]:
    if chosen is None and source.is_zarr():
        chosen = BY_NAME["zarr"]
    if chosen is None:
        head = source.head(HEAD_BYTES)
        is_envi = source.path.suffix.lower() not in (".tif", ".tiff") and source.has_envi_header()
        chosen = BY_NAME["envi"] if is_envi else detect(head, None, source.path.suffix)
    if "storage_options" in _option_names(chosen):
        read, keys = partial(_read, chosen, source.url, source.url), source.storage_options
        return chosen, lambda options: read(options | {"storage_options": keys})
    if source.size() > EAGER_BYTES:
        raise ValueError(
            f"{source.url} has {source.size():,} bytes, and only Zarr and ENVI are read from a "
            f"store beyond {EAGER_BYTES // 2**20} MiB. Download it first."
        )
    raw = source.fs.cat_file(source.key)
    if "chunks" not in _option_names(chosen):
        return _prepared_stream(raw, source.url, chosen)
    return chosen, partial(_read_copy, raw, source, chosen)


def _read_copy(raw: bytes, source: Remote, chosen: Format, options: dict[str, Any]) -> xr.DataArray:
    """For the formats that are read from disk. With a path, a NASA granule is told from netCDF."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, f"copy{source.path.suffix}")
        copy.write_bytes(raw)
        try:
            return _prepared(copy, None if chosen.name == "netcdf" else chosen)[1](options).load()
        except FormatError as error:
            raise FormatError(str(error).replace(str(copy), source.url)) from None


@cache
def _option_names(chosen: Format) -> list[str]:
    return list(inspect.signature(chosen.read).parameters)[1:]


def _read(chosen: Format, source: Any, name: str, options: dict[str, Any]) -> xr.DataArray:
    if unknown := [option for option in options if option not in _option_names(chosen)]:
        raise TypeError(
            f"{name} is read as {chosen.name!r}, which has no option {unknown[0]!r}; its options "
            f"are {_option_names(chosen)}."
        )
    return chosen.read(source, **options)


def _open_many(
    entries: list[Entry], chosen: Format | None, skip: bool, resample: Any, options: dict[str, Any]
) -> xr.DataArray:
    files = []
    with progress(f"Opening {len(entries):,} files") as report:
        for entry, label in zip(entries, labels([entry.path for entry in entries]), strict=True):
            files.append(_attempt(entry, label, chosen, options))
            if files[-1].error is not None and not (skip or files[-1].stray_table):
                raise _advised(files[-1].error)
            report(len(files), len(entries))
    files = without_laboratory_tables(files)
    failed = [file for file in files if file.error is not None]
    for file in failed:
        if not (skip and isinstance(file.error, FormatError | OSError)):
            raise _advised(file.error)
    if failed:
        causes = [str(file.error) for file in failed[:_NAMED_IN_WARNING]]
        if others := [file.label for file in failed[_NAMED_IN_WARNING:]]:
            causes.append(f"Also: {', '.join(others)}")
        summary = f"{len(failed)} of {len(files)} files could not be read"
        if len(failed) == len(files):
            raise FormatError("\n".join([f"{summary}:", *causes]))
        warn("\n".join([f"{summary}, and are left out:", *causes]))
    arrays = [file.array for file in files if file.array is not None]
    opened = [file.label for file in files if file.array is not None]
    return stack(aligned(arrays, opened, resample), opened)


def _attempt(entry: Entry, label: str, chosen: Format | None, options: dict[str, Any]) -> Opened:
    is_table = entry.path.suffix.lower() in BY_NAME["table"].extensions
    try:
        found, read = _prepared(entry.source, chosen)
        is_table = found.name == "table" if chosen is None else is_table
        return Opened(label, is_table, not entry.named, array=read(options))
    except (ValueError, OSError, TypeError, ImportError) as error:
        if not (isinstance(error, FormatError | OSError) or (is_table and not entry.named)):
            raise
        return Opened(label, is_table, not entry.named, error=error)


def _advised(error: Any) -> Exception:
    if isinstance(error, FormatError | OSError):
        error.add_note("To go on without such files, pass errors='skip'.")
    return error
