"""Reading the rows below a header, whichever way the spectra run."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ...._checks import warn
from ..errors import FormatError
from .cells import (
    any_number,
    evident_decimal,
    is_missing,
    is_number,
    plain_text,
    typed_column,
)
from .grid import JOINT, Grid
from .headings import Label, axis_label, is_count, is_id_name, label_positions, parse_label
from .numbers import number_block

BAND_PROPERTY = re.compile(r"(fwhm|good_band)(\W.*|_nm|_um)?", re.IGNORECASE)
TOTAL = re.compile(r"(grand )?totals?:?|sum:?|summe:?", re.IGNORECASE)


@dataclass
class Table:
    """What a table holds. Names may repeat; "sample" labels the spectra."""

    values: np.ndarray
    positions: np.ndarray | None = None
    units: set[str | None] = field(default_factory=set)
    properties: list[tuple[str, np.ndarray]] = field(default_factory=list)
    band_properties: list[tuple[str, np.ndarray]] = field(default_factory=list)
    deviations: np.ndarray | None = None  # of each value


def without_notes(body: Grid) -> Grid:
    """Leave out comment lines and, with a warning, lines of prose below the table."""
    rows = [
        row
        for row, text in enumerate(body.rows)
        if not text.startswith("#") or sum(map(is_number, body.cells(row))) > 0
    ]
    while len(rows) > 1 and not (body.ends_abruptly and rows[-1] == len(body) - 1):
        cells = body.cells(rows[-1])
        is_padded = body.width(rows[-1]) >= body.width(rows[0])
        if len(cells) > 1 or axis_label(cells[0]) or (is_padded and cells[0].count(" ") < 2):
            break
        warn(
            f"{body.name}, line {body.lines[rows.pop()]}: {cells[0][:60]!r} has no values and "
            "was left out as a note. If it is a sample, the file is cut short."
        )
    return body.take(rows)


def sample_property(
    name: str, column: int, cells: list[str], decimal: str
) -> list[tuple[str, np.ndarray]]:
    """A named column, typed; nothing for an unnamed one that is empty or counts the rows."""
    name = "" if re.fullmatch(r"Unnamed: \d+", name) else plain_text(name)  # pandas' placeholder
    is_row_name = not name and column == 0
    values = typed_column(cells, decimal, is_label=is_row_name or is_id_name(name))
    if not name and (not any(cells) or (values.dtype == np.int64 and is_count(values))):
        return []
    return [("sample" if is_row_name else name or f"column_{column + 1}", values)]


def is_damaged_band(name: str, cells: list[str], edge: np.ndarray) -> bool:
    """Whether what lies next to the bands at `edge` is one too, blank or mistyped in its label."""
    numbers = [value for cell in cells if (value := any_number(cell)) is not None]
    if is_missing(name) or name.lower().lstrip("-") in ("inf", "infinity"):
        return any(value % 1 for value in numbers)
    label = parse_label(name)
    position = any_number(label.digits) if label and numbers else None
    return position is not None and abs(position - edge[0]) <= 3 * abs(edge[-1] - edge[0])


def checked_positions(grid: Grid, row: int, labels: Sequence[Label], decimal: str) -> np.ndarray:
    positions = label_positions(labels, decimal)
    if not np.isfinite(positions).all():
        digits = labels[int(np.argmin(np.isfinite(positions)))].digits
        raise grid.error(row, f"the band position {digits!r} is not written like the others.")
    return positions


def stray_ends(positions: np.ndarray) -> list[float]:
    """The first and last position, if far out of order: a year, say, or a count of points."""
    strays = []
    for end, *others in (positions, positions[::-1]):
        is_out_of_order = len(others) > 3 and (others[0] - end) * (others[-1] - others[0]) < 0
        if is_out_of_order and abs(end - others[0]) > np.ptp(others) / 2:
            strays.append(end)
    return strays


def read_values(
    body: Grid, columns: Sequence[int], width: int, decimal: str | None
) -> tuple[np.ndarray, dict[int, list[str]], str]:
    """The numbers in `columns`, the cells of the other columns, and the decimal mark."""
    block, others = body.split(columns, width)
    decimal = decimal or evident_decimal(block) or evident_decimal(body.rows)
    if decimal is None:
        for row, text in enumerate(body.rows):
            for cell in text.split(JOINT) if "," in text else ():
                if "," in cell and is_number(cell):
                    raise body.error(
                        row,
                        f"the comma in {cell.strip()!r} could mark decimals or thousands; "
                        "pass decimal=',' or decimal='.'.",
                    )
        decimal = "."

    def refuse(row: int, column: int, cell: str) -> FormatError:
        cause = "is not a number. Mend it, or empty it if the value is missing"
        if is_number(cell):
            cause = f"does not have the decimal mark {decimal!r}. Mend it, or pass decimal="
        return body.error(row, f"{cell[:40]!r} in column {columns[column] + 1} {cause}.")

    values = number_block(block, decimal, refuse)
    if body.ends_abruptly and body.width(-1) == width:
        _check_last_cell(body, width)
    return values, others, decimal


def _check_last_cell(body: Grid, width: int) -> None:
    """With no line end after it, only its length can show that the last number was cut."""
    *before, last = body.rows[-1].split(JOINT)[-9:]
    above = [body.cell(row, width - 1) for row in range(len(body) - 1)[-8:]]
    beside = [cell for cell in before[1:] if is_number(cell) and not cell.strip().isdigit()]
    peers = [cell.strip(" -") for cell in above + beside]
    if peers and all(map(is_number, peers)) and len(last.strip(" -")) < min(map(len, peers)):
        warn(
            f"{body.name} ends in {last.strip()!r} with no line end, and the numbers before it "
            f"are longer: line {body.lines[-1]} may be cut short."
        )
