"""Deciding which way a table's spectra run, and which row or column holds the axis."""

import numpy as np

from ..errors import FormatError
from .axis_column import axis_column, columns_win
from .cells import is_missing, is_number
from .evidence import (
    Evidence,
    axis_evidence,
    contrast_evidence,
    is_same_axis,
    stands_apart,
)
from .grid import Grid
from .headings import (
    SMALLEST_WHOLE_POSITION,
    Bands,
    corner_units,
    find_bands,
    is_axis_name,
    is_id_name,
)
from .layouts import TALL, InColumns, InRows, leading_numbers
from .start import HEADER_ROWS, NoSpectraError, has_headings, table_start, with_sparse_rows


def find_layout(
    grid: Grid, samples: str | None, header: bool | None, containing: str | None
) -> InRows | InColumns:
    """Weigh the evidence for an axis along a row against that for an axis down a column."""
    grid, start = table_start(grid)
    if samples == "columns":
        if columns := axis_column(grid, start, header):
            return columns
        raise NoSpectraError(f"{grid.name} has no column of wavelengths or wavenumbers.")
    rows = InRows(grid, start) if header is False else _header_row(grid, start, header, containing)
    if containing is not None and rows.bands is None:
        raise ValueError(f"bands={containing!r} is in no band's name in {grid.name}.")
    if samples is None and containing is None and (columns := axis_column(grid, start, header)):
        verdict = columns_win(rows, columns)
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
    is_tall = len(grid) - start >= TALL and not has_headings(grid, start)
    if samples is None and is_tall and leading_numbers(grid, start, TALL).shape[1] == 2:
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
    values = leading_numbers(grid, row + 1, 5)[:, bands.columns]
    is_unnamed = bands.columns[0] == 0 or not corner or is_id_name(corner)
    is_clear = axis_evidence(bands.positions, values) == Evidence.CLEAR
    return is_unnamed and is_clear and len(values) > 0 and stands_apart(bands.positions, values)


def _header_evidence(grid: Grid, row: int, bands: Bands) -> Evidence:
    """How sure it is that a row of numbers is the header rather than a spectrum."""
    headings, members = grid.cells(row), set(bands.columns)
    if sum(is_number(headings[column]) for column in members) < len(members) / 2:  # X1100, 1100 nm
        return Evidence.STATED
    below = leading_numbers(grid, row + 1, 5)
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
