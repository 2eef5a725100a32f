"""What the readers of small files share: getting the bytes, and labelling the result."""

import datetime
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


def read_bytes(source: Source) -> tuple[bytes, str]:
    """The content of a path or binary file object, and a name for it in messages."""
    if isinstance(source, str | os.PathLike):
        name = os.path.expanduser(os.fsdecode(source))
        with open(name, "rb") as file:
            raw = file.read()
    elif hasattr(source, "read"):
        label = getattr(source, "name", None)
        name = os.fspath(label) if isinstance(label, str | os.PathLike) else UNNAMED
        raw = source.read()
        if isinstance(raw, str):
            raise TypeError("source is open as text; open it in binary mode ('rb').")
    else:
        raise TypeError(
            f"source must be one path or a binary file object, got {type(source).__name__}; "
            "xs.open_spectra opens several files at once."
        )
    if not raw:
        raise FormatError(f"{name} is empty.")
    return raw, name


def clock_time(
    year: int, month: int, day: int, hour: int, minute: int, second: int
) -> np.datetime64:
    """The time that an instrument recorded, or NaT if there is no such time."""
    try:
        time = datetime.datetime(year, month, day, hour, minute, second)
    except (ValueError, OverflowError):
        return np.datetime64("NaT", "ns")
    return np.datetime64(time, "ns") if 1900 < year < 2200 else np.datetime64("NaT", "ns")


def unique_names(names: Iterable[str], taken: Container[str] = ()) -> list[str]:
    """The names, with "_2", "_3", ... after each that repeats an earlier one or is taken."""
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
    """(sample, band) values with their axis, and per-sample columns, with or without attributes."""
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
