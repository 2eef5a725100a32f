"""Finding a column of band positions, and weighing it against a header of bands."""

from itertools import takewhile

import numpy as np

from .evidence import (
    Evidence,
    axis_evidence,
    is_ordered,
    is_same_axis,
    is_smooth,
)
from .grid import Grid, spread
from .headings import (
    SMALLEST_WHOLE_POSITION,
    Bands,
    axis_label,
    is_axis_name,
    is_count,
    is_id_name,
    label_positions,
)
from .layouts import TALL, InColumns, InRows, leading_numbers
from .start import HEADER_ROWS, has_headings, with_sparse_rows


def axis_column(grid: Grid, start: int, header: bool | None) -> InColumns | None:
    """The column that is headed like an axis, or else the first that does not count the rows."""
    for row in range(start, max(start - HEADER_ROWS, 0) - 1, -1):
        for column, text in enumerate(grid.cells(row)):
            top = _axis_top(grid, max(row + 1, start), column) if is_axis_name(text) else None
            if top is not None and all(grid.width(at) > column for at in range(row, top)):
                return InColumns(grid, top, column, Evidence.STATED)
    first = leading_numbers(grid, start, 1)[0]
    counts_columns = header is None and len(first) > 2 and is_count(first)
    if counts_columns or (header and not has_headings(grid, start)):
        start += 1
    if after_ids := _axis_after_ids(grid, start):
        return after_ids
    top = _axis_top(grid, start, 0)
    if top is None:
        return None
    axis = 0
    if is_count(column_numbers(grid, top, 0)) and grid.width(top) > 2:
        if _axis_top(grid, top, 1) != top:
            return InColumns(grid, top, 0, Evidence.NONE)
        axis = 1
    own, *beside = leading_numbers(grid, top, 50, axis + 6)[:, axis:].T
    others = np.array([one for one in beside if not is_same_axis(own, one)] or beside)
    return InColumns(grid, top, axis, axis_evidence(column_numbers(grid, top, axis), others))


def _axis_after_ids(grid: Grid, start: int) -> InColumns | None:
    """The axis, if the first rows all start alike: with one ID, or one place on a map."""
    rows = [grid.cells(row, 8) for row in range(start, len(grid))[:50]]
    if len(rows) < max(TALL, len(grid.cells(start)) if rows else 0):
        return None
    alike = takewhile(lambda cells: len(set(cells)) == 1, zip(*rows[:TALL], strict=False))
    axis = len(list(alike))
    beside = len(rows[0]) - axis - 1
    if not axis or beside < 1 or (beside > 1 and has_headings(grid, start)):
        return None
    count = len(list(takewhile(lambda cells: cells[:axis] == rows[0][:axis], rows)))
    positions, *values = leading_numbers(grid, start, count, 8)[:, axis:].T
    is_clear = axis_evidence(positions, np.array(values)) == Evidence.CLEAR
    return InColumns(grid, start, axis, Evidence.CLEAR) if is_clear else None


def _axis_top(grid: Grid, start: int, column: int) -> int | None:
    """The first row of positions in a column, if they fill most of it from `start` on."""
    rows = range(start, min(start + HEADER_ROWS, len(grid)))
    top = next((row for row in rows if axis_label(grid.cell(row, column))), None)
    if top is None:
        return None
    top = with_sparse_rows(grid, top, column)
    found = [axis_label(grid.cell(row, column)) for row in spread(top, len(grid), 20)]
    return top if 2 * sum(label is not None for label in found) > len(found) else None


def columns_win(rows: InRows, columns: InColumns) -> bool | None:
    """Whether the spectra are the columns; None if it cannot be told."""
    positions = column_numbers(rows.grid, columns.top, columns.axis)
    first = axis_label(columns.grid.cell(columns.top, columns.axis))
    is_rivalled = rows.bands is not None and not rows.bands.are_numbered
    if first and first.units and is_ordered(positions) and not is_rivalled:
        return True
    if rows.bands is None or rows.evidence <= Evidence.POSSIBLE:
        return _win_unopposed(rows, columns, positions)
    if columns.evidence == Evidence.STATED:
        # "Wavelength" may also head the row of bands, or be a property such as a laser's.
        if rows.bands.are_numbered:
            return True
        if rows.bands.has_units or not is_ordered(positions) or is_count(positions):
            return False
        return _more_like_an_axis(rows.bands, positions)
    return columns.evidence == Evidence.CLEAR and _win_against(rows, rows.bands, columns, positions)


