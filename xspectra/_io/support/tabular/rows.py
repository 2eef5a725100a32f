"""Reading a table that has a spectrum per row."""

import re

import numpy as np

from ...._checks import warn
from ..errors import FormatError
from .body import (
    BAND_PROPERTY,
    TOTAL,
    Table,
    checked_positions,
    is_damaged_band,
    read_values,
    sample_property,
    stray_ends,
    without_notes,
)
from .bulk import Bulk
from .cells import any_number, is_missing, is_number, typed_column
from .evidence import Evidence, axis_evidence, is_ordered, is_same_axis
from .grid import Grid, spread
from .headings import (
    AXIS_WORD,
    Bands,
    corner_units,
    is_axis_name,
    is_count,
    is_id_name,
    is_second_axis,
    stated_units,
)
from .layouts import InRows
from .start import NoSpectraError

_STARTS_AS_NUMBER = re.compile(r"[<>(+-]?[.,]?\d(?!/cm)")  # such as "12%"
_SECOND_AXIS = re.compile(rf"{AXIS_WORD}|^(pixel|channel|band)s?\W*(no|number|index)?\W*$", re.I)


def from_rows(layout: InRows, decimal: str | None, bulk: Bulk | None = None) -> Table:
    """The table, which goes on in `bulk` if that is given."""
    grid, top, bands = layout.grid, layout.top, layout.bands
    if bands is None:
        return _from_bare_rows(grid.take(range(top, len(grid))), decimal)
    headings = grid.cells(top)
    extra = _extra_header_rows(grid, top, bands)
    body = _samples(grid, top + 1 + len(extra), grid.rows[top])
    width = max(len(headings), min(grid.width(top), body.filled_width()))
    values, others, decimal = read_values(body, bands.columns, width, decimal)
    if bulk is not None:
        values, others = bulk.after((values, others), body, bands.columns, decimal, headings)

    table = Table(values, units={label.units for label in bands.labels})
    counts_from_one = bands.is_bare and bands.positions[0] != 0
    if not bands.are_numbered or counts_from_one:
        table.positions = checked_positions(grid, top, bands.labels, decimal)
        for end in stray_ends(table.positions):
            warn(
                f"{grid.name}: the column headed {end:g} was read as a band, though it is out of "
                "order. If it is a sample property, give it a name."
            )
    elif not is_count(bands.positions):
        table.band_properties.append(("band_name", np.array(headings)[bands.columns]))
    corner = headings[bands.columns[0] - 1] if bands.columns[0] else ""
    if is_axis_name(corner) and bands.columns[0] == 1:  # it heads the row, not the column
        table.units.add(stated_units(corner))
        headings[0] = "sample"
    elif not any(table.units) and table.positions is not None and corner:
        is_property = any(map(is_number, others[bands.columns[0] - 1][:20])) and is_axis_name(
            corner
        )
        table.units.add(None if is_property else corner_units(corner))
    for row in [*extra, *([top - 1] if top else [])]:
        heading = grid.cell(row, bands.columns[0])
        if is_axis_name(heading) and not any(table.units):
            table.units.add(stated_units(heading))
        if row > top and (match := BAND_PROPERTY.fullmatch(grid.cell(row, 0))):
            cells = [grid.cell(row, column) for column in bands.columns]
            table.band_properties.append((match[1].lower(), typed_column(cells, decimal)))

    nearby = [row for row in (top - 1, *extra) if row >= 0 and _names_columns(grid, row, others)]
    for column, cells in others.items():
        names = [*headings[column : column + 1], *(grid.cell(row, column) for row in nearby)]
        names[1:] = [name for name in names[1:] if not is_number(name)]  # a second axis
        name = next(filter(None, names), "")
        if _may_be_a_band(name, column, cells, bands):
            warn(
                f"{grid.name}: column {column + 1}, headed {name!r}, was read as a sample "
                "property. If it is a band, mend its heading."
            )
        table.properties += sample_property(name, column, cells, decimal)
    return table


def _may_be_a_band(name: str, column: int, cells: list[str], bands: Bands) -> bool:
    """Whether a column that is not headed like the bands lies among them, or continues them."""
    if bands.columns[0] < column < bands.columns[-1]:
        return any(map(is_number, cells))
    if bands.are_numbered or (column == 0 and not name):
        return False
    edges = {
        bands.columns[0] - 1: bands.positions[:2],
        bands.columns[-1] + 1: bands.positions[::-1][:2],
    }
    return column in edges and is_damaged_band(name, cells[:20], edges[column])


def _names_columns(grid: Grid, row: int, columns: dict[int, list[str]]) -> bool:
    """Whether a row beside the header may name its unnamed columns, unlike a title."""
    first = grid.cell(row, 0)
    is_full = len(grid.cells(row)) > len(columns) or is_id_name(first)
    return is_full and not is_axis_name(first) and not BAND_PROPERTY.fullmatch(first)


