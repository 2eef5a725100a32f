"""The tables of numbers in a JCAMP-DX block, plain or compressed.

McDonald and Wilks (1988). JCAMP-DX: a standard form for exchange of infrared spectra in computer
readable form. Applied Spectroscopy 42, 151-162.
"""

import contextlib
import math
import re
from dataclasses import dataclass, field

import numpy as np

from ...._checks import warn
from ...support.errors import FormatError
from .records import Lines

# A letter stands for the sign and first digit of a value, a difference or a count of repeats.
_SQUEEZED = dict(zip("ihgfedcba@ABCDEFGHI", map(str, range(-9, 10)), strict=True))
_DIFFERENCE = dict(zip("rqponmlkj%JKLMNOPQR", map(str, range(-9, 10)), strict=True))
_REPEATS = dict(zip("STUVWXYZs", map(str, range(1, 10)), strict=True))
# E is a squeezed 5, unless a sign follows.
_TOKEN = re.compile(
    r"(?P<plain>[-+]?(?:\d+\.?\d*|\.\d+)(?:[Ee][-+]\d+)?)|(?P<repeats>[S-Zs]\d{0,9})"
    r"|(?P<letter>[@%A-Ra-r]\d*\.?\d*)|(?P<missing>\?)|(?P<other>[^\s,;|])",
    re.ASCII,
)
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_SEPARATORS = str.maketrans(dict.fromkeys(',;|()"\xa0', " ") | {"−": "-"})


@dataclass
class TableLines:
    """A table whose lines each start with one position."""

    values: list[float] = field(default_factory=list)
    positions: list[float] = field(default_factory=list)  # of each line
    starts: list[int] = field(default_factory=list)  # the value at which each line starts
    failed_checks: list[int] = field(default_factory=list)  # line numbers


def even_table(lines: Lines, count: int, name: str) -> TableLines:
    """Read a table of the form (X++(Y..Y)). The count of points decides between its dialects."""
    for dialect in _dialects(lines):
        with contextlib.suppress(ValueError):
            if len((rows := _plain_rows(dialect)).values) == count:
                return rows
    attempts = []
    for dialect in _dialects(lines):
        for has_checks in (True, False):  # some programs write differences without them
            attempts.append(rows := _compressed_rows(dialect, count, has_checks, name))
            # If all checks hold, the table has them, and the reading without is not tried.
            if len(rows.values) == count and not rows.failed_checks:
                return rows
            if not rows.failed_checks:
                break
    rows = attempts[0]
    if rows.failed_checks == [lines[-1][0]] and len(rows.values) == count:
        warn(f"{name} fails the check in its last line, so its last values may be damaged.")
        return rows
    if rows.failed_checks:
        raise FormatError(
            f"{name} is damaged: line {rows.failed_checks[0]} does not start with the value that "
            "the line before it ends on."
        )
    raise _miscounted(len(rows.values), count, name)


def pair_table(lines: Lines, count: int | None, name: str) -> np.ndarray:
    """Read a table of the form (XY..XY), as a row of positions and one of values."""
    text = "\n".join(line for _, line in lines)
    readings = [text.translate(_SEPARATORS).split()]
    if "." not in text:
        with_points = _DECIMAL_COMMA.sub(".", text).translate(_SEPARATORS).split()
        if count is None and len(with_points) != len(readings[0]):
            raise FormatError(f"{name} lacks ##NPOINTS=, so its commas can be read in two ways.")
        readings.append(with_points)
    for cells in readings:
        if len(cells) == 2 * (len(cells) // 2 if count is None else count):
            try:
                numbers = [math.nan if cell == "?" else float(cell) for cell in cells]
            except ValueError as error:
                raise FormatError(f"{name} is damaged: {str(error)[:80]}.") from None
            return np.array(numbers).reshape(-1, 2).T
    raise _miscounted(len(readings[0]) / 2, count or len(readings[0]) // 2 + 1, name)


def _miscounted(found: float, count: int, name: str) -> FormatError:
    held = f"only {found:g}" if found < count else "more"
    return FormatError(f"{name} is damaged: it claims {count} points, and holds {held}.")


def _dialects(lines: Lines) -> list[Lines]:
    """Return the lines as they are, and also with decimal commas if they could have those."""
    lines = [(number, line.replace("−", "-").replace("\xa0", " ")) for number, line in lines]
    if any("." in line for _, line in lines) or not any("," in line for _, line in lines):
        return [lines]
    return [lines, [(number, _DECIMAL_COMMA.sub(".", line)) for number, line in lines]]


def _plain_rows(lines: Lines) -> TableLines:
    rows = TableLines()
    for _, line in lines:
        position, *values = map(float, line.translate(_SEPARATORS).split())
        rows.positions.append(position)
        rows.starts.append(len(rows.values))
        rows.values += values
    return rows


def _compressed_rows(lines: Lines, count: int, has_checks: bool, name: str) -> TableLines:
    """Undo the compression. Repeats stop just past `count` values, whatever a line asks for."""
    rows = TableLines()
    values, step = rows.values, None
    for number, line in lines:
        # After a difference, a line starts by repeating the last value.
        is_check, position = has_checks and step is not None, None
        for token in _TOKEN.finditer(line):
            kind, text = token.lastgroup, token[0]
            is_relative = kind == "repeats" or text[0] in _DIFFERENCE
            if kind == "other" or (is_relative and (position is None or not values)):
                raise FormatError(f"{name} is damaged: {text!r} has no place in line {number}.")
            if kind == "repeats":
                repeats = min(int(_REPEATS[text[0]] + text[1:]) - 1, count + 1 - len(values))
                last, change = values[-1], step or 0.0
                values += [last + change * times for times in range(1, repeats + 1)]
            elif is_relative:
                step, is_check = float(_DIFFERENCE[text[0]] + text[1:]), False
                values.append(values[-1] + step)
            elif position is None:
                rows.positions.append(position := _absolute(text))
                rows.starts.append(len(values) - is_check)
            elif is_check:
                step, is_check, check = None, False, _absolute(text)
                # A widely copied test file ends on a check of 0, which is no check.
                is_blank = check == 0 and number == lines[-1][0] and len(values) == count
                if not (is_blank or math.isclose(check, values[-1], rel_tol=1e-9, abs_tol=1e-6)):
                    rows.failed_checks.append(number)
            else:
                step = None
                values.append(_absolute(text))
    return rows


def _absolute(text: str) -> float:
    return math.nan if text == "?" else float(_SQUEEZED.get(text[0], text[0]) + text[1:])
