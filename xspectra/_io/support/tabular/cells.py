"""What cells mean: numbers, missing values, and the type of a column."""

import contextlib
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from .grid import JOINT
from .short_numbers import parse_short_numbers

_MISSING_WORDS = r"""
    na n/a n.a. n.a nan -nan +nan <na> nat null none nil nd n.d. missing - -- --- – — . ? \n
    #n/a #na #nv #div/0! #value! #num! #ref! #name? #null! #wert! #zahl!
    1.#qnan -1.#qnan 1.#ind -1.#ind nan(ind) -nan(ind)
"""
_MISSING = frozenset(["", *_MISSING_WORDS.split()])
_AS_NAN = {form: "nan" for word in _MISSING for form in (word, word.upper())}
_EXPONENT = r"(?:[ed][+-]?\d+)?"
_PLAIN = {
    mark: re.compile(rf"[+-]?(?:(?:\d+[{mark}]?\d*|[{mark}]\d+){_EXPONENT}|inf(?:inity)?)")
    for mark in ".,"
}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{group} '’])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d+)?")
    for mark, group in (".,", ",.")
}
_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}")
_CODE = re.compile(r"0\d+|\+\d+|\d{16,}|\d+[dD]\d+|\d+[eE]\d+")  # 007, a telephone, a well 12E3
_DATE = re.compile(
    r"(?:(?P<iso>YEAR-\d\d-\d\d)|YEAR/\d\d?/\d\d?|\d\d?[./ -](?:\d\d?|[A-Za-z]{3})[./ -]YEAR)"
    r"(?P<clock>[T ]\d\d?:\d\d(?P<seconds>:\d\d(?:\.\d{1,9})?)?)?".replace(
        "YEAR", r"(?:1[7-9]|2[01])\d\d"
    )
)
_DATE_FORMATS = ("%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%d-%b-%Y")
_FORMULA = re.compile(r"'*\s*[=+\-@＝＋－＠]|'*[\t\r\n]")
_CELLS_AT_ONCE = 200_000
_CELLS_WORTH_COMPILING = 8_000_000


def guarded(text: str) -> str:
    """Text that no spreadsheet runs as a formula; `plain_text` undoes it."""
    return f"'{text}" if _FORMULA.match(text) else text


def plain_text(cell: str) -> str:
    if cell.startswith("'") and _FORMULA.match(cell):
        cell = cell[1:]
    return unicodedata.normalize("NFC", cell)


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def number(cell: str, decimal: str) -> float | None:
    """The number in a cell, written with this decimal mark, or None."""
    cell = cell.strip().lower()
    if not cell.isascii():
        cell = cell.replace("−", "-")
        cell = re.sub(r"[\s！-～]", lambda wide: unicodedata.normalize("NFKC", wide[0]), cell)
    if not _PLAIN[decimal].fullmatch(cell):
        if not (grouped := _GROUPED[decimal].fullmatch(cell)):
            return None
        cell = cell.replace(grouped[1], "")
    return float(cell.replace(",", ".").replace("d", "e"))


def any_number(cell: str) -> float | None:
    """The number in a cell with either decimal mark, for judging a table's layout."""
    value = number(cell, ".")
    return number(cell, ",") if value is None else value


def is_number(cell: str) -> bool:
    return any_number(cell) is not None


def evident_decimal(rows: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can be read in only one way, unlike 1,234."""
    marked = (row for row in rows if "." in row or "," in row)
    for cell in islice((cell for row in marked for cell in row.split(JOINT)), 20_000):
        point, comma = number(cell, "."), number(cell, ",")
        if (point is None) != (comma is None):
            return "." if comma is None else ","
    return None


def number_block(
    rows: Sequence[str], decimal: str, refuse: Callable[[int, int, str], Exception]
) -> np.ndarray:
    """Equally long rows as float64. `refuse(row, column, cell)` is raised for other text."""
    values = np.empty((len(rows), rows[0].count(JOINT) + 1))
    step = max(1, _CELLS_AT_ONCE // values.shape[1])
    for start in range(0, len(rows), step):
        part = rows[start : start + step]
        is_large = values.size >= _CELLS_WORTH_COMPILING
        if is_large and parse_short_numbers(part, decimal, values[start : start + step]):
            continue
        quick = _plain_block(part, decimal)
        if quick is not None:
            values[start : start + step] = quick
            continue
        for row, text in enumerate(part, start):
            for column, cell in enumerate(text.split(JOINT)):
                value = np.nan if is_missing(cell) else number(cell, decimal)
                if value is None:
                    raise refuse(row, column, cell.strip())
                values[row, column] = value
    return values


def _plain_block(rows: Sequence[str], decimal: str) -> np.ndarray | None:
    """The usual case, in NumPy's parser; None if a cell needs a closer look."""
    if decimal == ",":
        if any("." in row for row in rows):
            return None
        rows = [row.replace(",", ".") for row in rows]
    if all(row.strip() for row in rows):  # loadtxt would pass over a blank row
        with contextlib.suppress(ValueError):
            return np.loadtxt(rows, delimiter=JOINT, comments=None, ndmin=2)
    filled = [JOINT.join(map(_AS_NAN.get, cells := row.split(JOINT), cells)) for row in rows]
    if all(row.strip() for row in filled):
        with contextlib.suppress(ValueError):
            return np.loadtxt(filled, delimiter=JOINT, comments=None, ndmin=2)
    return None


def typed_column(cells: Sequence[str], decimal: str, *, is_label: bool = False) -> np.ndarray:
    """Integers, floats, booleans or times if every cell is one, and otherwise text.

    Labels are text unless they are plain integers or times, so that 1.10 and 1.1 stay apart.
    """
    if all(_WHOLE.fullmatch(cell) for cell in cells):
        return np.array([int(cell) for cell in cells], dtype=np.int64)
    if all(cell.lower() in ("true", "false") for cell in cells):
        return np.array([cell.lower() == "true" for cell in cells])
    present = [cell for cell in cells if not is_missing(cell)]
    if (times := _times(cells, present, is_label)) is not None:
        return times
    if not is_label and all(is_number(cell) and not _CODE.fullmatch(cell) for cell in present):
        decimal = evident_decimal(present) or decimal
        values = [np.nan if is_missing(cell) else number(cell, decimal) for cell in cells]
        if None not in values:
            return np.array(values, dtype=np.float64)
    return np.array([plain_text(cell) for cell in cells], dtype=str)


def _times(cells: Sequence[str], present: list[str], is_label: bool) -> np.ndarray | None:
    """The cells as times, if they can be read in only one way: 01/02/2024 alone stays text."""
    first = _DATE.fullmatch(present[0]) if present else None
    if first is None or not all(map(_DATE.fullmatch, present)) or (is_label and not first["iso"]):
        return None
    clock = " %H:%M:%S" if first["seconds"] else " %H:%M" if first["clock"] else ""
    texts = [None if is_missing(cell) else cell for cell in cells]
    readings = []
    for layout in ["ISO8601"] if first["iso"] else [date + clock for date in _DATE_FORMATS]:
        with contextlib.suppress(ValueError):
            readings.append(pd.to_datetime(texts, format=layout).as_unit("ns"))
    is_settled = readings and all(reading.equals(readings[0]) for reading in readings)
    return readings[0].to_numpy() if is_settled else None
