"""What cells mean: numbers, missing values, and the type of a column."""

import contextlib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd

from .grid import JOINT

_MISSING_WORDS = r"""
    na n/a n.a. n.a nan -nan +nan <na> nat null none nil nd n.d. missing - -- --- – — . ? \n
    #n/a #na #nv #div/0! #value! #num! #ref! #name? #null! #wert! #zahl!
    1.#qnan -1.#qnan 1.#ind -1.#ind nan(ind) -nan(ind)
"""
_MISSING = frozenset(["", *_MISSING_WORDS.split()])
MISSING_SPELLINGS = [*_MISSING, *map(str.upper, _MISSING), "NaN", "None"]
_EXPONENT = r"(?:[ed][+-]?\d+)?"
_PLAIN = {
    mark: re.compile(rf"[+-]?(?:(?:\d+[{mark}]?\d*|[{mark}]\d+){_EXPONENT}|inf(?:inity)?)")
    for mark in ".,"
}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{group} '’])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d+)?")
    for mark, group in (".,", ",.")
}
_HAS_NUMBER = re.compile(r"\d|inf", re.IGNORECASE)
_USUAL = re.compile(r"-?[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?")
_NUMBER_CELL = re.compile(
    rf"(?<![^{JOINT}])\s*+[-+−－]?(?:\d[\d.,．'’\s]*+|[.,]\d++)(?:[eEdD][-+−]?\d++)?\s*+(?![^{JOINT}])"
)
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


def guarded(text: str) -> str:
    """Return text that no spreadsheet runs as a formula. `plain_text` undoes it."""
    return f"'{text}" if _FORMULA.match(text) else text


def plain_text(cell: str) -> str:
    if cell.startswith("'") and _FORMULA.match(cell):
        cell = cell[1:]
    return unicodedata.normalize("NFC", cell)


def is_missing(cell: str) -> bool:
    cell = cell.strip().lower()
    return cell in _MISSING or (len(cell) > 3 and not cell.strip("*"))  # Fortran's overflow


def number(cell: str, decimal: str) -> float | None:
    """Return the number in a cell, written with this decimal mark, or None."""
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
    """Return the number in a cell with either decimal mark, for judging a table's layout."""
    if _USUAL.fullmatch(cell):
        return float(cell)
    if not _HAS_NUMBER.search(cell):
        return None
    value = number(cell, ".")
    return number(cell, ",") if value is None else value


def is_number(cell: str) -> bool:
    return any_number(cell) is not None


def is_word(cell: str) -> bool:
    """Return whether a cell is neither a number nor a missing value."""
    return not is_number(cell) and not is_missing(cell)


def parse_numbers(cells: Iterable[str], decimal: str | None) -> np.ndarray:
    """Return the cells as numbers with this decimal mark or either, and NaN for all else."""
    cells = list(cells)
    with contextlib.suppress(ValueError):
        if decimal != "," and "_" not in "".join(cells):  # Python would take 1_0 for 10
            return np.array(cells, dtype=np.float64)
    parse = any_number if decimal is None else partial(number, decimal=decimal)
    return np.array(list(map(parse, cells)), dtype=np.float64)


def as_numbers(cells: Iterable[str]) -> np.ndarray:
    """Return the cells as numbers with NaN for all else, for judging a table's layout."""
    return parse_numbers(cells, None)


def count_numbers(row: str) -> int:
    """Count the cells of a row that look like numbers."""
    return len(_NUMBER_CELL.findall(row))


def has_numbers(row: str, count: int) -> bool:
    """Return whether a row has one number or two, as `count` asks. It stops as soon as it can."""
    first = _NUMBER_CELL.search(row)
    return bool(first and (count == 1 or _NUMBER_CELL.search(row, first.end())))


def evident_decimal(rows: Iterable[str]) -> str | None:
    """Return the decimal mark of the first number that has only one reading, unlike 1,234."""
    marked = (row for row in rows if "." in row or "," in row)
    for cell in islice((cell for row in marked for cell in row.split(JOINT)), 20_000):
        point, comma = number(cell, "."), number(cell, ",")
        if (point is None) != (comma is None):
            return "." if comma is None else ","
    return None


def typed_column(cells: Sequence[str], decimal: str, *, is_label: bool = False) -> np.ndarray:
    """Return integers, floats, booleans or times if every cell is one, and otherwise text.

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
    """Return the cells as times, if they can be read in only one way, unlike 01/02/2024."""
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
