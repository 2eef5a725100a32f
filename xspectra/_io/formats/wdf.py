"""Renishaw WiRE files (.wdf). renishawWiRE decodes the blocks, once they have been checked."""

from __future__ import annotations

import struct
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ..._checks import warn
from ..._extras import require
from ..._model.units import RAMAN
from ..support.errors import FormatError
from ..support.format import Format
from ..support.instruments.binary import Binary, plain_text, widened
from ..support.instruments.blocks import SampleProperty, SpectraBlock, joined_spectra
from ..support.instruments.fields import IN_UTC, coordinate_name, laser_line
from ..support.instruments.labels import POINTS
from ..support.instruments.timestamps import time_since
from ..support.source import Source, read_bytes

# By the library's numbers. Its 2 is called both a wavenumber and nm, and so stays unset.
_UNITS = {1: RAMAN, 3: "nm", 4: "eV", 5: "um", 8: "mm", 9: "m", 10: "K", 16: POINTS, 21: "degC"}
_ORIGINS = {3: "x", 4: "y", 5: "z", 9: "temperature", 11: "elapsed"}
_SAME_FOR_ALL = ("time", "comment", "user", "laser", "sample_count")
_TIME, _CHECKSUM, _FLAGS = 11, 16, 17
_FLAG_BITS = {"saturated": 1, "measurement_error": 2, "cosmic_ray": 4}

Blocks = dict[bytes, tuple[int, int]]  # start and size, by name


def is_wdf(head: bytes) -> bool:
    return head.startswith(b"WDF1") and b"\0" in head[:16]


