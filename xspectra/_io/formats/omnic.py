"""Thermo OMNIC spectra (.spa) and groups of them (.spg)."""

from __future__ import annotations

from typing import Any

import xarray as xr

from ..._model.units import RAMAN
from ..support.errors import FormatError
from ..support.format import Format
from ..support.instruments.binary import Binary, plain_text
from ..support.instruments.blocks import SpectraBlock, chosen_blocks, even_axis, joined_spectra
from ..support.instruments.fields import IN_UTC, laser_line
from ..support.instruments.labels import POINTS, quantity_of
from ..support.instruments.timestamps import time_since
from ..support.source import Source, read_bytes

_SIGNATURE = b"Spectral Data File"
_HEADER, _VALUES, _TITLE = 2, 3, 107  # keys in the directory
_TEXTS = {4: "comment", 146: "custom_info"}
_LONGEST_NOTE = 4096
_EPOCH = "1899-12-31"
_X_UNITS = {1: "cm-1", 2: POINTS, 3: "nm", 4: "um", 32: RAMAN}
_Y_LABELS = {
    11: "% reflectance",
    12: "log(1/R)",
    15: "single beam",
    16: "% transmittance",
    17: "absorbance",
    20: "Kubelka-Munk",
    21: "reflectance",
    22: "interferogram",
    26: "photoacoustic",
}


def read_omnic(
    source: Source, *, quantity: str = "auto", block: int | None = None, units: str | None = None
) -> xr.DataArray:
    """Read a Thermo OMNIC spectrum (``.spa``) or group (``.spg``).

    Parameters
    ----------
    source : path or binary file object
        One file; :func:`open_spectra` stacks many.
    quantity : str, default "auto"
        Of a group, keep only the spectra of this quantity, such as ``"absorbance"``.
    block : int, optional
        The one spectrum of a group to read, from 0. It is needed if their axes differ.
    units : str, optional
        The unit of the axis, if the file does not state it.

    Returns
    -------
    xarray.DataArray
        ``(sample, wavenumber)`` in the file's order, labelled by title and named for its
        quantity; percent becomes a fraction. ``time`` is in UTC.

    Raises
    ------
    FormatError
        If the file is damaged, or has several axes.

    Examples
    --------
    >>> import io
    >>> import xspectra as xs
    >>> try:
    ...     film = xs.read_omnic(io.BytesIO(b"Spectral Data File"))
    ... except xs.FormatError as error:
    ...     print(error)
    <file object> is cut short: it has 18 bytes, and its header ends at byte 300.
    """
    file = Binary(*read_bytes(source))
    if not file.raw.startswith(_SIGNATURE):
        raise file.is_not("an OMNIC spectrum or group")
    count, seconds = file.unpack("HI", 294)
    parts: dict[int, list[tuple[int, int]]] = {_HEADER: [], _VALUES: [], _TITLE: []}
    notes: dict[int, dict[str, str]] = {}  # by the number of the spectrum that they follow
    for number in range(count):
        key, start, size = file.unpack("BxII", 304 + 16 * number, f"directory of {count} entries")
        if key in parts:
            file.require(start + size, f"part at byte {start}")
            parts[key].append((start, size))
        elif key in _TEXTS and (text := _texts(file, start, size)):
            notes.setdefault(max(len(parts[_HEADER]) - 1, 0), {})[_TEXTS[key]] = text
    headers, values, titles = parts.values()
    if not values:
        raise FormatError(f"{file.name} is an OMNIC file without spectra.")
    if len(headers) != len(values) or sum(size for _, size in values) > len(file.raw):
        raise file.damaged(f"its {len(values)} spectra overlap, or lack a header each")

    labels = [(file.text(30, 256), seconds)] if len(values) == 1 else [("", 0)] * len(values)
    if len(titles) == len(values):
        labels = [(file.text(at, 256), file.unpack("I", at + 256, "title")[0]) for at, _ in titles]
    fields = [
        {"sample": title, "time": time_since(_EPOCH, time), "comment": ""} | notes.get(at, {})
        for at, (title, time) in enumerate(labels)
    ]
    spectra = list(zip(headers, values, fields, strict=True))
    blocks = [_block(file, *spectrum) for spectrum in chosen_blocks(spectra, block, file.name)]
    return joined_spectra(blocks, file.name, quantity, units, IN_UTC)


def _texts(file: Binary, start: int, size: int) -> str:
    """Join the texts of a part, which are padded with zeros."""
    pieces = file.raw[start : start + min(size, _LONGEST_NOTE)].split(b"\0")
    return "; ".join(filter(None, map(plain_text, filter(None, pieces))))


def _block(
    file: Binary, header: tuple[int, int], stored: tuple[int, int], fields: dict[str, Any]
) -> SpectraBlock:
    points, x_type, y_type, first, last = file.unpack("4xIB3xB3x2f", header[0])
    if points != stored[1] // 4:
        raise file.damaged(f"it claims {points} points, and holds {stored[1] // 4}")
    values = file.numbers("f4", points, stored[0], "spectrum")
    quantity, divisor = quantity_of(_Y_LABELS.get(y_type, "intensity"))
    is_full = header[1] >= 100
    scans, background, laser = file.unpack("36xI12xI40xf", header[0]) if is_full else (0, 0, 0)
    fields |= {"sample_count": scans, "reference_count": background}
    if _X_UNITS.get(x_type) == RAMAN:
        fields["laser"] = laser_line(laser)
    positions = even_axis(first, last, points, file.name)
    return SpectraBlock(values, positions, _X_UNITS.get(x_type), quantity, fields, divisor)


FORMAT = Format(
    "omnic", read_omnic, lambda head, path: head.startswith(_SIGNATURE), (".spa", ".spg")
)
