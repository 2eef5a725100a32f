"""PerkinElmer's older PEDS format: a header of text lines, and then 32-bit integers.

The lines after ``#GR`` give the two units, the scale and offset of the values, the first position,
the step, the number of points, a format code, and the largest and smallest value.
"""

import re

import numpy as np

from ...._checks import warn
from ...._model.units import stated_units
from ...support.errors import FormatError
from ...support.instruments.binary import Binary, plain_text
from ...support.instruments.blocks import SpectraBlock, even_axis
from ...support.instruments.fields import leading_number
from ...support.instruments.labels import quantity_of, units_of
from ...support.instruments.timestamps import last_time

_SIGNATURE = re.compile(rb"PE [ -~]{2,40} (BINARY|ASCII) +PEDS\b")
_DATA = re.compile(rb"\n#DATA *\r?\n")
_TEXT_LINES = {"sample": 2, "user": 7, "comment": 8}
_DATE_LINE, _TIME_LINE = 3, 4


def is_peds_binary(head: bytes) -> bool:
    match = _SIGNATURE.match(head)
    return match is not None and match[1] == b"BINARY"


def is_peds_text(head: bytes) -> bool:
    match = _SIGNATURE.match(head)
    return match is not None and match[1] == b"ASCII"


def read_peds(file: Binary) -> SpectraBlock:
    """Read the one spectrum of a binary PEDS file."""
    data = _DATA.search(file.raw)
    if data is None:
        raise FormatError(f"{file.name} is cut short: it ends before the line #DATA.")
    lines = [plain_text(line) for line in file.raw[: data.start()].split(b"\n")]
    graph = lines[lines.index("#GR") + 1 :] if "#GR" in lines else []
    numbers = [leading_number(line) for line in graph[2:10]]
    if len(numbers) < 8 or np.isnan(numbers[:5]).any():
        raise file.damaged("expected the scale and axis after the line #GR, but they are missing")
    scale, offset, first, step, count, _, largest, smallest = numbers
    if count < 1 or count % 1 or scale == 0:
        raise file.damaged(f"it claims {count:g} points with the scale {scale:g}")

    stored = file.numbers("i4", int(count), data.end(), f"spectrum of {count:g} points")
    if spare := file.raw[data.end() + 4 * len(stored) :].strip(b"\0\x1a\r\n "):
        raise file.damaged(f"{len(spare)} bytes lie after its spectrum of {count:g} points")
    with np.errstate(all="ignore"):  # any number may stand in a damaged header
        values = stored * scale + offset
        error = max(abs(values.max() - largest), abs(values.min() - smallest))
        if error > 0.01 * np.abs(values).max() + 1e-6:
            warn(
                f"{file.name} states values from {smallest:g} to {largest:g}, but holds "
                f"{values.min():g} to {values.max():g}; it may be damaged."
            )
    positions = even_axis(first, first + step * (count - 1), len(values), file.name)
    quantity, divisor = quantity_of(graph[1])
    units = units_of(graph[0]) or stated_units(graph[0])
    return SpectraBlock(values, positions, units, quantity, _fields(lines), divisor)


def _fields(lines: list[str]) -> dict[str, object]:
    """Read the lines before the first section, where each position has a fixed meaning."""
    first_section = next(at for at, line in enumerate(lines) if line in ("#HDR", "#GR"))
    by_position = dict(enumerate(lines[:first_section]))
    date, clock = by_position.get(_DATE_LINE, ""), by_position.get(_TIME_LINE, "")
    fields: dict[str, object] = {key: by_position.get(at, "") for key, at in _TEXT_LINES.items()}
    return fields | {"time": last_time(f"{date} {clock}", custom="ymd")}
