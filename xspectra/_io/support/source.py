"""What the readers of small files share: getting the bytes, and labelling the result."""

import datetime
import io
import os
from collections.abc import Container, Hashable, Iterable, Mapping
from typing import IO, Any

import numpy as np
import xarray as xr

from ..._internals import assembled
from ..._model.units import axis_attrs, axis_name
from .errors import FormatError

Source = str | os.PathLike[str] | IO[bytes]
Column = np.ndarray | tuple[np.ndarray, dict[str, Any]]
UNNAMED = "<file object>"
MOST_BYTES = 4 * 2**30

_PIECE_BYTES = 2**22
_AS_TEXT = "source is open as text; open it in binary mode ('rb')."
_WHOLE = "Only ENVI, GeoTIFF, netCDF and Zarr are read in parts; split it, or convert it to one."


def read_bytes(source: Source) -> tuple[bytes, str]:
    """Return the content of a path or binary file object, and a name for it in messages."""
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        raise TypeError(
            f"source must be one path or a binary file object, got {type(source).__name__}; "
            "xs.open_spectra opens several files at once."
        )
    name = source_name(source)
    try:
        if isinstance(source, str | os.PathLike):
            with open(name, "rb") as file:
                raw = _whole(file, name)
        else:
            raw = _whole(source, name)
    except MemoryError:
        raise FormatError(f"{name} is too large for the memory that is free. {_WHOLE}") from None
    if not raw:
        raise FormatError(f"{name} is empty.")
    return raw, name


def source_name(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return os.path.expanduser(os.fsdecode(source))
    label = getattr(source, "name", None)
    return os.fspath(label) if isinstance(label, str | os.PathLike) else UNNAMED


def check_size(size: int, name: str) -> None:
    """Refuse what is too large to be read whole."""
    if size > MOST_BYTES:
        raise FormatError(f"{name} is too large: it has over {MOST_BYTES >> 30} GiB. {_WHOLE}")


def _whole(file: Any, name: str) -> bytes:
    if isinstance(file, io.TextIOBase):
        raise TypeError(_AS_TEXT)
    if size := _bytes_left(file):
        check_size(size, name)
        if isinstance(raw := file.read(), str):
            raise TypeError(_AS_TEXT)
        return raw
    gathered = io.BytesIO()
    while piece := file.read(_PIECE_BYTES):
        if isinstance(piece, str):
            raise TypeError(_AS_TEXT)
        gathered.write(piece)
        check_size(gathered.tell(), name)
    return gathered.getvalue()


def _bytes_left(file: Any) -> int:
    """Return the bytes left to read, or 0 if only unpacking the whole file would tell."""
    if type(file).__module__ in ("gzip", "bz2", "lzma", "zipfile"):
        return 0
    try:
        start = file.tell()
        file.seek(0, os.SEEK_END)
    except (AttributeError, OSError, ValueError):
        return 0
    end = file.tell()
    file.seek(start)
    return end - start


def clock_time(
    year: int, month: int, day: int, hour: int, minute: int, second: int
) -> np.datetime64:
    """Return the time that an instrument recorded, or NaT if there is no such time."""
    try:
        time = datetime.datetime(year, month, day, hour, minute, second)
    except (ValueError, OverflowError):
        return np.datetime64("NaT", "ns")
    return np.datetime64(time, "ns") if 1900 < year < 2200 else np.datetime64("NaT", "ns")


def unique_names(names: Iterable[str], taken: Container[str] = ()) -> list[str]:
    """Return the names, with "_2", "_3", ... after each that repeats an earlier one or is taken."""
    names = list(names)
    given, used = set(names), dict[str, None]()
    for name in names:
        unique, number = name, 1
        while unique in used or unique in taken or (number > 1 and unique in given):
            number += 1
            unique = f"{name}_{number}"
        used[unique] = None
    return list(used)


def labelled_spectra(
    values: np.ndarray,
    positions: np.ndarray | None,
    units: str | None,
    columns: Mapping[str, Column],
    name: str | None = None,
) -> xr.DataArray:
    """Label (sample, band) values with their axis and with a column for each property."""
    dim = axis_name(units)
    coords: dict[Hashable, xr.Variable] = {}
    for key, column in columns.items():
        data, attrs = column if isinstance(column, tuple) else (column, None)
        coords[key] = xr.Variable(("sample",), data, attrs)
    if positions is not None:
        coords[dim] = xr.Variable((dim,), np.asarray(positions, np.float64), axis_attrs(units))
    indexed = xr.Coordinates({key: coords[key] for key in ("sample", dim) if key in coords})
    variable = xr.Variable(("sample", dim), values)
    return assembled(variable, coords | dict(indexed.variables), dict(indexed.xindexes), name)
