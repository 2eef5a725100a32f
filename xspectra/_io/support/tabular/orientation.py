"""Deciding which way a table's spectra run, and which row or column holds the axis."""

from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from ..errors import FormatError
from .cells import any_number, is_missing, is_number
from .evidence import (
    Evidence,
    axis_evidence,
    contrast_evidence,
    is_ordered,
    is_same_axis,
    is_smooth,
    stands_apart,
)
from .grid import Grid, spread
from .headings import (
    SMALLEST_WHOLE_POSITION,
    Bands,
    axis_label,
    corner_units,
    find_bands,
    is_axis_name,
    is_count,
    is_id_name,
    label_positions,
)
from .start import HEADER_ROWS, NoSpectraError, has_headings, table_start, with_sparse_rows

_TALL = 8  # rows; so many are not in order by chance


@dataclass(frozen=True)
class InRows:
    """A spectrum per row under the header `top`. With no header, `top` is the first spectrum."""

    grid: Grid
    top: int
    bands: Bands | None = None
    evidence: Evidence = Evidence.NONE


@dataclass(frozen=True)
class InColumns:
    """A spectrum per column; `axis` is the column of positions, whose numbers start at `top`."""

    grid: Grid
    top: int
    axis: int
    evidence: Evidence
    has_titles: bool = True  # whether the rows above `top` may be more than its header


def find_layout(
    grid: Grid, samples: str | None, header: bool | None, containing: str | None
) -> InRows | InColumns:
    """Weigh the evidence for an axis along a row against that for an axis down a column."""
    grid, start = table_start(grid)
    if samples == "columns":
        if columns := _axis_column(grid, start, header):
            return columns
        raise NoSpectraError(f"{grid.name} has no column of wavelengths or wavenumbers.")
    rows = InRows(grid, start) if header is False else _header_row(grid, start, header, containing)
    if containing is not None and rows.bands is None:
        raise ValueError(f"bands={containing!r} is in no band's name in {grid.name}.")
    if samples is None and containing is None and (columns := _axis_column(grid, start, header)):
        verdict = _columns_win(rows, columns)
        if verdict is None:
            first = [grid.cell(row, columns.axis) for row in range(columns.top, len(grid))[:3]]
            raise FormatError(
                f"{grid.name}: the spectra could be its rows, or its columns with {first} as "
                "the first wavelengths; pass samples='rows' or samples='columns'."
            )
        if verdict:
            return columns
    if rows.bands is None or rows.evidence == Evidence.POSSIBLE:
        _refuse_two_columns(grid, start, samples)
    if rows.evidence == Evidence.POSSIBLE:
        raise grid.error(
            rows.top,
            "this could be the band positions or the first spectrum; pass header=True or False.",
        )
    if rows.bands is None and header is not False and has_headings(grid, start):
        raise NoSpectraError(
            f"{grid.name}: no wavelengths found, neither among the headings "
            f"{grid.cells(start - 1)[:4]} nor down a column. If the first column holds them, "
            "pass samples='columns'; to take every column of numbers as a band, header=False."
        )
    return rows if rows.bands else InRows(grid, with_sparse_rows(grid, start, 0))


def _refuse_two_columns(grid: Grid, start: int, samples: str | None) -> None:
    """Many rows of two numbers are hardly spectra of two bands."""
    is_tall = len(grid) - start >= _TALL and not has_headings(grid, start)
    if samples is None and is_tall and _numbers(grid, start, _TALL).shape[1] == 2:
        raise NoSpectraError(
            f"{grid.name} has two columns, and the first is not in order as wavelengths are. "
            "If it holds them all the same, pass samples='columns'; if each row is a spectrum of "
            "two bands, samples='rows'."
        )


