"""Finding the column of band positions and the headings above it.

The proposers of columns, X,Y pairs and long tables all start from here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

import numpy as np

from ....._model.band_names import BandLabel, is_axis_name, is_count, units_in_name
from ....._model.values import FILL_MAGNITUDE
from ..blocks import NumberBlock, are_column_types, is_damaged_band
from ..cells import as_numbers, is_missing, is_number, is_word
from ..evidence import ENOUGH_FOR_A_PATTERN, is_ordered
from ..header_lines import fitted_headings
from ..headings import TOTAL, axis_label, label_positions

_HEADER_ROWS = 100  # how far above the first band a heading is looked for


@dataclass
class AxisColumn:
    """A column that may hold the band positions.

    `rows` are the bands, and `unplaced` those that have no position. `header` has the cells of
    each row of headings, from the top down.
    """

    block: NumberBlock
    column: int
    rows: list[int]
    unplaced: list[int]
    positions: np.ndarray
    header: dict[int, list[str]]

    @cached_property
    def name_row(self) -> list[int]:
        """The row that names the columns, if any: the one that names the axis, or the topmost."""
        named = [row for row, cells in self.header.items() if is_axis_name(cells[self.column])]
        return [*named, *self.header][:1]

    @cached_property
    def names(self) -> list[str]:
        return next((self.header[row] for row in self.name_row), [""] * self.block.width)

    @cached_property
    def label(self) -> BandLabel:
        """The label of a band in the middle."""
        cell = self.block.grid.cell(self.rows[len(self.rows) // 2], self.column)
        return axis_label(cell) or BandLabel(cell)

    @property
    def is_named(self) -> bool:
        return is_axis_name(self.names[self.column])

    @property
    def units(self) -> set[str | None]:
        """The units in the axis' name, in any other heading of it, and in its labels."""
        headings = filter(is_axis_name, (cells[self.column] for cells in self.header.values()))
        return {*map(units_in_name, [self.names[self.column], *headings]), self.label.units}

    def label_row(self, spectra: list[int]) -> list[int]:
        """Return the row that names the spectra: the axis' own if its names differ, or the top."""
        are_distinct = len({self.names[column] for column in spectra}) > 1
        return self.name_row if are_distinct else list(self.header)[:1]

    def property_rows(self, label_row: list[int]) -> list[int]:
        """Return the named rows above the bands, and those that follow them without a break."""
        below = range(max(self.rows + self.unplaced) + 1, self.block.end)
        rows = [*self.header, *takewhile(self._continues_the_table, below)]
        return [row for row in rows if row not in label_row and self._is_property(row)]

    def _continues_the_table(self, row: int) -> bool:
        block, cells = self.block, self.block.grid.cells(row)
        is_sentence = block.grid.sep == " " and len(set(filter(is_word, cells))) == len(cells) > 3
        is_note = block.is_setting(row) or TOTAL.fullmatch(cells[0]) or is_sentence
        is_note = is_note or is_number(cells[0])  # a band that a damaged line has cut off
        return len(cells) > 1 and block.fits(row) and not (is_note or block.grid.is_set_apart(row))

    def _is_property(self, row: int) -> bool:
        cells = self.header.get(row) or self.block.grid.cells(row) + [""] * self.column
        name = cells[self.column]
        are_units = name.lower().strip("()[]s") == "unit" and not any(map(is_number, cells))
        is_overlong = len(cells) > self.block.padded_width + self.column
        return not (is_missing(name) or is_axis_name(name) or are_units or is_overlong)


def find_axis_column(
    block: NumberBlock, header: bool | None, is_name: Callable[[str], object] = is_axis_name
) -> AxisColumn | None:
    """Return the column that is named like an axis, or else the first that may be one."""
    grid = block.grid
    has_numeric_header = _starts_with_a_header(block, header)
    rows = np.arange(block.top + int(has_numeric_header), block.stop)
    column = next(iter(_named_columns(block, is_name)), None)
    column = _first_varying_column(block, rows.tolist()) if column is None else column
    if block.width < 2 or not _has_labels(block, column):
        return None
    cells = [grid.cell(row, column) for row in rows.tolist()]
    positions = _positions(cells)
    is_placed = np.abs(positions) < FILL_MAGNITUDE
    if is_placed.sum() <= sum(map(bool, cells)) / 3:
        return None

    # A fill value leaves a band without a position. So does an empty cell at either end,
    # unless it is the corner of the header.
    placed, positions_read = rows[is_placed], positions[is_placed]
    is_corner = (rows == block.top) & (not block.is_heading(block.top - 1))
    is_outside = ((rows < placed[0]) | (rows > placed[-1])) & ~is_corner
    is_fill = np.isfinite(positions) & ~is_placed
    unplaced = rows[is_fill | (is_outside & (np.array(cells) == ""))].tolist()

    # Take in the neighbours that are bands with few values, or with a mistyped position.
    first_row, last_row = min([int(placed[0]), *unplaced]), max([int(placed[-1]), *unplaced])
    above, below = range(first_row - 1, block.start - 1, -1), range(last_row + 1, block.end)
    if not has_numeric_header:
        first_row -= _count_bands(block, above, column, positions_read[:2])
    last_row += _count_bands(block, below, column, positions_read[::-1][:2])

    headings = _header(block, first_row, column)
    bands = sorted({*block.data_rows(first_row, last_row + 1, list(headings))} - {*unplaced})
    positions = positions_read[np.isin(placed, bands)]
    return (
        AxisColumn(block, column, bands, unplaced, positions, headings) if len(positions) else None
    )


