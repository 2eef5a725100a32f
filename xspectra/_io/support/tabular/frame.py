"""Reading a plain table of laboratory values."""

import numpy as np
import pandas as pd

from ..errors import FormatError
from ..source import Source, read_bytes, unique_names
from ..text import decode_text
from .body import without_notes
from .cells import evident_decimal, is_missing, is_number, plain_text, typed_column
from .delimited import steady_separator, text_grid
from .grid import JOINT, Grid
from .headings import is_id_name
from .workbook import is_workbook, sheet_grids


def read_frame(source: Source) -> pd.DataFrame:
    """A CSV file or workbook as a DataFrame with a plain index and a column per heading.

    IDs such as 007 stay text, as does a column with any cell that is no number, such as "<0.1".
    """
    grid = _from_header(_only_grid(*read_bytes(source)))
    body = grid.take([row for row in range(1, len(grid)) if grid.rows[row] != grid.rows[0]])
    if not len(body):
        raise FormatError(f"{grid.name} has a header but no rows; it may be cut short.")
    body, headings = without_notes(body), grid.cells(0)
    if min(body.widths) == body.filled_width() == grid.width(0) + 1:  # R's row names
        headings.insert(0, "")
    width = max(len(headings), min(grid.width(0), body.filled_width()))
    body.require_width(width)
    headings += [""] * (width - len(headings))
    first = int(_are_units(body))
    rows = [row.split(JOINT) for row in body.rows[first:]]
    columns = [[row[column].strip() for row in rows] for column in range(width)]
    kept = [column for column in range(width) if headings[column] or any(columns[column])]
    names = unique_names(plain_text(headings[at]) or f"column_{at + 1}" for at in kept)
    decimal = evident_decimal(body.rows)
    return pd.DataFrame(
        {
            name: _column(grid.name, name, columns[at], decimal, not headings[at] and at == 0)
            for name, at in zip(names, kept, strict=True)
        }
    )


def _only_grid(raw: bytes, name: str) -> Grid:
    if not is_workbook(raw):
        text = decode_text(raw, name)
        return text_grid(text, name, steady_separator(text))
    grids = sheet_grids(raw, name, None, 0)
    tables = {title: grid for title, grid in grids.items() if len(grid) > 1 and grid.width(0) > 1}
    if len(tables) != 1:
        raise FormatError(
            f"{name} has tables in the sheets {list(tables)}, and one is needed; read it with "
            "pandas.read_excel(path, sheet_name=...), and pass the DataFrame."
        )
    return next(iter(tables.values()))


def _from_header(grid: Grid) -> Grid:
    """The grid without the titles above its header."""
    lengths = [len(grid.cells(row)) for row in range(len(grid))]
    usual = np.median([length for length in lengths if length > 1] or [2])
    full = [
        row
        for row, length in enumerate(lengths)
        if (length >= usual or (length == usual - 1 > 1 and grid.width(row) == length))
        and not grid.cell(row, 0).startswith("# ")
    ]
    if not full:
        raise FormatError(f"{grid.name} holds no table of two or more columns.")
    top = full[0]
    for row in full[1:30]:  # "Operator,Kim" is as wide as a narrow table
        cells = grid.cells(row)
        is_apart = grid.lines[row] > grid.lines[row - 1] + 1 or grid.cell(top, 0).endswith(":")
        is_fuller = lengths[row] > lengths[top] and is_id_name(cells[0])
        if (is_apart or is_fuller) and not any(
            is_number(cell) or is_missing(cell) for cell in cells
        ):
            top = row
        if is_id_name(grid.cell(top, 0)):
            break
    return grid.take(range(top, len(grid)))


def _are_units(body: Grid) -> bool:
    """Whether the first row names no sample, and has words above the numbers."""
    name, *cells = body.cells(0)
    is_unnamed = name.lower().strip("()[]") in ("", "-", "unit", "units")
    above_numbers = len(body) > 1 and any(map(is_number, body.cells(1)[1:]))
    return is_unnamed and above_numbers and not any(map(is_number, cells))


def _column(
    file: str, name: str, cells: list[str], decimal: str | None, is_row_name: bool
) -> np.ndarray:
    is_label = is_row_name or is_id_name(name)
    values = typed_column(cells, decimal or ".", is_label=is_label)
    if values.dtype.kind == "f" and decimal is None and any("," in cell for cell in cells):
        raise FormatError(
            f"{file}: the commas in the column {name!r} could mark decimals or thousands; read "
            "it with pandas.read_csv(path, decimal=...), and pass the DataFrame."
        )
    if values.dtype.kind != "U":
        return values
    absent = [
        not cell or (not is_label and cell.upper() in ("NA", "N/A", "#N/A")) for cell in cells
    ]
    return np.where(absent, np.array(None), values.astype(object))