def _header_row(grid: Grid, start: int, header: bool | None, containing: str | None) -> InRows:
    """The row that best labels the bands: words above the numbers, or their own first row."""
    numbered = None  # V1, V2, ...: it serves unless the positions follow
    for row in range(start - 1, max(start - HEADER_ROWS, 0) - 1, -1):
        is_wide = len(grid.cells(row)) >= max(2, len(grid.cells(start)) - 1)
        if is_wide and (bands := find_bands(grid.cells(row), grid.name, containing)):
            if not bands.are_numbered:
                return InRows(grid, row, bands, Evidence.STATED)
            numbered = numbered or InRows(grid, row, bands, Evidence.CLEAR)
    for row in range(start, min(start + 2, len(grid))):
        if not (bands := find_bands(grid.cells(row), grid.name, containing)):
            break
        if numbered:
            return (
                InRows(grid, row, bands, Evidence.STATED) if _places(grid, row, bands) else numbered
            )
        is_first = row == 0 or (len(bands.columns) > 2 and not has_headings(grid, row))
        if bands.are_numbered and is_first:
            numbered = InRows(grid, row, bands, Evidence.CLEAR)
            continue
        evidence = Evidence.STATED if header else _header_evidence(grid, row, bands)
        if evidence > Evidence.POSSIBLE or (evidence and not has_headings(grid, start)):
            return InRows(grid, row, bands, evidence)
        break
    return numbered or InRows(grid, start)


def _places(grid: Grid, row: int, bands: Bands) -> bool:
    """Whether a row below numbered headings gives their positions rather than a spectrum."""
    if is_axis_name(corner := grid.cell(row, 0)):
        return True
    values = _numbers(grid, row + 1, 5)[:, bands.columns]
    is_unnamed = bands.columns[0] == 0 or not corner or is_id_name(corner)
    is_clear = axis_evidence(bands.positions, values) == Evidence.CLEAR
    return is_unnamed and is_clear and len(values) > 0 and stands_apart(bands.positions, values)


def _header_evidence(grid: Grid, row: int, bands: Bands) -> Evidence:
    """How sure it is that a row of numbers is the header rather than a spectrum."""
    headings, members = grid.cells(row), set(bands.columns)
    if sum(is_number(headings[column]) for column in members) < len(members) / 2:  # X1100, 1100 nm
        return Evidence.STATED
    below = _numbers(grid, row + 1, 5)
    if len(below) > 1 and is_same_axis(bands.positions, below[0, bands.columns]):
        below = below[1:]
    evidence = axis_evidence(bands.positions, below[:, bands.columns])
    if not has_headings(grid, row):
        evidence = max(evidence, contrast_evidence(bands.positions, below[:, bands.columns]))
    elif not is_axis_name(headings[0]) and evidence < Evidence.CLEAR:
        return evidence
    is_plausible = evidence or bands.positions.min() >= SMALLEST_WHOLE_POSITION
    for column, text in enumerate(headings):
        if column in members or is_number(text):
            continue
        if is_axis_name(text) or corner_units(text) or text.lower() in ("id", "sample", "name"):
            return Evidence.STATED
        is_corner = not text and column == 0 and len(below) and grid.cell(row + 1, 0)
        heads_numbers = (
            not is_missing(text) and np.isfinite(below[:, column]).sum() > len(below) / 2
        )
        if is_plausible and (is_corner or heads_numbers or is_id_name(text)):
            return Evidence.STATED
    return evidence


def _axis_column(grid: Grid, start: int, header: bool | None) -> InColumns | None:
    """The column that is headed like an axis, or else the first that does not count the rows."""
    for row in range(start, max(start - HEADER_ROWS, 0) - 1, -1):
        for column, text in enumerate(grid.cells(row)):
            top = _axis_top(grid, max(row + 1, start), column) if is_axis_name(text) else None
            if top is not None and all(grid.width(at) > column for at in range(row, top)):
                return InColumns(grid, top, column, Evidence.STATED)
    first = _numbers(grid, start, 1)[0]
    counts_columns = header is None and len(first) > 2 and is_count(first)
    if counts_columns or (header and not has_headings(grid, start)):
        start += 1
    if count := _rows_of_one_id(grid, start):
        positions, *values = _numbers(grid, start, count, 7)[:, 1:].T
        if axis_evidence(positions, np.array(values)) == Evidence.CLEAR:
            return InColumns(grid, start, 1, Evidence.CLEAR)
    top = _axis_top(grid, start, 0)
    if top is None:
        return None
    axis = 0
    if is_count(_column_numbers(grid, top, 0)) and grid.width(top) > 2:
        if _axis_top(grid, top, 1) != top:
            return InColumns(grid, top, 0, Evidence.NONE)
        axis = 1
    own, *beside = _numbers(grid, top, 50, axis + 6)[:, axis:].T
    others = np.array([one for one in beside if not is_same_axis(own, one)] or beside)
    return InColumns(grid, top, axis, axis_evidence(_column_numbers(grid, top, axis), others))


