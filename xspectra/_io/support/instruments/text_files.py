"""Text files of field spectrometers: a header of keys and values above a few columns."""

import re
from typing import Any

import numpy as np

from ...._advice import option
from ...._checks import warn
from ..errors import FormatError
from ..signatures import is_binary
from ..text import decode_text
from .binary import Binary
from .fields import leading_number
from .timestamps import NO_TIME

# What a spreadsheet leaves around a line that it has saved again.
_PADDING = " \t;,|\"'\0\xa0"
_NO_VALUE = re.compile(
    r"[-+]?(nan|n/?a|inf(inity)?|∞|1[.,]#\w+)|#[\w/]+[!?]?|null|-", re.IGNORECASE
)
_QUOTED = re.compile(r'"([^"]*)"')
_GROUPING = re.compile(r"[.,'’](?=\d{3}[.,'’])")


def instrument_lines(raw: bytes, name: str, encoding: str | None, wanted: str) -> list[str]:
    """Return the file's lines. An unknown code page only garbles remarks, so it only warns."""
    if is_binary(raw[:8192]):
        raise Binary(raw, name).is_not(wanted)
    try:
        text = decode_text(raw, name, encoding)
    except FormatError:
        if encoding is not None or b"\0" in raw[:8]:
            raise
        warn(
            f"{name} is neither UTF-8 nor CP1252, so its remarks may be garbled; pass "
            + option("encoding")
            + " to name its code page."
        )
        text = decode_text(raw, name, "latin-1")
    return text.replace("\0", "").split("\n")


def split_header(lines: list[str], mark: str) -> tuple[dict[str, str], int | None]:
    """Return the header's values by lower-case key, and the position of the line after "data"."""
    header: dict[str, str] = {}
    for at, line in enumerate(lines):
        key, marked, value = line.partition(mark)
        key = " ".join(key.strip(_PADDING).lower().split())
        if marked and key == "data":
            return header, at + 1
        if marked:
            header.setdefault(key, value.rstrip(_PADDING).strip().lstrip('"'))
    return header, None


def filled_lines(lines: list[str], start: int) -> dict[int, str]:
    """Return the lines from position `start` on that are not blank, by their line number."""
    stripped = enumerate((line.strip(_PADDING) for line in lines[start:]), start + 1)
    return {number: lines[number - 1] for number, line in stripped if line and line[0] != "#"}


def halves(text: str) -> tuple[float, float]:
    """Return the first number of each half of a list: the reference's, then the target's."""
    text = text.replace('"', "")
    spaced = re.search(r"[,;]\s|[;\t]", text)  # a decimal comma is followed by no space
    items = re.split(r"[,;]\s+|[;\t]" if spaced else ",", text)
    return leading_number(items[0]), leading_number(items[len(items) // 2])


def exposure_fields(times: list[np.datetime64], integration: str, scans: str) -> dict[str, Any]:
    """Return the fields that are listed twice, for the reference and then for the target."""
    fields: dict[str, Any] = {
        "time": times[-1] if times else NO_TIME,
        "reference_time": times[0] if len(times) > 1 else NO_TIME,
        "integration_time": halves(integration)[1],
    }
    fields["reference_count"], fields["sample_count"] = halves(scans)
    return fields


def condition_fields(optics: str, temperatures: str, voltages: str) -> dict[str, Any]:
    """Return the fore optic, temperature and battery voltage during the target's scan."""
    return {
        "optic": re.split(r"[,;\t]", optics)[-1].strip(_PADDING),
        "instrument_temperature": halves(temperatures)[1],
        "battery": halves(voltages)[1],
    }


def number_columns(rows: dict[int, str], count: int, ends_abruptly: bool, name: str) -> np.ndarray:
    """Read `count` columns from rows with any usual separator and decimal mark."""
    if not rows:
        raise FormatError(f"{name} is cut short: it ends before its first row of numbers.")
    # Commas separate the cells only if nothing else does.
    first = _cells(next(iter(rows.values())), commas=False)
    commas = len(first) != count or any(cell.endswith(",") for cell in first)
    table = {number: _cells(row, commas) for number, row in rows.items()}
    last = max(table)
    for number, cells in table.items():
        if len(cells) != count:
            state = "cut short" if number == last and len(cells) < count else "damaged"
            raise FormatError(
                f"{name} is {state}: line {number} has {len(cells)} of {count} columns "
                f"({rows[number].strip()[:60]!r})."
            )
    if ends_abruptly and _ends_in_a_cut([cells[-1] for cells in table.values()]):
        raise FormatError(f"{name} is cut short: line {last} ends inside a number.")
    marks = {
        "," if "," in cell else "."
        for cells in table.values()
        for cell in cells
        if _has_one_mark(cell)
    }
    if len(marks) > 1:
        raise FormatError(f"{name} is damaged: its numbers mix decimal points and commas.")
    return np.array([[_number(cell, at, name) for cell in cells] for at, cells in table.items()]).T


def _cells(row: str, commas: bool) -> list[str]:
    row = row.replace("−", "-")
    if '"' in row:
        row = _QUOTED.sub(lambda cell: _with_point(cell[1]) if commas else cell[1], row)
    return [
        cell for cell in re.split(r"[\s;|,]+" if commas else r"[\s;|]+", row) if cell.strip(",")
    ]


def _has_one_mark(cell: str) -> bool:
    return cell.count(",") + cell.count(".") == 1


def _with_point(cell: str) -> str:
    return _GROUPING.sub("", cell).replace(",", ".")


def _number(cell: str, line: int, name: str) -> float:
    try:
        return float(cell if "_" not in cell else "")
    except ValueError:
        if _NO_VALUE.fullmatch(cell):
            return np.nan
    try:
        return float(_with_point(cell).replace("_", "?"))
    except ValueError:
        raise FormatError(
            f"{name} is damaged: {cell[:30]!r} in line {line} is not a number."
        ) from None


def _ends_in_a_cut(column: list[str]) -> bool:
    """Return whether all numbers have equally many decimals but the last, which has fewer."""
    *others, last = (len(cell.replace(",", ".").partition(".")[2]) for cell in column)
    return len(set(others)) == 1 and last < others[0]
