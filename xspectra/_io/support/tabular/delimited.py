"""Cutting delimited text into cells."""

import re
from collections import Counter
from collections.abc import Iterator

from ..errors import FormatError
from .cells import is_number
from .grid import JOINT, Grid, spread, trimmed
from .headings import axis_label

SPACES = " "  # as a separator: any run of spaces and tabs
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)  # Excel's convention
_NOT_A_ROW = re.compile(r"\s*(```\w*|>>>>>.*<<<<<|[-=_ ]{4,})\s*")
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_OPEN_QUOTE = re.compile(r' *"(?:[^"]|"")*+')


def text_grid(text: str, name: str, sep: str | None = None, skiprows: int = 0) -> Grid:
    """The cells of delimited text, after its first `skiprows` lines."""
    if len(_CONTROL.findall(text, 0, 4096)) > 8:
        raise FormatError(f"{name} holds binary data, not a text table.")
    lines = text.replace("\0", "").replace(JOINT, "").split("\n")
    lines[:skiprows] = [""] * min(skiprows, len(lines))
    if declared := _DECLARED.fullmatch(lines[0]):
        sep, lines[0] = sep or declared[1], ""
    ends_abruptly = bool(lines[-1].strip())
    rows, numbers, last = [], [], len(lines)
    for number, row in _rows(lines, sep or _likely_separator(lines), name):
        if trimmed(row) and not _NOT_A_ROW.fullmatch(trimmed(row)):
            rows.append(row)
            numbers.append(number)
        elif number == last:
            ends_abruptly = False
    return Grid(name, rows, numbers, ends_abruptly)


def steady_separator(text: str) -> str | None:
    """The separator that cuts most lines into equally many cells, whatever they hold."""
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
    """The separator that leaves the most digits in cells that are numbers or band labels."""
    filled = [line for line in lines if line]
    sample = [filled[row][:2000] for row in spread(0, len(filled), 30)]
    sample += [filled[row][-500:] for row in spread(0, len(filled), 5)]

    def digits(sep: str) -> int:
        total = 0
        for line in sample:
            # Spaces also lie beside other separators, and inside names such as "Plot 12".
            if sep == SPACES and re.search(r"[\t;|]| ,", line):
                continue
            cells = (_joined(line, sep) or "").split(JOINT)
            if len(cells) > 1:
                total += sum(
                    sum(map(str.isdigit, cell))
                    for cell in cells
                    if is_number(cell) or axis_label(cell.strip())
                )
        return total

    return max(_SEPARATORS, key=digits)


def _rows(lines: list[str], sep: str, name: str) -> Iterator[tuple[int, str]]:
    """Each record with its line number. This empties `lines`, to hold the text only once."""
    count = len(lines)
    lines.reverse()
    while lines:
        record = lines.pop()
        number = count - len(lines)
        while (row := _joined(record, sep)) is None:
            more = [record]
            while lines and (len(more) == 1 or '"' not in more[-1]):
                more.append(lines.pop())
            record = "\n".join(more)
            if len(more) == 1 or '"' not in more[-1] or record.count("\n") > 100:
                raise FormatError(
                    f"{name}, line {number}: a quote is never closed; "
                    "the file is cut short, or that quote is stray."
                )
        yield number, row


def _joined(record: str, sep: str) -> str | None:
    """A record with JOINT between its unquoted cells, or None if it ends inside quotes."""
    if sep == SPACES:
        record = record.strip()
        if '"' not in record and ("(" in record or "[" in record):
            record = re.sub(r" (?=[(\[])", "", record)  # "Wavelength (nm)" is one heading
    if '"' not in record:
        return _plain(record, sep)
    if record[0] == record[-1] == '"' and len(record) > 1:  # every cell in quotes, quickly
        inner = record[1:-1].replace(f'"{sep}"', JOINT)
        if '"' not in inner and not re.search(f'"{re.escape(sep)}""|""{re.escape(sep)}"', record):
            return inner
    gap = "[ \t]" if sep == SPACES else re.escape(sep)
    opening = re.compile(f'(?:^|(?<={gap})) *"')
    parts, position, last_quote = [], 0, record.rfind('"')
    while start := opening.search(record, position, last_quote + 1):
        quoted = _OPEN_QUOTE.match(record, start.start())
        if quoted is None or quoted.end() == len(record):
            return None
        parts.append(_plain(record[position : start.start()], sep))
        parts.append(quoted[0].lstrip(" ")[1:].replace('""', '"'))
        position = quoted.end() + 1
    return "".join([*parts, _plain(record[position:], sep)])


def _plain(text: str, sep: str) -> str:
    if sep != SPACES:
        return text.replace(sep, JOINT)
    if "  " in text or "\t" in text:
        return re.sub(r"[ \t]+", JOINT, text)
    return text.replace(" ", JOINT)
