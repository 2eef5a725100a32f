"""Galactic (Thermo GRAMS) SPC files, old and new."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ..._checks import warn
from ..._model.units import RAMAN
from ..support.errors import FormatError
from ..support.format import Format
from ..support.instruments.binary import Binary
from ..support.instruments.blocks import (
    SampleProperty,
    SpectraBlock,
    chosen_blocks,
    even_axis,
    joined_spectra,
)
from ..support.instruments.fields import coordinate_name, laser_line, leading_number, number_or_text
from ..support.instruments.labels import POINTS, quantity_of, units_of
from ..support.instruments.timestamps import last_time
from ..support.signatures import foreign_format
from ..support.source import Source, clock_time, read_bytes

_NEW, _BIG_ENDIAN, _OLD = b"K", b"L", b"M"
_SHORT, _MULTI, _UNEVEN_Z, _LABELS, _OWN_X, _X_ARRAY = 1, 4, 8 | 16, 32, 64, 128
_FLOAT = -128  # in place of an exponent
_SUBHEADER_BYTES = 32
_SUBFILE_NOTE = re.compile(r'([^"]*)"([^"]*)"')  # a date and time, and then a name
_LOG_KEYS_READ_AS_FIELDS = re.compile(r"SCANS|MODEL|RAMANFREQ|SUBFILE\d+")
_X_UNITS = {
    **{1: "cm-1", 2: "um", 3: "nm", 4: "s", 5: "min", 6: "Hz", 7: "kHz", 8: "MHz", 9: "m/z"},
    **{10: "ppm", 11: "day", 12: "year", 13: RAMAN, 14: "eV", 16: POINTS, 17: POINTS},
    **{18: "degree", 19: "degF", 20: "degC", 21: "K", 22: POINTS, 23: "ms", 24: "us", 25: "ns"},
    **{26: "GHz", 27: "cm", 28: "m", 29: "mm", 30: "h", 255: POINTS},
}
_Y_LABELS = {
    **{1: "interferogram", 2: "absorbance", 3: "Kubelka-Munk", 4: "counts", 10: "log(1/R)"},
    **{11: "percent", 14: "energy", 22: "refractive index", 23: "extinction coefficient"},
    **{128: "transmittance", 129: "reflectance", 130: "single beam", 131: "emission"},
}


@dataclass
class _SpcHeader:
    """What the old and the new header have in common."""

    is_old: bool
    flags: int
    exponent: int
    points: int  # with an axis per subfile: where their directory is, if anywhere
    ends: tuple[float, float]
    subfiles: int
    types: tuple[int, int, int]  # of x, y and z
    labels: list[str]  # likewise
    fields: dict[str, Any]
    log: int = 0


def is_spc(head: bytes) -> bool:
    """Recognise the version byte and a plausible header, since there is no other signature."""
    if head[1:2] not in (_NEW, _BIG_ENDIAN, _OLD) or len(head) < 32 or bytes(4) not in head:
        return False
    file = Binary(head, "", ">" if head[1:2] == _BIG_ENDIAN else "<")
    points, first, last, *rest = file.unpack("3fB" if head[1:2] == _OLD else "I2dIB", 4)
    counted = points % 1 == 0 and (0 < points < 2**28 or head[0] & _OWN_X)
    placed = all(end == 0 or 1e-12 < abs(end) < 1e12 for end in (first, last))
    return bool(counted and placed and (rest[-1] <= 30 or rest[-1] == 255))


def read_spc(
    source: Source, *, quantity: str = "auto", block: int | None = None, units: str | None = None
) -> xr.DataArray:
    """Read a Galactic (Thermo GRAMS) ``.spc`` file.

    Parameters
    ----------
    source : path or binary file object
        One file; :func:`open_spectra` stacks many.
    quantity : str, default "auto"
        A file holds one quantity; asking for another is an error.
    block : int, optional
        The one subfile to read, from 0. It is needed if each has its own axis.
    units : str, optional
        The unit of the axis, if the file does not state it.

    Returns
    -------
    xarray.DataArray
        A sample per subfile, named for its quantity. Their ``z`` values, and in a map their
        planes' ``w``, are coordinates. Transmittance and reflectance may be in percent: the
        format does not say.

    Raises
    ------
    FormatError
        If the file is damaged, is another maker's ``.spc``, or has several axes.

    Examples
    --------
    >>> import io
    >>> import struct
    >>> import xspectra as xs
    >>> header = struct.pack("<3BbI2dI2B", 0, 0x4B, 0, -128, 2, 400, 402, 1, 3, 2)
    >>> raw = header.ljust(544, b"\\0") + struct.pack("<2f", 0.5, 0.25)
    >>> dye = xs.read_spc(io.BytesIO(raw))
    >>> dye.name, dye.values.tolist()
    ('absorbance', [[0.5, 0.25]])
    """
    raw, name = read_bytes(source)
    file = Binary(raw, name, ">" if raw[1:2] == _BIG_ENDIAN else "<")
    if raw[1:2] not in (_NEW, _BIG_ENDIAN, _OLD) or foreign_format(raw[:8192], ""):
        kind = foreign_format(raw[:8192], ".spc") or (
            "damaged, or one of the unrelated .spc files of Shimadzu, ERDAS, EDAX and Bruker EPR"
        )
        raise FormatError(f"{name} is not a Galactic SPC file: it is {kind}.")
    header = _old_header(file) if raw[1:2] == _OLD else _new_header(file)
    subfiles = _subfiles(file, header)

    x_label, y_label, _ = header.labels
    stated = _X_UNITS.get(header.types[0])
    stated = units_of(x_label, raman=stated == RAMAN) or stated
    found, divisor = quantity_of(y_label or _Y_LABELS.get(header.types[1], "intensity"))
    log = _log(file, header.log)
    fields = header.fields | {"sample_count": leading_number(log.get("SCANS", ""))}
    fields["instrument"] = log.get("MODEL") or fields["instrument"]
    if stated == RAMAN:
        fields["laser"] = laser_line(leading_number(log.get("RAMANFREQ", "")))
    levels = _levels(file, header, [start for start, _, _ in subfiles])
    properties = [
        SampleProperty(coordinate_name(key), number_or_text(text))
        for key, text in log.items()
        if not _LOG_KEYS_READ_AS_FIELDS.fullmatch(key)
    ]
    blocks = []
    for at, (_, x, y) in chosen_blocks(list(enumerate(subfiles)), block, name):
        own = {key: levels[key][at] for key in levels}
        own |= _subfile_fields(log.get(f"SUBFILE{at + 1}", ""), header.fields["time"])
        blocks.append(SpectraBlock(y, x, stated, found, fields | own, divisor, properties))
    z_units = {"z": {"units": _X_UNITS[header.types[2]]}} if header.types[2] in _X_UNITS else {}
    return joined_spectra(blocks, name, quantity, units, z_units)


def _new_header(file: Binary) -> _SpcHeader:
    file.require(512, "header")
    flags, _, _, exponent, points, first, last, subfiles, *types = file.unpack("3BbI2dI3B", 0)
    (date,), (log,) = file.unpack("I", 32), file.unpack("I", 248)
    time = clock_time(date >> 20, date >> 16 & 15, date >> 11 & 31, date >> 6 & 31, date & 63, 0)
    fields = {"time": time, "comment": file.text(88, 130), "instrument": file.text(45, 9)}
    fields["resolution"] = leading_number(file.text(36, 9))
    subfiles = subfiles if flags & _MULTI else 1
    labels = _labels(file, flags, 218)
    return _SpcHeader(
        False, flags, exponent, points, (first, last), subfiles, tuple(types), labels, fields, log
    )


def _old_header(file: Binary) -> _SpcHeader:
    file.require(256, "header")
    flags, _, exponent, points, first, last, x, y, year, *date = file.unpack("2Bh3f2BH4B", 0)
    if not (0 < points < 2**28 and points % 1 == 0 and -128 <= exponent < 128) or flags & _OWN_X:
        raise file.damaged(f"it claims {points:g} points, exponent {exponent} and flags {flags}")
    fields = {"time": clock_time(year & 0xFFF, *date, 0), "comment": file.text(64, 130)}  # type: ignore[call-arg]
    fields |= {"instrument": "", "resolution": leading_number(file.text(24, 8))}
    # Only the size counts the subfiles. Rounded up, one that is cut short is noticed.
    size = _SUBHEADER_BYTES + int(points) * (2 if flags & _SHORT else 4)
    stored = len(file.raw) - 224 - (4 * int(points) if flags & _X_ARRAY else 0)
    subfiles = max(-(-stored // size), 1) if flags & _MULTI else 1
    types, labels = (x, y, year >> 12), _labels(file, flags, 194)
    return _SpcHeader(
        True, flags, exponent, int(points), (first, last), subfiles, types, labels, fields
    )


def _labels(file: Binary, flags: int, offset: int) -> list[str]:
    stored = file.raw[offset : offset + 30] if flags & _LABELS else b""
    return [label.decode("cp1252", "replace") for label in (stored + b"\0\0").split(b"\0")[:3]]


def _subfiles(file: Binary, header: _SpcHeader) -> list[tuple[int, np.ndarray, np.ndarray]]:
    """Return the offset, positions and values of each subfile."""
    at, count = 224 if header.is_old else 512, header.subfiles
    file.require(at + count * _SUBHEADER_BYTES, f"list of {count} subfiles")
    if count == 0:
        raise FormatError(f"{file.name} holds no spectra.")
    points, positions, directory = header.points, None, None
    if header.flags & _OWN_X:
        directory = header.points or None
    elif header.flags & _X_ARRAY:
        positions = file.numbers("f4", points, at, f"axis of {points} points")
        at += 4 * points
    subfiles, total, own_exponents = [], 0, set()
    for number in range(count):
        start = at if directory is None else file.unpack("I", directory + 12 * number, "index")[0]
        own_exponent, own_points = file.unpack("xb14xI12x", start, f"subfile {number}")
        at = start + _SUBHEADER_BYTES
        if header.flags & _OWN_X:
            points = own_points
            positions = file.numbers("f4", points, at, f"axis of {points} points")
            at += 4 * points
        own_exponents.add(own_exponent)
        exponent = _exponent(header, own_exponent)
        values, at = _values(file, header, exponent, points, at)
        if (total := total + at - start) > len(file.raw) or start < header.log < at:
            raise file.damaged(f"subfile {number} lies on top of another part")
        if positions is None:
            positions = even_axis(*header.ends, points, file.name)
        subfiles.append((start, positions, values))
    if header.flags & _MULTI and own_exponents == {0} and header.exponent not in (0, _FLOAT):
        warn(
            f"{file.name} states the exponent {header.exponent} in its header, but 0 in every "
            "subfile. The subfiles' is used, as the format prescribes; if they were merely left "
            f"unset, multiply the values by 2**{header.exponent}."
        )
    # Some programs pad a file, but room for another spectrum means that a count is too low.
    following = header.log if header.log >= at else len(file.raw)
    spare = file.raw[at:following].rstrip(b"\0\x1a")
    if not (header.is_old or header.flags & _OWN_X) and len(spare) > max(at - start, 512):
        raise file.damaged(f"{len(spare)} bytes lie after its last spectrum of {points} points")
    return subfiles


def _exponent(header: _SpcHeader, own_exponent: int) -> int:
    """Return the exponent that scales a subfile. Writers of floats often leave its own at 0."""
    is_unset = header.exponent == _FLOAT and own_exponent == 0
    return own_exponent if header.flags & _MULTI and not is_unset else header.exponent


def _values(
    file: Binary, header: _SpcHeader, exponent: int, points: int, at: int
) -> tuple[np.ndarray, int]:
    """Return one subfile's values, and the offset at which they end."""
    part = f"spectrum of {points} points"
    if exponent == _FLOAT:
        return file.numbers("f4", points, at, part), at + 4 * points
    if header.flags & _SHORT:
        return file.numbers("i2", points, at, part) * 2.0 ** (exponent - 16), at + 2 * points
    if header.is_old:  # the high half of each number comes first
        halves = file.numbers("i2", 2 * points, at, part)
        whole = halves[::2] * 2**16 + halves[1::2] % 2**16
    else:
        whole = file.numbers("i4", points, at, part)
    return whole * 2.0 ** (exponent - 32), at + 4 * points


