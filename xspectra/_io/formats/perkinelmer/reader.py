"""`read_perkinelmer`, and the current format of nested blocks."""

from __future__ import annotations

import re
import struct
from typing import Any

import xarray as xr

from ...._advice import option
from ...._checks import warn
from ...._model.units import stated_units
from ...support.errors import FormatError
from ...support.instruments.binary import Binary, plain_text
from ...support.instruments.blocks import SpectraBlock, even_axis, joined_spectra
from ...support.instruments.labels import quantity_of, units_of
from ...support.instruments.timestamps import last_time
from ...support.source import Source, read_bytes
from .peds import is_peds_binary, is_peds_text, read_peds

_DATA_SET = 120
# The members of a data set
_HISTORY, _ALIAS, _VALUES, _Y_UNITS, _X_UNITS = -29825, -29823, -29828, -29832, -29833
_COUNT, _STEP, _ENDS = -29835, -29836, -29838
# Texts in its history, where the same numbers mean other things
_DATE = -29836
_TEXTS = {
    "comment": -29834,
    "instrument": -29699,
    "serial_number": -29698,
    "user": -29838,
    "accessory": -29682,
}

Blocks = dict[int, tuple[int, int]]  # start and end, by identifier


def is_perkinelmer(head: bytes) -> bool:
    return (head.startswith(b"PEPE") and b"\0" in head[:50]) or is_peds_binary(head)


def read_perkinelmer(
    source: Source, *, quantity: str = "auto", units: str | None = None
) -> xr.DataArray:
    """Read a PerkinElmer spectrum (binary ``.sp``, current or in the older PEDS format).

    Parameters
    ----------
    source : path or binary file object
        One file; :func:`open_spectra` stacks many.
    quantity : str, default "auto"
        A file holds one quantity; asking for another is an error.
    units : str, optional
        The unit of the axis, if the file does not state it.

    Returns
    -------
    xarray.DataArray
        One sample, named for its quantity; %T and %R become fractions. Time and instrument are
        coordinates.

    Raises
    ------
    FormatError
        If the file is damaged, or is an image.

    Examples
    --------
    >>> import io
    >>> import xspectra as xs
    >>> try:
    ...     film = xs.read_perkinelmer(io.BytesIO(b"PEPE2D constant interval DataSet file\\0"))
    ... except xs.FormatError as error:
    ...     print(error)
    <file object> is cut short: it has 38 bytes, and its header ends at byte 50.
    """
    file = Binary(*read_bytes(source))
    if is_peds_binary(file.raw):
        return joined_spectra([read_peds(file)], file.name, quantity, units)
    if is_peds_text(file.raw):
        raise FormatError(
            f"{file.name} is a PerkinElmer text file, which is read as a table; open it with "
            + option("format", "table")
            + "."
        )
    if not file.raw.startswith(b"PEPE"):
        raise file.is_not("a binary PerkinElmer file")
    file.require(50, "header")
    if re.search("[34]D", kind := file.text(4, 40)):
        raise FormatError(
            f"{file.name} is a PerkinElmer image ({kind}); export its spectra as .sp."
        )
    blocks = _blocks(file, 44, len(file.raw), until=_DATA_SET)
    if _DATA_SET not in blocks:
        raise FormatError(f"{file.name} is a PerkinElmer file without a spectrum ({kind}).")
    members = _blocks(file, *blocks[_DATA_SET])
    first, last = _member(file, members, _ENDS, "2d", "range")
    (count,) = _member(file, members, _COUNT, "I", "count of points")
    (size,) = _member(file, members, _VALUES, "I", "values")
    start, end = members[_VALUES]
    if size != 8 * count or start + 6 + size > end:
        raise file.damaged(f"it claims {count} points, and holds {(end - start - 6) // 8}")
    positions = even_axis(first, last, count, file.name)
    step = abs(_member(file, members, _STEP, "d", "step")[0]) if _STEP in members else 0
    if step and not abs(step * (count - 1) - abs(last - first)) < 1.5 * step:
        warn(f"{file.name} may be damaged: steps of {step:g} do not end at {last:g}.")

    x_label, y_label = (_text(file, members, key) for key in (_X_UNITS, _Y_UNITS))
    found, divisor = quantity_of(y_label)
    values = file.numbers("f8", count, start + 6, "spectrum")
    fields = {"sample": _text(file, members, _ALIAS)} | _history(file, members)
    block = SpectraBlock(
        values, positions, units_of(x_label) or stated_units(x_label), found, fields, divisor
    )
    return joined_spectra([block], file.name, quantity, units)


def _blocks(file: Binary, start: int, end: int, until: int | None = None) -> Blocks:
    found: Blocks = {}
    while start + 6 <= end and until not in found:
        key, size = file.unpack("hI", start)
        file.require(start + 6 + size, f"block at byte {start}")
        if start + 6 + size > end:
            raise file.damaged(f"the block at byte {start} is longer than the one that holds it")
        found[key] = (start + 6, start + 6 + size)
        start += 6 + size
    return found


def _member(file: Binary, members: Blocks, key: int, layout: str, part: str) -> tuple[Any, ...]:
    """Return a member's numbers, which follow the two bytes of its type."""
    start, end = members.get(key, (0, 0))
    if end - start < 2 + struct.calcsize(f"<{layout}"):
        raise file.damaged(f"it lacks its {part}")
    return file.unpack(layout, start + 2)


def _text(file: Binary, members: Blocks, key: int) -> str:
    if key not in members:
        return ""
    start, end = members[key]
    return file.text(start + 4, min(_member(file, members, key, "H", "labels")[0], end - start - 4))


def _history(file: Binary, members: Blocks) -> dict[str, Any]:
    """Return the measurement's texts. They come last, as each step holds the one before it."""
    history = file.raw[slice(*members.get(_HISTORY, (0, 0)))]

    def oldest(key: int) -> str:
        texts = list(re.finditer(re.escape(struct.pack("<h", key)) + rb"(?s:....#u(..))", history))
        if not texts:
            return ""
        start, size = texts[-1].end(), int.from_bytes(texts[-1][1], "little")
        return plain_text(history[start : start + size])

    fields: dict[str, Any] = {field: oldest(key) for field, key in _TEXTS.items()}
    return fields | {"time": last_time(oldest(_DATE))}