def _more_like_an_axis(bands: Bands, positions: np.ndarray) -> bool | None:
    """Under a corner "Wavelength", numbers run both ways: one set labels the samples."""
    if not bands.is_bare or not is_ordered(bands.positions):
        return True
    is_whole = not (positions % 1).any()
    if is_whole and positions.max() < SMALLEST_WHOLE_POSITION <= bands.positions.min():
        return False
    is_tall = len(positions) >= len(bands.columns) * (1 if len(bands.columns) < 20 else 4)
    return True if is_tall else None


def _win_unopposed(rows: InRows, columns: InColumns, positions: np.ndarray) -> bool | None:
    """No row is clearly the axis: is the column one, or the first band or the IDs of rows?"""
    grid, top = columns.grid, columns.top
    if columns.evidence < Evidence.CLEAR and _is_lone_order(columns, positions):
        return True
    if columns.evidence in (Evidence.NONE, Evidence.STATED):
        return columns.evidence == Evidence.STATED
    is_tall = len(positions) >= grid.width(top)
    if has_headings(grid, top):
        if is_id_name(grid.cell(top - 1, columns.axis)):  # it may head the row of names
            return columns.evidence == Evidence.CLEAR and (
                _are_no_ids(positions) or _are_smooth(columns)
            )
        return columns.evidence == Evidence.CLEAR
    if columns.evidence == Evidence.CLEAR:
        return True if is_tall or (np.diff(positions) != 1).any() else None
    if len(positions) > 2 == len(grid.cells(top)):
        return None
    is_large = positions.min() >= SMALLEST_WHOLE_POSITION
    return None if is_tall and is_large and rows.evidence == Evidence.NONE else False


def _are_no_ids(positions: np.ndarray) -> bool:
    """Whether these are many large numbers with fractions, which hardly number samples."""
    is_large = len(positions) >= TALL and positions.min() >= SMALLEST_WHOLE_POSITION
    return bool(is_large and (positions % 1).any())


def _are_smooth(columns: InColumns) -> bool:
    """Whether the first columns of values run like spectra."""
    values = leading_numbers(columns.grid, columns.top, 500, columns.axis + 4)[
        :, columns.axis + 1 :
    ]
    return all(map(is_smooth, values.T))


def _is_lone_order(columns: InColumns, positions: np.ndarray) -> bool:
    """Whether a bare, tall table has its first column in order, however uneven, and no other."""
    grid, top = columns.grid, columns.top
    width = len(grid.cells(top))
    if has_headings(grid, top) or len(positions) < max(TALL, 4 * width) or is_count(positions):
        return False
    others = leading_numbers(grid, top, 5000, 4)[:, 1:].T
    return is_ordered(positions) and (width == 2 or not any(map(is_ordered, others)))


def _win_against(
    rows: InRows, bands: Bands, columns: InColumns, positions: np.ndarray
) -> bool | None:
    """Both a row and an unnamed column look like the axis: one of them labels the samples."""
    grid = rows.grid
    if columns.axis in bands.columns:  # the corner belongs to both
        if bands.are_numbered or not bands.is_bare:
            return True
        return False if columns.top > rows.top else None
    corner = grid.cell(rows.top, columns.axis)
    may_be_axis = _are_no_ids(positions) or (bands.are_numbered and _are_smooth(columns))
    if is_id_name(corner) and may_be_axis and not bands.has_units:  # it may head the row of names
        return None
    if is_id_name(corner) or bands.has_units or bands.labels[0].family[0].lower() == "band":
        return False
    has_properties = len(grid.cells(rows.top)) - len(bands.columns) > columns.axis + 1
    if bands.are_numbered:
        return None if has_properties else True
    if not bands.is_bare:
        return False if has_properties else None
    are_row_numbers = positions.min() < SMALLEST_WHOLE_POSITION and not (positions % 1).any()
    is_property = bool(corner) and len(positions) < 50
    return False if has_properties or columns.axis or are_row_numbers or is_property else None


def column_numbers(grid: Grid, top: int, column: int) -> np.ndarray:
    labels = (axis_label(grid.cell(row, column)) for row in range(top, len(grid))[:5000])
    return label_positions([label for label in labels if label])
