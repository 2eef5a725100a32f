"""Finding where a table starts, below any titles, and lining its header up."""

import numpy as np

from ..errors import FormatError
from .cells import any_number, is_missing, is_number
from .evidence import is_ordered
from .grid import JOINT, Grid, spread
from .headings import SMALLEST_WHOLE_POSITION, axis_label, find_bands, is_axis_name, is_id_name

HEADER_ROWS = 30  # how far from the first numbers a heading is looked for


class NoSpectraError(FormatError):
    """A table holds something other than spectra."""


def table_start(grid: Grid) -> tuple[Grid, int]:
    """The grid with its header over the right columns, and its first row of mostly numbers."""
    start = _first_numbers(grid)
    if (header := _header_below(grid, start)) is not None:
        return table_start(grid.take(range(header, len(grid))))
    for row in (start, start - 1):
        if 0 <= row < len(grid) - 1:
            grid = _uncommented(grid, row, start)
            if _lacks_first_heading(grid, row):
                return grid.with_row(row, JOINT + grid.rows[row]), start
    return grid, start


def _first_numbers(grid: Grid) -> int:
    def count(row: int) -> int:
        return sum(is_number(cell) or (bool(cell) and is_missing(cell)) for cell in grid.cells(row))

    sample = {*spread(0, len(grid), 8), *range(len(grid))[-4:]}
    if len(grid):  # prose may fill most lines
        sample.add(max(range(len(grid)), key=lambda row: grid.rows[row].count(JOINT, 0, 200)))
    fullest = max(map(count, sample), default=0)
    if fullest == 0:
        raise NoSpectraError(f"{grid.name} holds no table of numbers.")
    needed = max(min(fullest, 2), fullest / 2)
    start = next(row for row in range(len(grid)) if count(row) >= needed)
    if not axis_label(grid.cell(start, 0)):  # such as "clay,12,31" above "Wavelength,a,b"
        for row in range(start + 1, min(start + HEADER_ROWS, len(grid) - 1)):
            if is_axis_name(grid.cell(row, 0)) and axis_label(grid.cell(row + 1, 0)):
                return row if count(row) >= needed else row + 1
    return start


def _header_below(grid: Grid, start: int) -> int | None:
    """The plain header further down, if `start` is only a title line such as "Range,350,2500"."""
    title = grid.cells(start)
    for row in range(start + 1, min(start + HEADER_ROWS, len(grid) - 1)):
        cells = grid.cells(row)
        if len(cells) <= len(title):
            continue
        bands = find_bands(cells, grid.name)
        if bands is None or len(bands.columns) < len(title) or not is_ordered(bands.positions):
            return None
        is_worded = not is_number(cells[bands.columns[-1]])
        is_headed = is_worded or is_id_name(cells[0]) or is_axis_name(cells[0])
        return row if is_headed and bands.positions.max() >= SMALLEST_WHOLE_POSITION else None
    return None


def with_sparse_rows(grid: Grid, top: int, column: int) -> int:
    """`top`, moved up over the rows of data in which most values after `column` are missing."""
    while top and grid.width(top - 1) == grid.width(top):
        label, *values = grid.cells(top - 1)[column:] or [""]
        numbers = sum(map(is_number, values))
        is_alike = bool(axis_label(label)) == bool(axis_label(grid.cell(top, column)))
        if not is_alike or numbers + sum(map(is_missing, values)) < len(values):
            break
        if numbers >= grid.width(top) / 2 or grid.lines[top - 1] + 1 < grid.lines[top]:
            break
        top -= 1
    return top


def has_headings(grid: Grid, row: int) -> bool:
    """Whether the row above `row` names most of its columns."""
    return row > 0 and sum(map(bool, grid.cells(row - 1))) >= max(2, len(grid.cells(row)) - 1)


def _uncommented(grid: Grid, row: int, start: int) -> Grid:
    """Take the "#" from a header as numpy.savetxt writes it, but not from a sample "#12"."""
    text = grid.rows[row]
    if row == start and has_headings(grid, row):
        return grid
    if grid.cell(row, 0) == "#":  # it heads a column of its own, unless spaces split the cells
        is_extra = grid.width(row) > grid.width(row + 1)
        return grid.with_row(row, text.partition(JOINT)[2]) if is_extra else grid
    if text.startswith("# ") or (text.startswith("#") and row < start):
        return grid.with_row(row, text.lstrip("# "))
    return grid


def _lacks_first_heading(grid: Grid, row: int) -> bool:
    """Whether the rows below are one cell longer, as when R writes its row names."""
    headings, below = grid.cells(row), spread(row + 1, len(grid), 8)
    extra = [grid.width(other) - grid.width(row) for other in below]
    filled = max(len(grid.cells(other)) for other in below)
    if len(headings) < 2 or not (extra[0] == 1 == np.median(extra)):
        return False
    if filled == len(headings):
        _refuse_possible_row_names(grid, row, below)
    if filled != len(headings) + 1:
        return False
    if grid.lines[row] + 1 < grid.lines[row + 1] and grid.lines[row] > 1:
        return False  # a title
    firsts = np.array([any_number(grid.cell(at, 0)) for at in range(row, len(grid))[:4]], float)
    if len(firsts) == 4 and firsts[0] != firsts[1] and np.allclose(np.diff(firsts, 2), 0):
        return False  # a band that lacks a value
    is_words = not any(map(is_number, [*headings, grid.cell(row + 1, 0)]))
    if is_words and not any(map(axis_label, headings)) and is_axis_name(grid.cell(row + 1, 0)):
        return False
    first, second = (any_number(grid.cell(row + 1, column)) or 0 for column in (0, 1))
    heads_ids = is_id_name(headings[0]) and second % 1
    if heads_ids or (is_axis_name(headings[0]) and first >= SMALLEST_WHOLE_POSITION):
        raise grid.error(
            row,
            "the rows have one cell more than this header. Add the missing heading or, if a "
            "decimal comma splits the numbers, export the table with semicolons.",
        )
    return True


def _refuse_possible_row_names(grid: Grid, row: int, below: list[int]) -> None:
    """An empty extra cell is a trailing separator, or a blank last column after row numbers."""
    headings = grid.cells(row)
    bands = find_bands(headings, grid.name)
    if bands is None or bands.columns[-1] == len(headings) - 1:
        return
    is_named = is_id_name(headings[0]) or is_axis_name(headings[0])
    if not is_named and all(grid.cell(other, 0).isdigit() for other in below):
        raise grid.error(
            row,
            "the rows have one cell more than this header: either they start with row numbers, "
            "or they end with a separator. Add a separator at that end of the header.",
        )