def _rows_of_one_id(grid: Grid, start: int) -> int:
    """How many of the first rows start with one ID, if so many do that they are its bands."""
    names = [grid.cell(row, 0) for row in range(start, len(grid))[:50]]
    count = len(list(takewhile(names[0].__eq__, names))) if names else 0
    is_narrow = count and (grid.width(start) == 3 or not has_headings(grid, start))
    return (
        count
        if is_narrow and count >= max(_TALL, grid.width(start)) and grid.width(start) > 2
        else 0
    )


def _axis_top(grid: Grid, start: int, column: int) -> int | None:
    """The first row of positions in a column, if they fill most of it from `start` on."""
    rows = range(start, min(start + HEADER_ROWS, len(grid)))
    top = next((row for row in rows if axis_label(grid.cell(row, column))), None)
    if top is None:
        return None
    top = with_sparse_rows(grid, top, column)
    found = [axis_label(grid.cell(row, column)) for row in spread(top, len(grid), 20)]
    return top if 2 * sum(label is not None for label in found) > len(found) else None


def _columns_win(rows: InRows, columns: InColumns) -> bool | None:
    """Whether the spectra are the columns; None if it cannot be told."""
    positions = _column_numbers(rows.grid, columns.top, columns.axis)
    first = axis_label(columns.grid.cell(columns.top, columns.axis))
    if (
        first
        and first.units
        and is_ordered(positions)
        and not (rows.bands and rows.bands.has_units)
    ):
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
            return columns.evidence == Evidence.CLEAR and _are_smooth(columns)
        return columns.evidence == Evidence.CLEAR
    if columns.evidence == Evidence.CLEAR:
        return True if is_tall or (np.diff(positions) != 1).any() else None
    if len(positions) > 2 == len(grid.cells(top)):
        return None
    is_large = positions.min() >= SMALLEST_WHOLE_POSITION
    return None if is_tall and is_large and rows.evidence == Evidence.NONE else False


def _are_smooth(columns: InColumns) -> bool:
    """Whether the first columns of values run like spectra."""
    values = _numbers(columns.grid, columns.top, 500, columns.axis + 4)[:, columns.axis + 1 :]
    return all(map(is_smooth, values.T))


def _is_lone_order(columns: InColumns, positions: np.ndarray) -> bool:
    """Whether a bare, tall table has its first column in order, however uneven, and no other."""
    grid, top = columns.grid, columns.top
    width = len(grid.cells(top))
    if has_headings(grid, top) or len(positions) < max(_TALL, 4 * width) or is_count(positions):
        return False
    others = _numbers(grid, top, 5000, 4)[:, 1:].T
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
    if is_id_name(corner) and not bands.has_units:  # "Sample" may head the row of names
        has_fractions = len(positions) >= _TALL and bool((positions % 1).any())
        if has_fractions or (bands.are_numbered and _are_smooth(columns)):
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


def _column_numbers(grid: Grid, top: int, column: int) -> np.ndarray:
    labels = (axis_label(grid.cell(row, column)) for row in range(top, len(grid))[:5000])
    return label_positions([label for label in labels if label])


def _numbers(grid: Grid, top: int, count: int, width: int | None = None) -> np.ndarray:
    """Up to `count` rows from `top` on as numbers, with NaN for anything else."""
    rows = [grid.cells(row, width) for row in range(top, len(grid))[:count]]
    widest = max(map(grid.width, range(max(top - 1, 0), min(top + count, len(grid)))))
    found = np.full((len(rows), min(widest, width or widest)), np.nan)
    for numbers, cells in zip(found, rows, strict=True):
        numbers[: len(cells)] = np.array([any_number(cell) for cell in cells], dtype=np.float64)
    return found