def _levels(file: Binary, header: _SpcHeader, starts: list[int]) -> dict[str, list[float]]:
    """Return each subfile's z and its plane's w. Of even steps, only the first is stored."""
    if not header.flags & _MULTI:
        return {}
    z, following, w = zip(*(file.unpack("4x2f12xf", start) for start in starts), strict=True)
    z_step, planes, w_step = (0, 0, 0) if header.is_old else file.unpack("fIf", 312)
    is_map = planes > 1 and len(starts) % planes == 0
    places = [divmod(at, len(starts) // planes if is_map else len(starts)) for at in range(len(z))]
    levels = {"z": list(z)}
    if not header.flags & _UNEVEN_Z:
        levels["z"] = [z[0] + row * (z_step or following[0] - z[0]) for _, row in places]
    if is_map:
        levels["w"] = [
            w[0] + plane * w_step if w_step else w[at - row]
            for at, (plane, row) in enumerate(places)
        ]
    return levels


def _log(file: Binary, start: int) -> dict[str, str]:
    """Read the log's "KEY = value" lines. Many files end before their log does."""
    if not 0 < start <= len(file.raw) - 12:
        return {}
    start += file.unpack("I", start + 8)[0]
    text = file.raw[start : start + 2**20].decode("cp1252", "replace")
    pairs = (line.partition("=") for line in re.split(r"[\r\n\0]+", text))
    stripped = ((key.strip().upper(), value.strip()) for key, _, value in pairs)
    # Lines of the processing history hold an equals sign too, but start with their date.
    return {key: value for key, value in stripped if key[:1].isalpha() and value}


def _subfile_fields(note: str, file_time: np.datetime64) -> dict[str, Any]:
    """Read a log entry such as ``5/3/1995, 9:29:44, "wheat 1"``."""
    if not (match := _SUBFILE_NOTE.fullmatch(note)):
        return {}
    # The order of day and month is that which comes nearer to the file's own date.
    month_first, day_first = (last_time(match[1], dayfirst) for dayfirst in (False, True))
    is_day_first = abs(day_first - file_time) < abs(month_first - file_time)
    time = day_first if is_day_first else month_first
    return {"subfile_name": match[2].strip(), "time": file_time if np.isnat(time) else time}


FORMAT = Format("spc", read_spc, lambda head, path: is_spc(head), (".spc",))