def read_wdf(source: Source, *, quantity: str = "auto", units: str | None = None) -> xr.DataArray:
    """Read a Renishaw WiRE file (``.wdf``). It needs the ``wdf`` extra.

    Parameters
    ----------
    source : path or binary file object
        One file; :func:`open_spectra` stacks many.
    quantity : {"auto", "intensity"}, default "auto"
        A file holds one quantity.
    units : str, optional
        The unit of the axis, if the file does not state it.

    Returns
    -------
    xarray.DataArray
        A complete map as ``(y, x, wavenumber)``; anything else along ``sample``, with the stage's
        positions as coordinates. ``laser`` is the laser line in nm, and ``time`` is in UTC.

    Raises
    ------
    FormatError
        If the file is damaged.

    Examples
    --------
    >>> import io
    >>> import xspectra as xs
    >>> try:
    ...     grain = xs.read_wdf(io.BytesIO(b"WDF1"))
    ... except xs.FormatError as error:
    ...     print(error)
    <file object> is cut short: it has 4 bytes, and its header ends at byte 512.
    """
    file = Binary(*read_bytes(source))
    if not file.raw.startswith(b"WDF1"):
        raise file.is_not("a Renishaw WiRE file")
    blocks = _blocks(file)
    points, planned, count = file.unpack("I2Q", 60)
    parts, lists = _checked_parts(file, blocks)
    reader = _decoded(file, parts)
    if count < planned:
        warn(f"{file.name} was interrupted: it holds {count} of {planned} planned spectra.")

    started, _, _, laser = file.unpack("2QIf", 136)
    fields: dict[str, Any] = {
        "time": time_since("1601-01-01", started // 10**7),
        "comment": file.text(240, 160),
        "user": file.text(208, 32),
        "laser": laser_line(laser),
        "sample_count": reader.accumulation_count,
    }
    attrs: dict[str, dict[str, str]] = dict(IN_UTC)
    for _, kind, unit, _, column in getattr(reader, "origin_list_header", []):
        fields[_ORIGINS[kind]] = np.asarray(column, np.float64)
        if stated := "s" if kind == _TIME else _UNITS.get(unit):
            attrs[_ORIGINS[kind]] = {"units": stated}
    values = widened(reader.spectra).reshape(count, points)
    block = SpectraBlock(
        values, widened(reader.xdata), _UNITS.get(reader.xlist_unit), "intensity", fields
    )
    _add_other_lists(block, lists)
    spectra = joined_spectra([block], file.name, quantity, units, attrs)
    if count == planned and b"WMAP" in blocks and {"x", "y"} <= set(fields):
        return _as_map(spectra, file.unpack("2f4x2f4x2I", blocks[b"WMAP"][0] + 24, "map"))
    return spectra


def _add_other_lists(block: SpectraBlock, lists: list[memoryview]) -> None:
    """Add each spectrum's flags, and the lists that only the file names, such as a pressure."""
    for stored in lists:
        kind, unit, label = struct.unpack_from("<2I16s", stored)
        kind &= ~(1 << 31)
        if kind == _FLAGS:
            flags = np.frombuffer(stored, "<u8", block.count, 24)
            block.fields |= {name: flags & bit != 0 for name, bit in _FLAG_BITS.items()}
        elif kind != _CHECKSUM and (name := coordinate_name(plain_text(label))):
            values = widened(np.frombuffer(stored, "<f8", block.count, 24))
            block.properties.append(SampleProperty(name, values, _UNITS.get(unit, "")))


def _blocks(file: Binary) -> Blocks:
    file.require(512, "header")
    blocks: Blocks = {}
    at = 0
    while at + 16 <= len(file.raw):
        kind, _, size = file.unpack("4sIQ", at)
        if size < 16:
            break
        blocks.setdefault(kind, (at, size))
        at += size
    return blocks


def _checked_parts(file: Binary, blocks: Blocks) -> tuple[list[Any], list[memoryview]]:
    """Return the pieces of a checked copy of the file, and the lists that the copy leaves out.

    The library trusts every size and code, so it gets only the parts that it knows.
    """
    points, planned, count, _, _, bands, origins = file.unpack("I2Q4I", 60)
    if not count:
        raise FormatError(f"{file.name} holds no spectra.")
    if count > planned or not 0 < points == bands:
        raise file.damaged(
            f"it claims {count} of {planned} spectra, of {points} and {bands} points"
        )

    def content(kind: bytes, size: int, part: str) -> memoryview:
        start, stated = blocks.get(kind, (0, 0))
        if not stated:
            raise FormatError(f"{file.name} is cut short or damaged: it lacks its {part}.")
        file.require(start + 16 + size, part)
        if 16 + size > stated:
            raise file.damaged(f"its {part} of {size} bytes lies in a block of {stated}")
        return memoryview(file.raw)[start + 16 : start + 16 + size]

    parts = {
        b"DATA": content(b"DATA", 4 * count * points, "list of spectra"),
        b"XLST": content(b"XLST", 8 + 4 * points, "axis"),
    }
    lists: list[bytes] = []
    other_lists = []
    if origins:
        size = 24 + 8 * planned
        stored = content(b"ORGN", 4 + origins * size, "list of positions")
        for start in range(4, len(stored), size):
            kind, unit = struct.unpack_from("<2I", stored, start)
            if (kind := kind & ~(1 << 31)) in _ORIGINS:
                head = struct.pack("<2I16x", kind, unit if unit in _UNITS else 0)
                lists.append(head + stored[start + 24 : start + size])
            else:
                other_lists.append(stored[start : start + size])
        parts[b"ORGN"] = memoryview(b"".join([bytes(4), *lists]))
    header = (
        struct.pack("<4sIQ44x", b"WDF1", 1, 512) + file.raw[60:92] + struct.pack("<I", len(lists))
    )
    pieces: list[Any] = [header.ljust(512, b"\0")]
    for kind, part in parts.items():
        pieces += [struct.pack("<4sIQ", kind, 0, 16 + len(part)), part]
    return pieces, other_lists


def _decoded(file: Binary, parts: list[Any]) -> Any:
    reader_type = require("renishawWiRE", "wdf").WDFReader
    with tempfile.TemporaryDirectory() as folder:  # it reads only from a path
        path = Path(folder, "checked.wdf")
        with path.open("wb") as copy:
            copy.writelines(parts)
        # Made in two steps, so that its file can be closed if it fails.
        reader = reader_type.__new__(reader_type)
        try:
            with np.errstate(all="ignore"):
                reader.__init__(path)
        except (ValueError, struct.error) as error:
            raise file.damaged(str(error)) from None
        finally:
            reader.close()
    return reader


def _as_map(spectra: xr.DataArray, grid: tuple[Any, ...]) -> xr.DataArray:
    """Put each spectrum where the stage was, since maps are scanned in several orders."""
    *starts, x_step, y_step, width, height = grid
    if min(width, height) < 2 or width * height != spectra.sizes["sample"]:
        return spectra
    with np.errstate(all="ignore"):
        column = np.rint((spectra["x"].values - starts[0]) / x_step)
        row = np.rint((spectra["y"].values - starts[1]) / y_step)
    order = np.lexsort((column, row))
    if not np.array_equal([row[order], column[order]], np.divmod(range(len(order)), width)):
        return spectra
    coords = {}
    for key, coord in spectra.coords.variables.items():
        if coord.dims != ("sample",):
            coords[key] = coord
            continue
        placed = coord.values[order].reshape(height, width)
        if key in ("x", "y"):
            coords[key] = xr.Variable(key, placed[0] if key == "x" else placed[:, 0], coord.attrs)
        elif key not in _SAME_FOR_ALL:
            coords[key] = xr.Variable(("y", "x"), placed, coord.attrs)
        else:
            coords[key] = xr.Variable((), placed[0, 0], coord.attrs)
    values = spectra.values[order].reshape(height, width, -1)
    return xr.DataArray(values, coords, ("y", "x", spectra.dims[1]), spectra.name)


FORMAT = Format("wdf", read_wdf, lambda head, path: is_wdf(head), (".wdf",))
