"""Reading a plain table of laboratory values, which has properties but no spectra."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...._advice import Advice
from ...._checks import warn
from ...._model.band_names import is_count
from ..errors import FormatError
from ..source import Source, read_bytes, unique_names
from ..text import decode_text
from .cells import is_number, is_word
from .delimited import steady_separator, text_grid
from .grid import Grid
from .headings import TOTAL, is_id_name
from .layout import TableLayout
from .proposers.proposal import line_span
from .reading import StatedCells
from .sniffing import sniff_decimal
from .table import NamedColumns
from .workbook import is_workbook, sheet_grids

# The headings that R and pandas leave above their row numbers, once or twice saved.
_ROW_NUMBERS = re.compile(r"column_1|X|X1|\.\.\.1")
_STATE_THE_DECIMAL = Advice(
    "read it with pandas.read_csv(path, decimal=..., thousands=...), and pass the DataFrame",
    "save it again without thousands separators",
)


def read_frame(source: Source) -> pd.DataFrame:
    """Return a CSV file or workbook as a DataFrame with a plain index and a column per heading.

    IDs such as 007 stay text, as does a column with any cell that is no number, such as "<0.1".
    The row numbers that R and pandas save before the first column are left out.
    """
    grid = _only_grid(*read_bytes(source))
    layout = _propose_layout(grid)
    decimal, doubts = sniff_decimal(StatedCells(grid, layout).body, _STATE_THE_DECIMAL)
    for doubt in doubts:
        warn(doubt)
    columns = _without_row_numbers(StatedCells(grid, replace(layout, decimal=decimal)).properties())
    names = unique_names(name for name, _ in columns)
    return pd.DataFrame(
        {key: _with_gaps(name, values) for key, (name, values) in zip(names, columns, strict=True)}
    )


def _only_grid(raw: bytes, name: str) -> Grid:
    if not is_workbook(raw):
        text = decode_text(raw, name)
        return text_grid(text, name, steady_separator(text))
    grids = [
        grid for grid in sheet_grids(raw, name, None, 0) if len(grid) > 1 and grid.width(0) > 1
    ]
    if len(grids) != 1:
        raise FormatError(
            f"{name} has tables in the sheets {[grid.sheet for grid in grids]}, and one is needed; "
            + Advice(
                "read it with pandas.read_excel(path, sheet_name=...), and pass the DataFrame.",
                "save that sheet as a file of its own.",
            )
        )
    return grids[0]


def _propose_layout(grid: Grid) -> TableLayout:
    """Take every column under the header for a property."""
    top = _header_row(grid)
    rows = [
        row
        for row in range(top + 1, len(grid))
        if grid.rows[row] != grid.rows[top]
        if not grid.rows[row].startswith("#") or any(map(is_number, grid.cells(row)))
    ]
    if not rows:
        raise FormatError(f"{grid.name} has a header but no rows; it may be cut short.")
    while len(rows) > 1 and _is_note(grid, rows[-1], grid.width(rows[0])):
        note = rows.pop()
        warn(
            f"{grid.name}, line {grid.lines[note]}: {grid.cell(note, 0)[:60]!r} was left "
            "out as a note. If it is a sample, give it values or another name."
        )
    body = grid.take(rows)
    has_row_names = min(body.widths) == body.usual_width() == grid.width(top) + 1
    return TableLayout(
        lines=line_span(grid, rows[1:] if _are_units(body) else rows),
        columns="",
        header=str(grid.lines[top]),
        properties="1-",
        short_header=grid.lines[top] if has_row_names else None,
    )


def _header_row(grid: Grid) -> int:
    """Return the row of headings, below any titles."""
    lengths = [grid.filled(row) for row in range(len(grid))]
    usual = np.median([length for length in lengths if length > 1] or [2])

    def is_full(row: int) -> bool:
        lacks_corner = lengths[row] == grid.width(row) == usual - 1 > 1
        return (lengths[row] >= usual or lacks_corner) and not grid.cell(row, 0).startswith("# ")

    full = list(filter(is_full, range(len(grid))))
    if not full:
        raise FormatError(f"{grid.name} holds no table of two or more columns.")
    # A title such as "Operator,Kim" is as wide as a narrow table, so a later row may be better.
    top = full[0]
    for row in full[1:30]:
        cells = grid.cells(row)
        follows_a_title = grid.is_set_apart(row) or grid.cell(top, 0).endswith(":")
        is_fuller = sum(map(bool, cells)) > sum(map(bool, grid.cells(top))) and is_id_name(cells[0])
        if (follows_a_title or is_fuller) and all(map(is_word, cells)):
            top = row
        if is_id_name(grid.cell(top, 0)):
            break
    return top


def _is_note(grid: Grid, row: int, width: int) -> bool:
    """Return whether a last row is a total or a line of prose, and no sample cut short."""
    first = grid.cell(row, 0)
    may_be_cut = grid.ends_abruptly and row == len(grid) - 1
    is_empty_sample = grid.width(row) >= width and first.count(" ") < 2
    is_prose = grid.filled(row) == 1 and not (may_be_cut or is_empty_sample or is_number(first))
    return is_prose or TOTAL.fullmatch(first) is not None


def _are_units(body: Grid) -> bool:
    """Return whether the first row names no sample, and has words above the numbers."""
    name, *cells = body.cells(0)
    is_unnamed = name.lower().strip("()[]") in ("", "-", "unit", "units")
    above_numbers = len(body) > 1 and any(map(is_number, body.cells(1)[1:]))
    return is_unnamed and above_numbers and not any(map(is_number, cells))


def _without_row_numbers(columns: NamedColumns) -> NamedColumns:
    """Leave out a first column of saved row numbers, if the next one can be the key instead."""
    if len(columns) < 2:
        return columns
    (name, numbers), (next_name, keys) = columns[:2]
    if not _ROW_NUMBERS.fullmatch(name) or numbers.dtype.kind != "i":
        return columns
    # After sorting or subsetting they do not count any more, and could be IDs themselves.
    are_counted = is_count(numbers)
    is_key = is_id_name(next_name) or (are_counted and len(columns) > 2) or keys.dtype.kind == "U"
    is_unique = len(set(keys.tolist())) == len(keys)
    has_other_ids = are_counted and any(is_id_name(other) for other, _ in columns[1:])
    return (
        columns[1:]
        if has_other_ids or (is_key and is_unique and keys.dtype.kind != "f")
        else columns
    )


def _with_gaps(name: str, values: np.ndarray) -> np.ndarray:
    """Mark the empty cells of a text column as missing. Among IDs, "NA" may be a name."""
    if values.dtype.kind != "U":
        return values
    is_label = is_id_name(name) or name == "column_1"
    absent = np.isin(np.char.upper(values), [""] if is_label else ["", "NA", "N/A", "#N/A"])
    return np.where(absent, np.array(None), values.astype(object))