def _starts_with_a_header(block: NumberBlock, header: bool | None) -> bool:
    """Return whether a first row of numbers is a header: by the user's word, or as 0, 1, 2, ..."""
    first = as_numbers(block.grid.cells(block.top))
    is_header = len(first) > 2 and is_count(first) if header is None else header
    return is_header and bool(np.isfinite(first[0])) and not block.is_heading(block.top - 1)


def _named_columns(block: NumberBlock, is_name: Callable[[str], object]) -> list[int]:
    """Return the columns of numbers or labels that have such a name, from the lowest header up."""
    above = _header(block, block.top, 0).values()
    # Where the samples have numbers for names, the header is a row of the block.
    within = [block.grid.cells(row, 3) for row in range(block.top, block.stop)[:3]]
    return [
        column
        for cells in [*reversed(above), *within]
        for column, name in enumerate(cells)
        if is_name(name) and _has_labels(block, column)
    ]


def _has_labels(block: NumberBlock, column: int) -> bool:
    """Return whether a column has a number or a band's label among the sampled rows."""
    return any(map(axis_label, block.sample_of(column)))


def _first_varying_column(block: NumberBlock, rows: list[int]) -> int:
    """Pass over row numbers and a repeated ID, if a column that is in order follows them."""
    last = rows[-ENOUGH_FOR_A_PATTERN:]
    counter = block.numbers(rows[:50], [0])
    is_tall = len(rows) >= max(ENOUGH_FOR_A_PATTERN, block.width)

    def is_constant(column: int) -> bool:
        return is_tall and len({block.grid.cell(row, column) for row in last}) == 1

    column = int(is_count(counter[np.isfinite(counter)]))
    column += len(list(takewhile(is_constant, range(column, block.width))))
    is_axis = column < block.width - 1 and is_ordered(block.numbers(last, [column])[:, 0])
    return column if is_axis else 0


def _positions(cells: list[str]) -> np.ndarray:
    """Return the number in each cell or label, with NaN for any other."""
    positions = as_numbers(cells)
    worded = np.flatnonzero(np.isnan(positions)).tolist()
    positions[worded] = label_positions(
        [axis_label(cells[at]) or BandLabel("nan") for at in worded]
    )
    return positions


def _count_bands(block: NumberBlock, rows: range, column: int, edge: np.ndarray) -> int:
    """Count how many of these rows, which lead away from the bands at `edge`, are bands too."""

    def is_band(row: int) -> bool:
        cells = block.grid.cells(row) + [""] * column
        name, values = cells[column], cells[column + 1 :]
        is_adjacent = not block.grid.is_set_apart(max(row, row - rows.step))
        has_no_words = axis_label(name) and block.fits(row) and not any(map(is_word, values))
        is_damaged = name and is_damaged_band(name, as_numbers(values), edge)
        is_cut = rows.step > 0 and row < block.stop and not any(values)
        return (
            is_adjacent
            and row not in block.short_header
            and bool(has_no_words or is_damaged or is_cut)
        )

    return len(list(takewhile(is_band, rows)))


def _header(block: NumberBlock, top: int, column: int) -> dict[int, list[str]]:
    """Return the cells of the rows of headings above `top`, with one at least for each column."""
    grid, width = block.grid, block.width
    found: dict[int, list[str]] = {}
    for row in range(top - 1, max(top - _HEADER_ROWS, block.start) - 1, -1):
        cells = fitted_headings(grid, row, width, block.padded_width, row in block.short_header)
        if len(cells) > 1 and not are_column_types(cells):  # one cell is a marker, as "XYDATA" is
            if not _may_head(block, row, cells, list(found.values())):
                break
            found[row] = cells

    # The header starts with a full row. Above the axis' name, a row with a gap is a title.
    rows = sorted(found)
    named = [row for row in rows if is_axis_name("".join(found[row][column:][:1]))]
    fewest = width if named else width - 1
    full = [row for row in rows if fewest <= len(found[row]) <= block.padded_width]
    if width == 2:  # beside one spectrum, "Operator,Kim" is a title too
        full = named[-2:] or list({top - 1} & {*full[:2]})
    start = min([*full, *named[-1:], top])
    return {row: found[row] + [""] * (width - len(found[row])) for row in rows if row >= start}


def _may_head(block: NumberBlock, row: int, cells: list[str], below: list[list[str]]) -> bool:
    """Return whether a row continues the header upwards from the rows `below` it."""
    grid, width = block.grid, block.width
    is_spaced, is_exact = grid.sep == " ", len(cells) == width
    if is_axis_name(cells[0]) and (is_exact or not (below or is_spaced)):
        return not block.is_setting(row)
    if below and (grid.is_set_apart(row + 1) or grid.rows[row].startswith("#")):
        # The names may lie above a blank line, with several properties below it.
        is_named = any(is_axis_name(lower[0]) for lower in below)
        return is_exact and len(below) > 1 and width > 2 and not (is_named or is_spaced)
    has_every_cell = grid.width(row) >= width or row in block.short_header
    is_prose = len(cells) > block.padded_width and (is_spaced or width == 2)
    return has_every_cell and not (is_prose or block.is_setting(row))
