"""Reading the cells that a layout names. Nothing here guesses where anything lies."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from ...._advice import option
from ...._checks import warn
from ...._model.band_names import BandLabel, is_axis_name, is_count, units_in_name
from ..errors import FormatError
from .bulk import Bulk
from .cells import evident_decimal, is_number, parse_numbers, plain_text, typed_column
from .grid import JOINT, Grid
from .header_lines import fitted_headings, heading_cells
from .headings import (
    BAND_PROPERTY,
    cell_label,
    is_id_name,
    is_unnamed,
    label_positions,
)
from .layout import TableLayout, lines_beside_the_values, span_ranges
from .numbers import number_block
from .pivot import pivot
from .table import NamedColumns, Table, table_spectra


def read_spectra(
    grid: Grid, layout: TableLayout, notes: Sequence[str] = (), bulk: Bulk | None = None
) -> xr.DataArray:
    """Read a table as its layout states, and then give the warnings in `notes`.

    The rows of the grid go on in `bulk`, if that is given.
    """
    if not layout.lines or not layout.columns:
        raise ValueError("The layout names no values; give it both lines= and columns=.")
    cells = StatedCells(grid, layout)
    beside = {line for lines in lines_beside_the_values(layout) for line in lines}
    if twice := beside.intersection(cells.body.lines):
        raise ValueError(f"The layout has line {min(twice)} both as values and as headings.")
    if layout.orientation == "rows":
        table = _read_rows(cells, bulk)
    else:
        table = _read_columns(cells) if layout.orientation == "columns" else _read_long(cells)
    for note in notes:
        warn(note)
    return table_spectra(table, grid.name, layout.units)


@dataclass
class StatedCells:
    """A grid seen through a layout. Rows and columns count from 0 here, and from 1 there."""

    grid: Grid
    layout: TableLayout

    @cached_property
    def body(self) -> Grid:
        """The rows that hold the values."""
        return self.grid.take(self.rows(self.layout.lines))

    @property
    def decimal(self) -> str:
        return self.layout.decimal or "."

    @cached_property
    def header_rows(self) -> list[int]:
        along_the_header = self.layout.axis if self.layout.orientation == "rows" else None
        return self.rows(self.layout.header or along_the_header)

    @cached_property
    def width(self) -> int:
        """The number of columns, which the header and every row of values must have."""
        if self.layout.orientation != "rows" or not self.header_rows:
            named = [len(self.headings(row)) for row in self.header_rows[:1]]
            return max([self._usual_width, *named])
        top = self.header_rows[0]
        lacks_corner = self.grid.lines[top] == self.layout.short_header
        room = self.grid.width(top) + int(lacks_corner)
        return max(len(self.headings(top)), min(room, self._usual_width))

    @cached_property
    def _usual_width(self) -> int:
        return self.body.usual_width()

    @cached_property
    def names(self) -> list[str]:
        """A name for each column, from the first line of the header that has one."""
        names = self.padded(list(self.layout.names))
        for row in self.header_rows:
            below = self.padded(self.headings(row))
            names = [name or other for name, other in zip(names, below, strict=True)]
        return names

    @cached_property
    def value_columns(self) -> list[int]:
        return self.columns(self.layout.columns)

    def rows(self, span: str | int | None) -> list[int]:
        """Return the rows of the lines in a span, without the blank ones."""
        pieces = span_ranges(str(span or ""), max(self.grid.lines[-1:], default=0))
        rows = [row for lines in pieces for row in self.grid.rows_on(lines)]
        if pieces and not rows:
            raise FormatError(f"{self.grid.name} has nothing in line {span} of the layout.")
        return rows

    def columns(self, span: str | int | None) -> list[int]:
        """Return the columns in a span, from left to right."""
        pieces = span_ranges(str(span or ""), self.width)
        if any(piece[-1] > self.width for piece in pieces):
            raise FormatError(
                f"{self.grid.name} has {self.width} columns, but the layout names column {span}. "
                "Check its separator too."
            )
        return sorted({number - 1 for piece in pieces for number in piece})

    def headings(self, row: int) -> list[str]:
        """Return the cells of a line above or below the values."""
        is_short = self.grid.lines[row] == self.layout.short_header
        if self.layout.orientation == "rows":
            return heading_cells(self.grid, row, self._usual_width, is_short)
        return fitted_headings(self.grid, row, self._usual_width, self.body.width(0), is_short)

    def padded(self, cells: list[str]) -> list[str]:
        return (cells + [""] * self.width)[: self.width]

    def values(self, columns: Sequence[int]) -> tuple[np.ndarray, dict[int, list[str]]]:
        """Return the numbers in these columns of the body, and the text of every other column."""
        body = self.body
        block, others = body.split(columns, self.width)

        def refuse(row: int, column: int, cell: str) -> FormatError:
            cause = "is not a number. Mend it, or empty it if the value is missing"
            if is_number(cell):
                cause = f"does not have the decimal mark {self.decimal!r}. Mend it, or pass "
                cause += option("decimal")
            return body.error(row, f"{cell[:40]!r} in column {columns[column] + 1} " + cause + ".")

        values = number_block(block, self.decimal, refuse)
        if body.ends_abruptly and body.width(-1) == self.width:
            _check_last_cell(body, self.width)
        return values, others

    def positions(
        self, cells: list[str], lines: Sequence[int]
    ) -> tuple[np.ndarray, set[str | None]]:
        """Return the positions in the cells of the axis, which lie on `lines`, and their units."""
        numbers = parse_numbers(cells, evident_decimal(cells) or self.decimal)
        if np.isfinite(numbers).all():
            return numbers, set()
        distinct = {cell: cell_label(cell) or BandLabel("nan") for cell in dict.fromkeys(cells)}
        labels = list(distinct.values())
        numbers = label_positions(labels, self.decimal)
        family = labels[len(labels) // 2].family
        is_valid = np.isfinite(numbers) & [label.family == family for label in labels]
        if not is_valid.all():
            cell = list(distinct)[is_valid.argmin()]
            raise FormatError(
                f"{self.grid.name}, line {lines[cells.index(cell)]}: {cell!r} is not a wavelength, "
                "or is not written like the others. Mend that cell, or delete its band."
            )
        by_cell = dict(zip(distinct, _with_signs(list(distinct), numbers), strict=True))
        return np.array([by_cell[cell] for cell in cells]), {label.units for label in labels}

    def properties(self) -> NamedColumns:
        """Type every column of a table that has no values, except the unnamed and empty ones."""
        self.body.require_width(self.width)
        lines = (self.padded(self.body.cells(row)) for row in range(len(self.body)))
        columns = list(zip(*lines, strict=True))
        found = []
        for at in self.columns(self.layout.properties):
            name, cells = self.names[at], columns[at]
            is_label = is_id_name(name) or (at == 0 and is_unnamed(name))
            if name or any(cells):
                values = typed_column(cells, self.decimal, is_label=is_label)
                found.append((_property_name(name, at), values))
        return found

    def sample_columns(self, others: dict[int, list[str]]) -> NamedColumns:
        """Type the columns of labels and properties, given the text of each."""
        labels = self.columns(self.layout.labels)
        found = []
        for column in sorted({*labels, *self.columns(self.layout.properties)}):
            cells = self.column(others, column)
            found += self.sample_property(self.names[column], column, cells, column in labels)
        return found

    def sample_property(
        self, name: str, place: int, cells: list[str], is_label: bool = False
    ) -> NamedColumns:
        """Type one property. An unnamed one that is empty or counts the samples gives nothing."""
        values = typed_column(cells, self.decimal, is_label=is_label or is_id_name(name))
        if is_unnamed(name) and _is_filler(cells, values):
            return []
        return [("sample" if is_label else _property_name(name, place), values)]

    def band_columns(self, others: dict[int, list[str]]) -> NamedColumns:
        """Type the columns that describe the bands, except those that are empty or count them."""
        found = []
        for column in self.columns(self.layout.band_properties):
            cells = self.column(others, column)
            values = typed_column(cells, self.decimal)
            if not _is_filler(cells, values):
                name = self.names[column] or f"column_{column + 1}"
                found.append((_band_property_name(name), values))
        return found

    def column(self, others: dict[int, list[str]], column: int) -> list[str]:
        if column not in others:
            raise ValueError(f"The layout has column {column + 1} both as values and as labels.")
        return others[column]


def _read_rows(cells: StatedCells, bulk: Bulk | None) -> Table:
    layout, columns = cells.layout, cells.value_columns
    values, others = cells.values(columns)
    if bulk is not None:
        values, others = bulk.after(
            (values, others), cells.body, columns, cells.decimal, cells.names
        )
    table = Table(values, properties=cells.sample_columns(others))

    def in_bands(row: int) -> list[str]:
        headings = cells.padded(cells.headings(row))
        return [headings[column] for column in columns]

    if layout.pairs:
        axes = [list(axis) for axis in zip(*_pair_positions(cells, others), strict=True)]
        table.positions, table.units = _shared_axis(
            cells, axes, cells.body.lines[:1] * len(columns)
        )
    elif layout.axis:
        labels = in_bands(cells.rows(layout.axis)[0])
        table.positions, table.units = cells.positions(labels, [layout.axis] * len(columns))
    elif cells.header_rows and not _count_the_bands(names := in_bands(cells.header_rows[0])):
        table.band_properties.append(("band_name", np.array(names)))
    for row in cells.rows(layout.band_properties):
        name = _band_property_name(cells.grid.cell(row, 0))
        table.band_properties.append((name, typed_column(in_bands(row), cells.decimal)))
    return table


def _read_columns(cells: StatedCells) -> Table:
    layout, columns = cells.layout, cells.value_columns
    table, others = _read_down(cells)
    table.values = np.ascontiguousarray(table.values.T)
    table.deviations = None if table.deviations is None else table.deviations.T.copy()

    def in_samples(line: list[str]) -> list[str]:
        """A name above an X,Y pair may stand over either of its columns."""
        line = cells.padded(line)
        return [line[at] or (line[at - 1] if layout.pairs else "") for at in columns]

    headings = cells.headings(cells.rows(layout.labels)[0]) if layout.labels else layout.names
    if any(labels := in_samples(list(headings))):
        table.properties.append(("sample", typed_column(labels, cells.decimal, is_label=True)))
    for row in cells.rows(layout.properties):
        line = cells.padded(cells.headings(row))
        name = line[(layout.axis or 1) - 1]
        table.properties += cells.sample_property(name, row, [line[at] for at in columns])
    if layout.pairs:
        axes = _pair_positions(cells, others)
        table.positions, table.units = _shared_axis(cells, axes, cells.body.lines)
    return table


def _read_long(cells: StatedCells) -> Table:
    table, others = _read_down(cells)
    if cells.layout.pairs:  # one spectrum, with several pairs to a line
        written = np.array(_pair_positions(cells, others)).T
        lines = np.repeat(cells.body.lines, written.shape[1])[written.ravel() != ""]
        positions, units = cells.positions(written[written != ""].tolist(), lines.tolist())
        return Table(table.values[written != ""][None], positions, units)
    if len(cells.value_columns) > 1:
        raise ValueError("A long table is read one quantity at a time; name one of its columns.")
    table.properties = cells.sample_columns(others)
    return pivot(table, [values for _, values in table.properties], cells.body.error)


def _read_down(cells: StatedCells) -> tuple[Table, dict[int, list[str]]]:
    """Read a table whose lines are bands, and leave its values as they lie in the file."""
    columns, deviations = cells.value_columns, cells.columns(cells.layout.deviations)
    if len(deviations) not in (0, len(columns)):
        raise ValueError("The layout needs one column of deviations for each column of values.")
    both = sorted(columns + deviations)
    values, others = cells.values(both)
    table = Table(values, band_properties=cells.band_columns(others))
    if deviations:
        table.values = values[:, np.searchsorted(both, columns)]
        table.deviations = values[:, np.searchsorted(both, deviations)]
    for axis in cells.columns(cells.layout.axis):
        table.positions, table.units = cells.positions(cells.column(others, axis), cells.body.lines)
        if is_axis_name(cells.names[axis]):
            table.units.add(units_in_name(cells.names[axis]))
    return table, others


def _pair_positions(cells: StatedCells, others: dict[int, list[str]]) -> list[list[str]]:
    """Return the column of positions before each column of values."""
    return [cells.column(others, column - 1) for column in cells.value_columns]


def _shared_axis(
    cells: StatedCells, axes: list[list[str]], lines: Sequence[int]
) -> tuple[np.ndarray, set[str | None]]:
    """Return the positions and units that all X,Y pairs must have in common."""
    positions, units = cells.positions(axes[0], lines)
    for other in axes[1:]:
        if other != axes[0] and not np.array_equal(cells.positions(other, lines)[0], positions):
            raise FormatError(
                f"{cells.grid.name}: the X,Y pairs of the layout have different wavelengths. "
                "Read the spectra of each axis on their own."
            )
    return positions, units


def _with_signs(cells: list[str], numbers: np.ndarray) -> np.ndarray:
    """Restore negative positions that R has renamed: -20, -10, 0 become X.20, X.10, X0."""
    signed = np.where(np.char.startswith(cells, "X."), -numbers, numbers)
    # A leading space becomes "X." too, so the signs count only if the steps stay alike.
    steps = np.diff(signed)
    are_alike = len(steps) > 1 and np.allclose(steps, steps[0], rtol=0.9)
    return signed if are_alike and signed.max() >= 0 else numbers


def _count_the_bands(names: list[str]) -> bool:
    """Return whether names such as V1, V2, V3 say nothing but the order of the bands."""
    return is_count(label_positions([cell_label(name) or BandLabel("nan") for name in names]))


def _is_filler(cells: list[str], values: np.ndarray) -> bool:
    return not any(cells) or (values.dtype == np.int64 and is_count(values))


def _property_name(heading: str, place: int) -> str:
    return f"column_{place + 1}" if is_unnamed(heading) else plain_text(heading)


def _band_property_name(heading: str) -> str:
    match = BAND_PROPERTY.fullmatch(heading)
    return match[1].lower() if match else heading


def _check_last_cell(body: Grid, width: int) -> None:
    """Warn if the last number has no line end after it and is shorter than its neighbours."""
    *before, last = body.rows[-1].split(JOINT)[-9:]
    above = [body.cell(row, width - 1) for row in range(len(body) - 1)[-8:]]
    beside = [cell for cell in before[1:] if is_number(cell) and not cell.strip().isdigit()]
    peers = [cell.strip(" -") for cell in above + beside]
    if peers and all(map(is_number, peers)) and len(last.strip(" -")) < min(map(len, peers)):
        warn(
            f"{body.name} ends in {last.strip()!r} with no line end, and the numbers before it "
            f"are longer: line {body.lines[-1]} may be cut short."
        )
