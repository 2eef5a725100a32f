"""One function that opens anything."""

import inspect
import io
import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import IO, Any

import xarray as xr

from ..._checks import choice, warn
from ..._engine.progress import progress
from ..support.errors import FormatError
from ..support.format import Format
from ..support.lazy import existing_path
from ..support.source import Source, read_bytes
from .detection import BY_NAME, HEAD_BYTES, detect
from .listing import labels, listed, names_several
from .stacking import stack

_NAMED_IN_WARNING = 10


def open_spectra(
    source: Source | Iterable[str | os.PathLike[str]],
    *,
    format: str | None = None,
    errors: str = "raise",
    **options: Any,
) -> xr.DataArray:
    """Open the spectra in one file or many, in any format that xspectra reads.

    Parameters
    ----------
    source : path, folder, glob, list of paths or binary file object
        Several files stack along ``sample``: a folder or glob in natural order (``s2`` before
        ``s10``), a list in its own order. Single spectra are labelled by file name; otherwise
        the files' own labels stay and a ``file`` coordinate is added. ENVI, netCDF and Zarr
        need a path.
    format : {"asd", "emit", "envi", "netcdf", "nircal", "pace", "rdata", "table", "zarr"}, optional
        By default it is detected from the content, then from the extension.
    errors : {"raise", "skip"}
        With ``"skip"``, unreadable files among several are left out, with a warning.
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
    if isinstance(source, str | os.PathLike):
        if not names_several(source) or (format == "zarr" and os.path.isdir(source)):
            return _open_path(source, chosen, options)
        source = [source]
    if hasattr(source, "read"):
        return _open_stream(source, chosen, options)  # type: ignore[arg-type]
    if not isinstance(source, Iterable) or isinstance(source, bytes | bytearray | xr.DataArray):
        raise TypeError(
            "source must be a path, a folder, a glob, a list of paths or a binary file object, "
            f"got {type(source).__name__}. Wrap bytes in io.BytesIO; for arrays use xs.spectra."
        )
    return _open_many(listed(source), chosen, skip, options)  # type: ignore[arg-type]


def _open_path(source: Any, chosen: Format | None, options: dict[str, Any]) -> xr.DataArray:
    path, head = existing_path(source), b""
    if not path.is_dir():
        with path.open("rb") as file:
            if not path.is_file():  # a pipe can be read only once
                return _open_stream(file, chosen, options)
            head = file.read(HEAD_BYTES)
    chosen = chosen or detect(head, path, path.suffix)
    if not head and path.is_file() and chosen.name != "envi":  # ENVI says what size it expected
        raise FormatError(f"{path} is empty.")
    return _read(chosen, path, str(path), options)


def _open_stream(source: IO[bytes], chosen: Format | None, options: dict[str, Any]) -> xr.DataArray:
    raw, name = read_bytes(source)
    stream = io.BytesIO(raw)
    stream.name = name
    return _read(chosen or detect(raw[:HEAD_BYTES], None, Path(name).suffix), stream, name, options)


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
    paths: list[Path], chosen: Format | None, skip: bool, options: dict[str, Any]
) -> xr.DataArray:
    arrays, opened, failures = [], [], []
    with progress(f"Opening {len(paths):,} files") as report:
        for done, (path, label) in enumerate(zip(paths, labels(paths), strict=True), 1):
            try:
                arrays.append(_open_path(path, chosen, options))
                opened.append(label)
            except (FormatError, OSError) as error:
                if not skip:
                    error.add_note("To go on without such files, pass errors='skip'.")
                    raise
                failures.append((label, str(error)))
            report(done, len(paths))
    if failures:
        causes = [cause for _, cause in failures[:_NAMED_IN_WARNING]]
        if others := [label for label, _ in failures[_NAMED_IN_WARNING:]]:
            causes.append(f"Also: {', '.join(others)}")
        summary = f"{len(failures)} of {len(paths)} files could not be read"
        if not arrays:
            raise FormatError("\n".join([f"{summary}:", *causes]))
        warn("\n".join([f"{summary}, and are left out:", *causes]))
    return stack(arrays, opened)
