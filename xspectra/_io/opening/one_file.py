"""Finding the format of one file, on disk, in a store or in memory, and reading it."""

import inspect
import io
import re
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import xarray as xr

from ..._advice import Advice, for_command
from ..formats.envi.files import header_of
from ..formats.geotiff.access import is_tiff
from ..support.errors import FormatError
from ..support.format import Format
from ..support.lazy import EAGER_BYTES, existing_path
from ..support.sidecars import tiff_of_envi_header, tiff_sidecar_names
from ..support.source import read_bytes
from .detection import BY_NAME, HEAD_BYTES, detect
from .remote import Remote

# Reads the file, given the options for its format's function.
Reader = Callable[[dict[str, Any]], xr.DataArray]


def prepared(source: Any, chosen: Format | None) -> tuple[Format, Reader]:
    """Return a source's format, which is detected unless `chosen`, and a function to read it."""
    if isinstance(source, Remote):
        return _prepared_remote(source, chosen)
    if hasattr(source, "read"):
        return _prepared_stream(*read_bytes(source), chosen)
    path, head = existing_path(source), b""
    if chosen is None and path.suffix.lower() == ".hdr":
        path = tiff_of_envi_header(path) or path
    if not path.is_dir():
        with path.open("rb") as file:
            if not path.is_file():  # a pipe can be read only once
                return _prepared_stream(*read_bytes(file), chosen)
            head = file.read(HEAD_BYTES)
    chosen = chosen or detect(head, path, path.suffix, str(path))
    if not head and path.is_file() and chosen.name != "envi":  # ENVI says what size it expected
        raise FormatError(f"{path} is empty.")
    return chosen, partial(_read, chosen, path, str(path))


def _prepared_stream(raw: bytes, name: str, chosen: Format | None) -> tuple[Format, Reader]:
    stream = io.BytesIO(raw)
    stream.name = name
    chosen = chosen or detect(raw[:HEAD_BYTES], None, Path(name).suffix, name)
    return chosen, partial(_read, chosen, stream, name)


def _prepared_remote(source: Remote, chosen: Format | None) -> tuple[Format, Reader]:
    if chosen is None:
        if source.path.suffix.lower() == ".hdr" and (tiff := tiff_of_envi_header(source.file)):
            source = Remote(str(tiff), source.storage_options, source.fs, tiff.key)
        chosen = _remote_format(source)
    if "storage_options" in option_names(chosen):
        read, keys = partial(_read, chosen, source.url, source.url), source.storage_options
        return chosen, lambda options: read(options | {"storage_options": keys})
    if source.size() > EAGER_BYTES:
        raise ValueError(
            f"{source.url} has {source.size():,} bytes, and only Zarr and ENVI are read from a "
            f"store beyond {EAGER_BYTES // 2**20} MiB. Download it first."
        )
    raw = source.fs.cat_file(source.key)
    if "chunks" not in option_names(chosen):
        return _prepared_stream(raw, source.url, chosen)
    return chosen, partial(_read_copy, raw, source, chosen)


def _remote_format(source: Remote) -> Format:
    if source.is_zarr():
        return BY_NAME["zarr"]
    head = source.head(HEAD_BYTES)
    if not is_tiff(head) and header_of(source.file) is not None:
        return BY_NAME["envi"]
    return detect(head, None, source.path.suffix, source.url)


def _read_copy(raw: bytes, source: Remote, chosen: Format, options: dict[str, Any]) -> xr.DataArray:
    """Read a format that needs a file on disk, from a temporary copy with its side files."""
    name = source.path.name
    files = source.neighbours(tiff_sidecar_names(name)) if chosen.name == "geotiff" else {}
    with tempfile.TemporaryDirectory() as folder:
        for other, content in (files | {name: raw}).items():
            Path(folder, _local_name(other)).write_bytes(content)
        copy = Path(folder, _local_name(name))
        try:
            # With a path, a NASA granule is told from other netCDF files.
            return prepared(copy, None if chosen.name == "netcdf" else chosen)[1](options).load()
        except FormatError as error:
            texts = (text.replace(str(copy), source.url) for text in _wordings(error))
            raise FormatError(Advice(*texts)) from None


def _wordings(error: Exception) -> tuple[str, str]:
    return f"{error}", for_command(str(error))


def _local_name(name: str) -> str:
    """Return a name that any disk takes. A store allows characters that Windows does not."""
    return re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)


@cache
def option_names(chosen: Format) -> list[str]:
    return list(inspect.signature(chosen.read).parameters)[1:]


def _read(chosen: Format, source: Any, name: str, options: dict[str, Any]) -> xr.DataArray:
    if unknown := [option for option in options if option not in option_names(chosen)]:
        raise TypeError(
            f"{name} is read as {chosen.name!r}, which has no option {unknown[0]!r}; its options "
            f"are {option_names(chosen)}."
        )
    return chosen.read(source, **options)
