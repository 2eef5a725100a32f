"""One function that opens anything."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from ..._advice import Advice, joined
from ..._checks import choice, flag, warn
from ..._engine.progress import progress
from ..support.errors import FormatError
from ..support.format import Format
from ..support.lazy import check_chunks
from ..support.source import Source, source_name
from ..support.stored_files import listing_each_folder_once
from .alignment import aligned
from .detection import BY_NAME, UnknownFormatError
from .listing import Entry, labels, listed, names_several
from .mosaic import join_tiles
from .one_file import Reader, option_names, prepared
from .remote import Remote, is_url
from .stacking import stack
from .stray_tables import Opened, without_laboratory_tables

_NAMED_IN_WARNING = 10


def open_spectra(
    source: Source | Iterable[str | os.PathLike[str]],
    *,
    format: str | None = None,
    errors: str = "raise",
    resample: Any = None,
    mosaic: bool = False,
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
    mosaic : bool
        Join rasters that share a CRS, pixel size, alignment and bands into one lazy, north-up
        cube, instead of stacking them. Gaps are NaN. Where tiles overlap, a pixel comes from the
        first that has data there.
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
        If a file is damaged or ambiguous, or the files are on different axes or grids.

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
    mosaic = flag("mosaic", mosaic)
    # A mosaic has chunks of its own.
    chunks = options.pop("chunks", None) if mosaic else None

    one = _single_source(source, format, storage_options)
    if one is None:
        several: Any = [source] if isinstance(source, str | os.PathLike) else source
        arrays, names = _open_each(listed(several, storage_options), chosen, skip, mosaic, options)
    else:
        arrays = [_read(*prepared(one, chosen), mosaic, options)]
        names = [one.url if isinstance(one, Remote) else source_name(one)]

    if mosaic:
        cube = join_tiles(arrays, names, resample)
        check_chunks(chunks, cube.dims)
        return cube.chunk(chunks) if chunks and chunks != "auto" else cube
    if one is None:
        return stack(aligned(arrays, names, resample), names)
    if resample is None or isinstance(resample, bool):
        return arrays[0]
    return aligned(arrays, names, resample)[0]


def format_names(sources: Iterable[str], storage_options: dict[str, Any] | None) -> str:
    """Name the formats that the sources' files are in, with their numbers if there are several."""
    counts: Counter[str] = Counter()
    for entry in listed(sources, storage_options):
        try:
            counts[prepared(entry.source, None)[0].name] += 1
        except UnknownFormatError as error:
            counts["table" if error.is_table else "unknown"] += 1
        except (FormatError, OSError):
            continue
    if counts.total() == 1:
        return next(iter(counts))
    return ", ".join(f"{name} ({n:,} file{'s' * (n > 1)})" for name, n in counts.most_common())


def _single_source(source: Any, format: str | None, storage_options: dict[str, Any] | None) -> Any:
    """Return the path, `Remote` or file object if `source` is one file or store, else None."""
    if isinstance(source, str | os.PathLike):
        if is_url(source):
            remote = Remote.of(str(source), storage_options)
            return remote if format == "zarr" or not remote.names_several() else None
        is_store = format == "zarr" and os.path.isdir(source)
        if names_several(source) and not is_store:
            return None
    elif not hasattr(source, "read"):
        if isinstance(source, Iterable) and not isinstance(
            source, bytes | bytearray | xr.DataArray
        ):
            return None
        raise TypeError(
            "source must be a path, a folder, a glob, a list of paths or a binary file object, "
            f"got {type(source).__name__}. Wrap bytes in io.BytesIO; for arrays use xs.spectra."
        )
    if storage_options is not None:
        raise ValueError("storage_options is for a URL such as 's3://…'; leave it out.")
    return source


def _read(found: Format, reader: Reader, lazily: bool, options: dict[str, Any]) -> xr.DataArray:
    """Read a file. With `lazily`, even a small netCDF file or Zarr store stays on disk."""
    if lazily and "chunks" in option_names(found):
        options = options | {"chunks": "auto"}
    return reader(options)


def _open_each(
    entries: list[Entry], chosen: Format | None, skip: bool, lazily: bool, options: dict[str, Any]
) -> tuple[list[xr.DataArray], list[str]]:
    """Return the spectra of each file that has any, and those files' labels."""
    files = []
    with progress(f"Opening {len(entries):,} files") as report, listing_each_folder_once():
        for entry, label in zip(entries, labels([entry.path for entry in entries]), strict=True):
            files.append(_attempt(entry, label, chosen, lazily, options))
            if files[-1].error is not None and not (skip or files[-1].stray_table):
                raise _advised(files[-1].error)
            report(len(files), len(entries))
    files = without_laboratory_tables(files)
    failed = [file for file in files if file.error is not None]
    for file in failed:
        if not (skip and isinstance(file.error, FormatError | OSError)):
            raise _advised(file.error)
    if failed:
        _report_skipped(failed, len(files))
    arrays = [file.array for file in files if file.array is not None]
    return arrays, [file.label for file in files if file.array is not None]


def _attempt(
    entry: Entry, label: str, chosen: Format | None, lazily: bool, options: dict[str, Any]
) -> Opened:
    is_table = entry.path.suffix.lower() in BY_NAME["table"].extensions
    try:
        found, reader = prepared(entry.source, chosen)
        is_table = found.name == "table" if chosen is None else is_table
        return Opened(label, is_table, not entry.named, array=_read(found, reader, lazily, options))
    except UnknownFormatError as error:
        return Opened(label, error.is_table, not entry.named, error=error)
    except (ValueError, OSError, TypeError, ImportError) as error:
        if not (isinstance(error, FormatError | OSError) or (is_table and not entry.named)):
            raise
        return Opened(label, is_table, not entry.named, error=error)


def _report_skipped(failed: list[Opened], total: int) -> None:
    """Warn of the files that are left out, or raise if no file is left."""
    causes = [str(file.error) for file in failed[:_NAMED_IN_WARNING]]
    if others := [file.label for file in failed[_NAMED_IN_WARNING:]]:
        causes.append(f"Also: {', '.join(others)}")
    summary = f"{len(failed)} of {total} files could not be read"
    if len(failed) == total:
        raise FormatError(joined("\n", [f"{summary}:", *causes]))
    warn(joined("\n", [f"{summary}, and are left out:", *causes]))


def _advised(error: Any) -> Exception:
    if isinstance(error, FormatError | OSError):
        skipping = Advice("errors='skip'", "--skip-errors")
        error.add_note("To go on without such files, pass " + skipping + ".")
    return error
