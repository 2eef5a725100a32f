"""Finding a table's header and which way its spectra run."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..errors import FormatError
from .cells import any_number, is_missing, is_number
from .grid import JOINT, Grid, spread
from .labels import (
    BARE,
    SMALLEST_WHOLE_POSITION,
    Bands,
    Label,
    find_bands,
    is_axis_name,
    is_count,
    is_id_name,
    label_positions,
    parse_label,
)

_SHORTEST_MICROMETRES = 0.17
_HEADER_ROWS = 30  # how far above the numbers a heading is looked for


class NoSpectraError(FormatError):
    """A table holds something other than spectra."""


@dataclass(frozen=True)
class InRows:
    """A spectrum per row. With no header, `bands` is None and `top` is the first spectrum."""

    grid: Grid
    top: int
    bands: Bands | None


@dataclass(frozen=True)
class InColumns:
    """A spectrum per column; `axis` is the column of positions, whose numbers start at `top`."""

    grid: Grid
    top: int
    axis: int


class _Evidence(IntEnum):
    NONE = 0
    POSSIBLE = 1
    CLEAR = 2
    STATED = 3  # by a heading


def find_layout(
    grid: Grid, samples: str | None, header: bool | None, containing: str | None
) -> InRows | InColumns:
    """Weigh the evidence for an axis along a row against that for an axis down a column."""
    start = _first_numbers(grid)
    grid = _aligned(grid, start)
    rows, along = InRows(grid, start, None), _Evidence.NONE
    if samples != "columns" and header is not False:
        rows, along = _header_row(grid, start, header, containing)
    if containing is not None and samples != "columns":
        if rows.bands is None:
            raise ValueError(f"bands={containing!r} is in no band's name in {grid.name}.")
        return rows
    if samples != "rows":
        columns, down = _axis_column(grid, start, header)
        if columns and (samples == "columns" or _columns_win(rows, along, columns, down)):
            return columns
        if samples == "columns":
            raise NoSpectraError(f"{grid.name} has no column of wavelengths or wavenumbers.")
    if along == _Evidence.POSSIBLE:
        raise grid.error(
            rows.top,
            "this could be the band positions or the first spectrum; pass header=True or False.",
        )
    if rows.bands is None and header is not False and _has_headings(grid, start):
        raise NoSpectraError(
            f"{grid.name}: no wavelengths found, neither among the headings "
            f"{grid.cells(start - 1)[:4]} nor down a column. If the first column holds them, "
            "pass samples='columns'; to take every column of numbers as a band, header=False."
        )
    return rows


def axis_label(cell: str) -> Label | None:
    """A cell of a column of positions: 1100, X1100 or NIR.1100 nm, but not S1100."""
    label = parse_label(cell)
    return label if label and (label.family == BARE or label.units) else None


def _first_numbers(grid: Grid) -> int:
    """The first row that is mostly numbers, below any title."""

    def count(row: int) -> int:
        return sum(is_number(cell) or (bool(cell) and is_missing(cell)) for cell in grid.cells(row))

    fullest = max(map(count, spread(0, len(grid), 12) + list(range(len(grid)))[-4:]), default=0)
    if fullest == 0:
        raise NoSpectraError(f"{grid.name} holds no table of numbers.")
    needed = max(min(fullest, 2), fullest / 2)
    start = next(row for row in range(len(grid)) if count(row) >= needed)
    # A title line such as "Range,350,2500" is narrower than the table, or has headings below it.
    for row in range(min(start + _HEADER_ROWS, len(grid) - 2), start, -1):
        if is_axis_name(grid.cell(row, 0)) and axis_label(grid.cell(row + 1, 0)):
            if not axis_label(grid.cell(row - 1, 0)) and not axis_label(grid.cell(start, 0)):
                return row if count(row) >= needed else row + 1
    widest = max(len(grid.cells(row)) for row in spread(start, len(grid), 4))
    while start < len(grid) - 1 and grid.width(start) < widest - 1:
        if (bands := find_bands(grid.cells(start), grid.name)) and len(bands.columns) > 2:
            break
        start += 1
    return start


def _aligned(grid: Grid, start: int) -> Grid:
    """Line the header up with its columns: R leaves out the heading of its row names."""
    for row in (start, start - 1):
        if row < 0 or row + 1 >= len(grid):
            continue
        if grid.cell(row, 0).startswith("#"):  # as numpy.savetxt writes a header
            first, _, rest = grid.rows[row].partition(JOINT)
            if first.strip() != "#" or grid.width(row) > grid.width(row + 1):
                keep = first.strip() != "#" and (row < start or first.startswith("# "))
                if keep or first.strip() == "#":
                    text = grid.rows[row].lstrip("# ") if keep else rest
                    grid = grid.with_row(row, text)
        headings, below = grid.cells(row), spread(row + 1, len(grid), 8)
        widths = [grid.width(other) - grid.width(row) for other in below]
        filled = max(len(grid.cells(other)) for other in below)
        if widths[0] == 1 == np.median(widths) and filled == len(headings) + 1:
            if len(headings) == 1 and not is_number(grid.cell(row + 1, 0)):
                continue
            if len(headings) == 1 and not is_count(_column_numbers(grid, row + 1, 0)):
                continue
            if is_id_name(headings[0]) and (any_number(grid.cell(row + 1, 1)) or 0) % 1:
                raise grid.error(row, "the rows have one cell more than this header; mend it.")
            return grid.with_row(row, JOINT + grid.rows[row])
    return grid


def _has_headings(grid: Grid, start: int) -> bool:
    """Whether the row above the numbers names most of their columns."""
    if start == 0:
        return False
    named = sum(map(bool, grid.cells(start - 1)))
    return named >= max(2, len(grid.cells(start)) - 1)


def _header_row(
    grid: Grid, start: int, header: bool | None, containing: str | None
) -> tuple[InRows, _Evidence]:
    """The row that best labels the bands: words above the numbers, or their own first row."""
    numbered = None
    for row in range(start - 1, max(start - _HEADER_ROWS, 0) - 1, -1):
        if grid.width(row) < len(grid.cells(start)) - 1:
            continue
        if bands := find_bands(grid.cells(row), grid.name, containing):
            if not bands.are_numbered:
                return InRows(grid, row, bands), _Evidence.STATED
            numbered = numbered or InRows(grid, row, bands)
    for row in range(start, min(start + 2, len(grid))):
        bands = find_bands(grid.cells(row), grid.name, containing)
        if bands is None:
            break
        found = InRows(grid, row, bands)
        if bands.are_numbered and not numbered and (len(bands.columns) > 2 or row == 0):
            numbered = found
            continue
        evidence = _header_evidence(found, bands, below_headings=numbered is not None)
        if numbered and evidence < _Evidence.CLEAR:
            break
        if header:
            return found, _Evidence.STATED
        if evidence > _Evidence.POSSIBLE or (evidence and not _has_headings(grid, start)):
            return found, evidence
        break
    return (numbered, _Evidence.CLEAR) if numbered else (InRows(grid, start, None), _Evidence.NONE)


def _header_evidence(found: InRows, bands: Bands, below_headings: bool) -> _Evidence:
    """Whether a row of numbers is the header rather than a spectrum."""
    grid, members = found.grid, set(bands.columns)
    headings = grid.cells(found.top)
    below = [grid.cells(row) for row in range(found.top + 1, min(found.top + 6, len(grid)))]
    others = _numbers(below, range(len(headings)))
    evidence = _axis_evidence(bands.positions, others[:, bands.columns])
    words = [(column, text) for column, text in enumerate(headings) if column not in members]
    if any(is_axis_name(text) for _, text in words) and (evidence or not below_headings):
        return _Evidence.STATED
    if below_headings:
        apart = bands.positions.min() > 3 * np.nanmax(np.abs(others[:, bands.columns]), initial=0)
        return evidence if apart and not any(text for _, text in words[:1]) else _Evidence.NONE
    if not all(is_number(headings[column]) for column in bands.columns):  # X1100, 1100 nm
        return _Evidence.STATED
    for column, text in words:
        heads_numbers = len(below) and np.isfinite(others[:, column]).all()
        is_word = not is_missing(text) and not is_number(text)
        if is_word and heads_numbers and (evidence or bands.positions.min() >= 1):
            return _Evidence.STATED
        if (evidence or is_word) and (text.lower() in ("id", "sample", "name") or not text):
            return _Evidence.STATED
        if evidence and is_id_name(text):
            return _Evidence.STATED
    return evidence


def _axis_column(grid: Grid, start: int, header: bool | None) -> tuple[InColumns | None, _Evidence]:
    """The column that is headed like an axis, or else the first that does not count the rows."""
    above = range(start, max(start - _HEADER_ROWS, 0) - 1, -1) if header is not False else ()
    for row in above:
        for column, text in enumerate(grid.cells(row)):
            if is_axis_name(text) and (top := _axis_top(grid, row + 1, column)) is not None:
                return InColumns(grid, top, column), _Evidence.STATED
    first = _numbers([grid.cells(start)], range(len(grid.cells(start))))[0]
    is_header = header and not _has_headings(grid, start)
    if is_header or (header is None and len(first) > 2 and is_count(first)):
        start += 1
    for column in (0, 1):
        if (top := _axis_top(grid, start, column)) is None:
            break
        positions = _column_numbers(grid, top, column)
        if column == 0 and is_count(positions) and grid.width(top) > 2:
            continue
        rows = [grid.cells(row) for row in range(top, min(top + 50, len(grid)))]
        others = _numbers(rows, range(column + 1, min(column + 6, grid.width(top)))).T
        return InColumns(grid, top, column), _axis_evidence(positions, others)
    top = _axis_top(grid, start, 0)
    return None if top is None else InColumns(grid, top, 0), _Evidence.NONE


def _axis_top(grid: Grid, start: int, column: int) -> int | None:
    """The first row of positions in a column, if they fill most of it from `start` on."""
    stop = min(start + _HEADER_ROWS, len(grid))
    top = next((row for row in range(start, stop) if axis_label(grid.cell(row, column))), None)
    if top is None:
        return None
    while top and grid.width(top - 1) == grid.width(top) and axis_label(grid.cell(top - 1, column)):
        if top == start and any(map(is_number, grid.cells(top - 1)[column + 1 :])):
            break
        if not all(map(is_missing, grid.cells(top - 1)[column + 1 :])):
            break
        top -= 1  # a band that is missing in every spectrum
    found = [axis_label(grid.cell(row, column)) for row in spread(top, len(grid), 20)]
    return top if 2 * sum(label is not None for label in found) > len(found) else None


def _columns_win(rows: InRows, along: _Evidence, columns: InColumns, down: _Evidence) -> bool:
    grid, bands = rows.grid, rows.bands
    positions = _column_numbers(grid, columns.top, columns.axis)
    heading = grid.cell(columns.top - 1, columns.axis) if columns.top else ""
    if bands is None or along <= _Evidence.POSSIBLE:
        headed = _has_headings(grid, columns.top)
        is_long = len(positions) >= grid.width(columns.top)
        if down == _Evidence.STATED or (is_id_name(heading) and headed):
            return down == _Evidence.STATED
        if down == _Evidence.CLEAR and (headed or is_long or (np.diff(positions) != 1).any()):
            return True
        if down != _Evidence.CLEAR and not (down and is_long and along == _Evidence.NONE):
            return False
    elif down == _Evidence.STATED:
        return bands.are_numbered or (
            not bands.has_units and _is_ordered(positions) and not is_count(positions)
        )
    elif down != _Evidence.CLEAR:
        return False
    elif columns.axis in bands.columns:  # the corner is a number too
        if bands.are_numbered or not bands.is_bare:
            return True
        if columns.top > rows.top:
            return False
    else:
        heading = grid.cell(rows.top, columns.axis)
        has_properties = len(grid.cells(rows.top)) - len(bands.columns) > columns.axis + 1
        names_bands = bands.labels[0].family[0].lower() in ("band", "channel")
        if is_id_name(heading) or bands.has_units or names_bands:
            return False
        if bands.are_numbered and not has_properties:
            return True
        if bands.is_bare and (has_properties or columns.axis or (heading and len(positions) < 50)):
            return False
        if (
            bands.is_bare
            and positions.min() < SMALLEST_WHOLE_POSITION
            and not (positions % 1).any()
        ):
            return False
    raise FormatError(
        f"{grid.name}: its spectra could run along the rows or down the columns (column "
        f"{columns.axis + 1} starts {positions[:3].tolist()}); pass samples='rows' or 'columns'."
    )


def _axis_evidence(positions: np.ndarray, others: np.ndarray) -> _Evidence:
    """How much numbers look like band positions, beside the series of values in `others`."""
    if len(positions) < 2 or not _is_ordered(positions):
        return _Evidence.NONE
    if positions.min() < _SHORTEST_MICROMETRES and positions.max() < SMALLEST_WHOLE_POSITION:
        return _Evidence.NONE
    is_large = np.median(positions) >= SMALLEST_WHOLE_POSITION
    stands_apart = positions.min() > 3 * np.nanmax(np.abs(others), initial=0)
    if is_large and (stands_apart or _is_even(positions)):
        return _Evidence.CLEAR
    if len(positions) >= 8:
        if _is_even(positions) and not any(map(_is_even, others)):
            return _Evidence.CLEAR
        if not any(map(_is_ordered, others)) and _is_steady(positions):
            return _Evidence.CLEAR
    return _Evidence.POSSIBLE


def _is_ordered(values: np.ndarray) -> bool:
    """Rising or falling, but for a few steps back where detectors overlap."""
    steps = np.diff(values)
    few_repeats = len(np.unique(values)) >= 0.9 * len(values)
    return few_repeats and max((steps > 0).sum(), (steps < 0).sum()) >= 0.9 * len(steps)


def _is_even(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return len(steps) > 1 and steps[0] != 0 and bool(np.allclose(steps, steps[0], 0.01, 0))


def _is_steady(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(np.mean(np.abs(np.diff(steps)) <= 0.5 * np.abs(steps[1:])) >= 0.8)


def _column_numbers(grid: Grid, top: int, column: int) -> np.ndarray:
    labels = (axis_label(grid.cell(row, column)) for row in range(top, min(top + 5000, len(grid))))
    return label_positions([label for label in labels if label])


def _numbers(rows: list[list[str]], columns: range) -> np.ndarray:
    """The numbers in these columns, and NaN for anything else."""
    found = [[any_number(row[at]) if at < len(row) else None for at in columns] for row in rows]
    return np.array(found, dtype=np.float64).reshape(len(rows), len(columns))