def _extra_header_rows(grid: Grid, top: int, bands: Bands) -> list[int]:
    """The rows below the band labels that hold units, more names, band widths or another axis."""
    rows, columns = [], bands.columns
    for row in range(top + 1, len(grid) - 1):
        cells = grid.cells(row)
        in_bands = [cells[column] for column in columns if column < len(cells)]
        words = not any(map(_STARTS_AS_NUMBER.match, in_bands)) and not all(
            map(is_missing, in_bands)
        )
        words = words and not any(map(is_number, in_bands))
        names_index = not in_bands and not grid.cell(top, 0) and is_id_name(cells[0])
        describes_bands = is_second_axis(cells[0], in_bands) or BAND_PROPERTY.fullmatch(cells[0])
        is_axis = _is_axis_again(cells[0], in_bands, bands)
        if not (words or names_index or describes_bands or is_axis):
            break
        is_labelled = columns[0] > 0 and not is_missing(cells[0]) and not is_id_name(cells[0])
        if (
            words
            and is_labelled
            and not describes_bands
            and not cells[0].lower().startswith("unit")
        ):
            warn(
                f"{grid.name}, line {grid.lines[row]}: the row {cells[0]!r} holds no numbers "
                "and was taken for part of the header."
            )
        rows.append(row)
    return rows


def _is_axis_again(name: str, cells: list[str], bands: Bands) -> bool:
    """Whether a row gives the bands in another unit, or their detector's pixels."""
    numbers = np.array([any_number(cell) for cell in cells], dtype=np.float64)
    if len(numbers) < 3 or not is_ordered(numbers):
        return False
    is_named = _SECOND_AXIS.search(name) is not None and not np.isnan(numbers).any()
    is_long = len(numbers) >= 5 and not bands.are_numbered
    return is_named or (is_long and is_same_axis(bands.positions, numbers))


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
    values, others, decimal = read_values(body, columns, width, decimal)
    table = Table(values)
    if _are_pairs(values):
        table = Table(values[:, 1::2].copy(), values[0, ::2])
    for column, cells in others.items():
        table.properties += sample_property("", column, cells, decimal)
    return table


def _are_pairs(values: np.ndarray) -> bool:
    """Whether each row is X,Y,X,Y,... on one axis."""
    positions = values[0, ::2]
    if values.shape[1] % 2 or len(positions) < 8 or (values[:, ::2] != positions).any():
        return False
    return axis_evidence(positions, values[:5, 1::2]) == Evidence.CLEAR


def _without_footer(body: Grid) -> Grid:
    """Leave out prose of any length below the last row of numbers, with a warning."""
    if len(body) < 2:
        return body
    width, start = body.width(0), len(body)

    def numbers(row: int) -> int:
        return sum(map(is_number, body.cells(row)[1:]))

    def is_apart(row: int) -> bool:
        return body.lines[row] > body.lines[row - 1] + 1

    enough = max(min(numbers(0), 2), numbers(0) / 2)
    while start > 1 and (body.width(start - 1) < width or numbers(start - 1) < enough):
        start -= 1
    for row in range(start, len(body)):
        cells, is_last = body.cells(row), row == len(body) - 1
        if body.width(row) >= width:  # a sample without values, unless it reads as prose
            is_prose = cells[0].endswith(":") or cells[0].count(" ") > 1
            is_footer = is_prose and numbers(row) < 2 and (is_apart(row) or body.sep == " ")
        elif is_last:
            is_footer = len(cells) > 1 and not numbers(row) and not body.ends_abruptly
        else:
            is_footer = numbers(row) < 2 or (is_apart(row) and numbers(row) < enough)
        if is_footer and not cells[0].startswith("#"):
            warn(
                f"{body.name}: the notes below the table, from line {body.lines[row]}, were left "
                "out. If they are samples, their values are missing or cut short."
            )
            return body.take(range(row))
    return body


def _samples(grid: Grid, start: int, header: str | None) -> Grid:
    """The rows from `start` on, without repeats of the header, comments, notes and totals."""
    rows = [row for row in range(start, len(grid)) if grid.rows[row] != header]
    body = without_notes(_without_footer(grid.take(rows)))
    if not len(body):
        raise FormatError(f"{grid.name} has a header but no spectra; it may be cut short.")
    if len(body) > 1 and TOTAL.fullmatch(body.cell(-1, 0)):
        warn(f"{grid.name}, line {body.lines[-1]}: the row {body.cell(-1, 0)!r} was left out.")
        return body.take(range(len(body) - 1))
    return body
