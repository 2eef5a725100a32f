"""Cutting delimited text into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..errors import FormatError
from ..text import refuse_binary
from .cells import is_number
from .evidence import is_ordered
from .grid import JOINT, Grid, spread, trimmed
from .headings import axis_label

SPACES = " "  # as a separator: any run of spaces and tabs
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)  # Excel's convention
_NOT_A_ROW = re.compile(r"\s*(```\w*|>>>>>.*<<<<<|[-=_ ]{4,})\s*")
_WORD = re.compile(r"[^\W\d_]{2}")
_ONE_COMMA = re.compile(r"\s*([-+]?\d+),\d+(?:[eE][-+]?\d+)?\s*")
_TWO_NUMBERS = re.compile(
    r"(?:(?:[\t;| ]+-?\d[\d.,eE+-]*){2}|, *[\d.]+, *-?\d+\.[\deE+-]+)[\s;,]*$"
)
_MOST_LINES_IN_A_CELL = 100
_LONGEST_HEADER = 2000


def text_grid(text: str, name: str, sep: str | None = None, skiprows: int = 0) -> Grid:
    """Return the cells of delimited text, after its first `skiprows` lines."""
    refuse_binary(text, name)
    lines = text.replace("\0", "").replace(JOINT, "").split("\n")
    lines[:skiprows] = [""] * min(skiprows, len(lines))
    if declared := _DECLARED.fullmatch(lines[0]):
        sep, lines[0] = sep or declared[1], ""
    ends_abruptly = bool(lines[-1].strip())
    sep = sep or _likely_separator(lines)
    spaced = {
        number: line.strip()
        for number, line in enumerate(lines if sep == SPACES else (), 1)
        if len(line) < _LONGEST_HEADER and _WORD.search(line)
    }
    rows, numbers, last = [], [], len(lines)
    for number, row in _rows(lines, sep, name):
        if trimmed(row) and not _NOT_A_ROW.fullmatch(trimmed(row)):
            rows.append(row)
            numbers.append(number)
        elif number == last:
            ends_abruptly = False
    return Grid(name, rows, numbers, ends_abruptly, sep, spaced)


def steady_separator(text: str) -> str | None:
    """Return the separator that cuts most lines into equally many cells, whatever they hold."""
    lines = [line for line in text.split("\n", 200)[:200] if line.strip()]
    if lines and _DECLARED.fullmatch(lines[0]):
        return None

    def steady_lines(sep: str) -> int:
        joints = Counter((_joined(line, sep) or "").count(JOINT) for line in lines)
        return max((count for found, count in joints.items() if found), default=0)

    counts = {sep: steady_lines(sep) for sep in _SEPARATORS if sep != SPACES}
    enough = max(len(lines) / 4, 0.7 * max(counts.values()))
    return next((sep for sep, count in counts.items() if count > enough), None)


def _likely_separator(lines: list[str]) -> str:
    """Return the separator that leaves the most digits in cells that are numbers or band labels."""
    filled = [line for line in lines if line]
    some = [
        filled[row] for row in sorted({*spread(0, len(filled), 300), *range(len(filled))[:100]})
    ]
    numeric = [line for line in some if _is_numeric(line[:100]) or _TWO_NUMBERS.search(line[-60:])]
    if _are_one_column(numeric, some):
        return ";"
    if sum(map(len, numeric)) >= 60:
        filled = numeric  # prose of any length must not outweigh them
    sample = [filled[row][:2000] for row in spread(0, len(filled), 30)]
    sample += [filled[row][-500:] for row in spread(0, len(filled), 5)]

    def digits(sep: str) -> int:
        total = 0
        for line in sample:
            # Spaces also lie beside other separators, and inside names such as "Plot 12".
            if sep == SPACES and re.search(r"[\t|]| ,|;(?!;* )|; *-?\d", line):
                continue
            if sep == "," and '"' not in line and re.search(r"\d *[\t;] *-?\d+,\d", line):
                continue  # these commas mark decimals
            cells = (_joined(line, sep) or "").split(JOINT)
            if len(cells) > 1:
                total += sum(
                    sum(map(str.isdigit, cell))
                    for cell in cells
                    if is_number(cell) or axis_label(cell.strip())
                )
        return total

    return max(_SEPARATORS, key=digits)


def _is_numeric(line: str) -> bool:
    return sum(map(str.isdigit, line)) > 3 * sum(map(str.isalpha, line))


def _are_one_column(numeric: list[str], lines: list[str]) -> bool:
    """Return whether lines such as "0,25" are one number each, with no axis before the comma."""
    wholes = [match[1] for line in numeric if (match := _ONE_COMMA.fullmatch(line))]
    if len(wholes) < max(5, 0.9 * len(numeric)) or is_ordered(np.array(wholes, dtype=float)):
        return False
    above = lines[: lines.index(numeric[0])]
    return not above or above[-1].count(",") != 1


def _rows(lines: list[str], sep: str, name: str) -> Iterator[tuple[int, str]]:
    """Yield each record with its line number. This empties `lines`, to hold the text only once."""
    count = len(lines)
    lines.reverse()
    while lines:
        record = lines.pop()
        number = count - len(lines)
        if (row := _joined(record, sep)) is None:
            row = _continued(record, lines, sep)
        if row is None and lines and not re.search(rf"{re.escape(sep)} *-?[\d.,]+$", record):
            row = _plain(record, sep)  # prose, with a quote of its own
        if row is None:
            raise FormatError(
                f"{name}, line {number}: a quote is never closed; "
                "the file is cut short, or that quote is stray."
            )
        yield number, row


def _continued(record: str, lines: list[str], sep: str) -> str | None:
    """Complete a record whose quoted text spans lines, and remove those from `lines`."""
    numeric = 0
    for count, line in enumerate(reversed(lines[-_MOST_LINES_IN_A_CELL:]), 1):
        record += "\n" + line
        if '"' in line and (row := _joined(record, sep)) is not None:
            del lines[-count:]
            return row
        numeric += _TWO_NUMBERS.search(line[-60:]) is not None or _is_numeric(line[:100])
        if numeric > 2:  # the quote is stray, and must not swallow the table
            break
    return None


def _joined(record: str, sep: str) -> str | None:
    """Put JOINT between a record's cells. Return None if it ends inside quotes."""
    if sep == SPACES:
        record = record.strip()
        if '"' not in record and ("(" in record or "[" in record):
            record = re.sub(r" (?=[(\[])", "", record)  # "Wavelength (nm)" is one heading
    if '"' not in record:
        return _plain(record, sep)
    if sep == SPACES:
        record = record.replace("\t", " ")
    # The numbers after the last quote need not each become a string.
    end = record.find(sep, record.rfind('"'))
    quoted, rest = (record, "") if end < 0 else (record[:end], record[end:])
    reader = csv.reader([quoted, ""], delimiter=sep, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error:
        return None
    return JOINT.join(cells) + _plain(rest, sep) if reader.line_num == 1 else None


def _plain(text: str, sep: str) -> str:
    if sep != SPACES:
        return text.replace(sep, JOINT)
    if "  " in text or "\t" in text:
        return re.sub(r"[ \t]+", JOINT, text)
    return text.replace(" ", JOINT)
