"""Taking the spectra and their properties out of a table whose layout is known."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..._checks import warn
from ..errors import FormatError
from .cells import (
    evident_decimal,
    is_missing,
    is_number,
    number_block,
    plain_text,
    typed_column,
)
from .grid import JOINT, Grid, spread, trimmed
from .labels import Label, is_axis_name, is_count, is_id_name, label_positions, stated_units
from .layout import InColumns, InRows, NoSpectraError, axis_label

_BAND_PROPERTY = re.compile(r"(fwhm|good_band)(\W.*|_nm|_um)?", re.IGNORECASE)
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?|summe:?", re.IGNORECASE)


@dataclass
class Table:
    """What a table holds. Names may repeat; "sample" labels the spectra."""

    values: np.ndarray
    positions: np.ndarray | None = None
    units: set[str | None] = field(default_factory=set)
    properties: list[tuple[str, np.ndarray]] = field(default_factory=list)
    band_properties: list[tuple[str, np.ndarray]] = field(default_factory=list)


def from_rows(layout: InRows, decimal: str | None) -> Table:
    grid, top, bands = layout.grid, layout.top, layout.bands
    if bands is None:
        return _from_bare_rows(grid.take(range(top, len(grid))), decimal)
    headings = grid.cells(top)
    extra = _extra_header_rows(grid, top, bands.columns)
    body = _samples(grid, top + 1 + len(extra), grid.rows[top])
    unnamed = max(trimmed(row).count(JOINT) + 1 for row in body.rows)
    width = max(len(headings), min(grid.width(top), unnamed))
    values, others, decimal = _values(body, bands.columns, width, decimal)

    table = Table(values, units={label.units for label in bands.labels})
    counts_from_one = bands.is_bare and bands.positions[0] != 0
    if not bands.are_numbered or counts_from_one:
        table.positions = _positions(grid, top, bands.labels, decimal)
    elif not is_count(bands.positions):
        table.band_properties.append(("band_name", np.array(headings)[bands.columns]))
    corner = headings[bands.columns[0] - 1] if bands.columns[0] else ""
    if is_axis_name(corner) and bands.columns[0] == 1:  # it heads the row, not the column
        table.units.add(stated_units(corner))
        headings[0] = "sample"
    for row in [*extra, *([top - 1] if top else [])]:
        heading = grid.cell(row, bands.columns[0])
        if is_axis_name(heading) and not any(table.units):
            table.units.add(stated_units(heading))
        if row > top and (match := _BAND_PROPERTY.fullmatch(grid.cell(row, 0))):
            cells = [grid.cell(row, column) for column in bands.columns]
            table.band_properties.append((match[1].lower(), typed_column(cells, decimal)))

    nearby = [row for row in (top - 1, *extra) if row >= 0 and _names_columns(grid, row, others)]
    for column, cells in others.items():
        names = [*headings[column : column + 1], *(grid.cell(row, column) for row in nearby)]
        name = next(filter(None, names), "")
        if name and bands.columns[0] < column < bands.columns[-1]:
            warn(f"{grid.name}: {name!r} lies between bands and was read as a sample property.")
        table.properties += _property(name, column, cells, decimal)
    return table


def _names_columns(grid: Grid, row: int, columns: dict[int, list[str]]) -> bool:
    """Whether a row beside the header may name its unnamed columns, unlike a title."""
    first = grid.cell(row, 0)
    is_full = len(grid.cells(row)) > len(columns) or is_id_name(first)
    return is_full and not is_axis_name(first) and not _BAND_PROPERTY.fullmatch(first)


def _extra_header_rows(grid: Grid, top: int, columns: list[int]) -> list[int]:
    """The rows below the band labels that hold units, more names or band widths."""
    rows = []
    for row in range(top + 1, len(grid) - 1):
        cells = grid.cells(row)
        in_bands = [cells[column] for column in columns if column < len(cells)]
        words = not any(map(is_number, in_bands)) and not all(map(is_missing, in_bands))
        names_index = not in_bands and not grid.cell(top, 0) and is_id_name(cells[0])
        describes_bands = is_axis_name(cells[0]) or _BAND_PROPERTY.fullmatch(cells[0])
        if not (words or names_index or describes_bands):
            break
        rows.append(row)
    return rows


def _from_bare_rows(grid: Grid, decimal: str | None) -> Table:
    """With no header, the bands are the longest stretch of columns that hold numbers."""
    body = _samples(grid, 0, None)
    sample = [body.cells(row) for row in spread(0, len(body), 10)]
    width = max(map(len, sample))
    numeric = [
        2
        * sum(
            column >= len(row) or is_missing(row[column]) or is_number(row[column])
            for row in sample
        )
        > len(sample)
        for column in range(width)
    ]
    first = typed_column([body.cell(row, 0) for row in range(len(body))], ".")
    is_code = first.dtype.kind == "U" and all(map(str.isdigit, first))
    if is_code or (first.dtype.kind == "i" and len(first) > 1 and is_count(first)):
        numeric[0] = False
    runs = re.finditer("1+", "".join("01"[flag] for flag in numeric))
    columns = max((range(*run.span()) for run in runs), key=len, default=range(0))
    if len(columns) < 2:
        raise NoSpectraError(
            f"{grid.name} has no wavelengths, nor two adjacent columns of numbers."
        )
    values, others, decimal = _values(body, columns, width, decimal)
    table = Table(values)
    for column, cells in others.items():
        table.properties += _property("", column, cells, decimal)
    return table


def _samples(grid: Grid, start: int, header: str | None) -> Grid:
    """The rows from `start` on, without repeats of the header, comments, notes and totals."""
    rows = [row for row in range(start, len(grid)) if grid.rows[row] != header]
    body = _without_notes(grid.take(rows))
    if not len(body):
        raise FormatError(f"{grid.name} has a header but no spectra; it may be cut short.")
    if len(body) > 1 and _TOTAL.fullmatch(body.cell(-1, 0)):
        warn(f"{grid.name}, line {body.lines[-1]}: the row {body.cell(-1, 0)!r} was left out.")
        return body.take(range(len(body) - 1))
    return body


def _without_notes(body: Grid) -> Grid:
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


def from_columns(layout: InColumns, decimal: str | None) -> Table:
    grid, top, axis = layout.grid, layout.top, layout.axis
    below = _without_notes(grid.take(range(top, len(grid))))
    labels = [axis_label(below.cell(row, axis)) for row in range(len(below))]
    count = max(row for row, label in enumerate(labels) if label) + 1
    if None in labels[:count]:
        row = labels.index(None)
        raise below.error(row, f"{below.cell(row, axis)!r} is not a wavelength; mend that line.")
    body = below.take(range(count))
    width = int(np.median([body.width(row) for row in range(count)]) + 0.5)
    filled = max(trimmed(row).count(JOINT) + 1 for row in body.rows)
    names_row, extra = _column_headers(grid, top, axis, min(width, filled))
    headings = [] if names_row is None else grid.cells(names_row)
    if headings and grid.width(names_row or 0) < min(width, filled):
        body.require_width(len(headings))
    width = max(len(headings), min(width, filled))
    headings += [""] * (width - len(headings))
    columns = [
        column
        for column, name in enumerate(headings)
        if column > axis and not is_axis_name(name) and not _BAND_PROPERTY.fullmatch(name)
    ]
    positions = label_positions([label for label in labels if label])
    if not columns:
        raise NoSpectraError(f"{grid.name} has wavelengths but no column of values after them.")
    if len(np.unique(positions)) <= len(positions) / 2:
        raise FormatError(
            f"{grid.name} lists each wavelength several times, as a long table does. Pivot it to "
            "a row per sample (pandas.DataFrame.pivot) and pass that to xs.spectra."
        )
    values, others, decimal = _values(body, columns, width, decimal)

    found = [label for label in labels if label]
    table = Table(np.ascontiguousarray(values.T), _positions(body, 0, found, decimal))
    table.units = {label.units for label in found}
    for heading in (headings[axis], *(grid.cell(row, axis) for row in extra)):
        if heading == headings[axis] or is_axis_name(heading):
            table.units.add(stated_units(heading))
    if any(headings[column] for column in columns):
        names = typed_column([headings[column] for column in columns], decimal, is_label=True)
        table.properties.append(("sample", names))
    below.take(range(count, len(below))).require_width(width)
    for part, rows in ((grid, extra), (below, range(count, len(below)))):
        for row in rows:
            name, cells = part.cell(row, axis), part.cells(row) + [""] * width
            if _TOTAL.fullmatch(name):
                warn(f"{grid.name}, line {part.lines[row]}: the row {name!r} was left out.")
            elif name and not is_axis_name(name):
                table.properties += _property(name, row, [cells[at] for at in columns], decimal)
    table.band_properties = _band_properties(grid, headings, axis, others, decimal)
    return table


def _column_headers(grid: Grid, top: int, axis: int, width: int) -> tuple[int | None, list[int]]:
    """The row that names the spectra, and the other header rows."""
    rows: list[int] = []
    for row in range(top - 1, -1, -1):
        cells = grid.cells(row)
        is_named = is_axis_name(grid.cell(row, axis))
        has_axis_name = any(is_axis_name(grid.cell(lower, axis)) for lower in rows)
        if has_axis_name and grid.lines[row] + 1 < grid.lines[row + 1]:
            break
        # Beside a single spectrum, "Operator,Kim" is a title line rather than a property.
        if not is_named and (len(cells) < max(width - 1, 2) or (rows and len(cells) < 3)):
            if rows or not any(is_axis_name(grid.cell(up, axis)) for up in range(row)[-3:]):
                break
        elif not is_named and has_axis_name and len(cells) < width:
            break
        rows.insert(0, row)
    named = [
        row for row in rows if is_axis_name(grid.cell(row, axis)) and grid.cells(row)[axis + 1 :]
    ]
    if named and named[0] != rows[0]:
        names = grid.cells(named[0])[axis + 1 :]
        if len(set(names)) == 1 < len(names):  # a row of units, or "Abs" above every spectrum
            named = []
    names_row = next(iter(named or rows), None)
    return names_row, [row for row in rows if row != names_row]


def _band_properties(
    grid: Grid, headings: list[str], axis: int, columns: dict[int, list[str]], decimal: str
) -> list[tuple[str, np.ndarray]]:
    """The columns that describe bands, without row counters and repeats of the axis."""
    found = []
    for column, cells in columns.items():
        name, values = headings[column], typed_column(cells, decimal)
        if cells == columns[axis] or not any(cells) or (values.dtype == int and is_count(values)):
            continue
        if is_axis_name(name) and stated_units(name) == stated_units(headings[axis]):
            raise FormatError(
                f"{grid.name}: columns {axis + 1} and {column + 1} hold different wavelengths. "
                "Save the spectra of each axis in a table of their own."
            )
        match = _BAND_PROPERTY.fullmatch(name)
        found.append((match[1].lower() if match else name or f"column_{column + 1}", values))
    return found


def _property(
    name: str, column: int, cells: list[str], decimal: str
) -> list[tuple[str, np.ndarray]]:
    """A named column, typed; nothing for an unnamed one that is empty or counts the rows."""
    name = "" if re.fullmatch(r"Unnamed: \d+", name) else plain_text(name)  # pandas' placeholder
    is_row_name = not name and column == 0
    values = typed_column(cells, decimal, is_label=is_row_name or is_id_name(name))
    if not name and (not any(cells) or (values.dtype == np.int64 and is_count(values))):
        return []
    return [("sample" if is_row_name else name or f"column_{column + 1}", values)]


def _positions(grid: Grid, row: int, labels: Sequence[Label], decimal: str) -> np.ndarray:
    positions = label_positions(labels, decimal)
    if not np.isfinite(positions).all():
        digits = labels[int(np.argmin(np.isfinite(positions)))].digits
        raise grid.error(row, f"the band position {digits!r} is not written like the others.")
    return positions


def _values(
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
    peers = [cell.strip(" -") for cell in above or before[1:]]
    if peers and all(map(is_number, peers)) and len(last.strip(" -")) < min(map(len, peers)):
        warn(
            f"{body.name} ends in {last.strip()!r} with no line end, and the numbers before it "
            f"are longer: line {body.lines[-1]} may be cut short."
        )
