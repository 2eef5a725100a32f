"""Writing rows as delimited text or as a workbook, with text that stays text."""

import datetime
import math
import os
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...._extras import require
from ...support.atomic import replacing
from ...support.tabular.cells import guarded

# Some rows of a table: its named columns, and the block of numbers to their right.
Part = tuple[list[tuple[str, np.ndarray]], np.ndarray]

_SHEET_ROWS, _SHEET_COLUMNS, _CELL_CHARACTERS = 1_048_576, 16_384, 32_767
_SHEET_WHOLE = 10**15  # Excel rounds longer numbers
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_text(
    path: str | os.PathLike[str], bands: list[str], parts: Iterable[Part], sep: str, decimal: str
) -> None:
    headings = [_quoted(name) if sep in name else name for name in bands]
    with replacing(path) as temporary, open(temporary, "w", encoding="utf-8") as file:
        for columns, block in parts:
            if file.tell() == 0:
                file.write(sep.join([*(_quoted(name) for name, _ in columns), *headings]) + "\n")
            texts = [_cells(column, decimal) for _, column in columns]
            for row, *cells in zip(block, *texts, strict=True):
                file.write(sep.join([*cells, _numbers(row, sep, decimal)] if bands else cells))
                file.write("\n")


def _numbers(values: np.ndarray, sep: str, decimal: str) -> str:
    if values.dtype.kind == "b":
        values = values.astype(np.int8)
    # Python's repr is quicker, but would give a float32 the 17 digits of a float64.
    is_short = values.dtype.kind == "f" and values.dtype.itemsize < 8
    text = sep.join(map(str, values) if is_short else map(repr, values.tolist()))
    return text.replace("nan", "NaN").replace("inf", "Inf").replace(".", decimal)


def _cells(column: np.ndarray, decimal: str) -> list[str]:
    if column.dtype.kind in "fiu":
        return _numbers(column, "\n", decimal).splitlines()
    if column.dtype.kind == "b":
        return ["TRUE" if flag else "FALSE" for flag in column]
    if column.dtype.kind == "M":
        times = pd.DatetimeIndex(column).astype(str)
        return ["NaN" if pd.isna(time) else _quoted(time) for time in times]
    return [
        _cells(np.array([item]), decimal)[0] if _is_number(item) else _quoted(_as_text(item))
        for item in column
    ]


def _is_number(item: Any) -> bool:
    """Whether an item of a mixed column is a number, unlike the NaN that marks missing text."""
    return np.isscalar(item) and np.asarray(item).dtype.kind in "fiub" and not pd.isna(item)


def _as_text(item: Any) -> str:
    if isinstance(item, bytes):
        return item.decode("utf-8", "replace")
    return "" if pd.isna(item) is True else str(item)


def _quoted(text: str) -> str:
    return '"' + guarded(text).replace('"', '""') + '"'


def check_sheet_size(rows: int, columns: int) -> None:
    if rows + 1 > _SHEET_ROWS or columns > _SHEET_COLUMNS:
        raise ValueError(
            f"The table has {rows + 1:,} rows and {columns:,} columns, and an Excel sheet holds "
            f"{_SHEET_ROWS:,} and {_SHEET_COLUMNS:,}. Select fewer, or write CSV or netCDF."
        )


def write_sheet(path: str | os.PathLike[str], bands: list[str], parts: Iterable[Part]) -> None:
    book = require("openpyxl", "excel").Workbook(write_only=True)
    with replacing(path) as temporary:
        sheet = book.create_sheet("spectra" if bands else "table")
        sheet.freeze_panes = "B2"
        try:
            for number, (columns, block) in enumerate(parts):
                if number == 0:
                    headings = [*(name for name, _ in columns), *bands]
                    sheet.append([_sheet_cell(sheet, heading) for heading in headings])
                numbers = block.astype(np.int8) if block.dtype.kind == "b" else block
                for row, *items in zip(numbers, *(column for _, column in columns), strict=True):
                    sheet.append([_sheet_cell(sheet, item) for item in (*items, *row)])
        finally:
            book.save(temporary)  # only saving removes openpyxl's own temporary file


def _sheet_cell(sheet: Any, item: Any) -> Any:
    if isinstance(item, float | np.floating):
        if math.isfinite(item):  # given a float, openpyxl would round it to 16 digits
            return _typed_cell(sheet, str(item), "n")
        return None if math.isnan(item) else _typed_cell(sheet, "Inf" if item > 0 else "-Inf", "s")
    if isinstance(item, bool | np.bool_):
        return bool(item)
    if _is_number(item) and abs(int(item)) < _SHEET_WHOLE:
        return int(item)
    if isinstance(item, np.datetime64 | datetime.datetime) and not pd.isna(item):
        item = pd.Timestamp(item)
        if item.tz is None and item.year > 1900 and item == item.floor("ms"):
            return item.to_pydatetime()
    text = _as_text(item)
    if len(text) > _CELL_CHARACTERS or _NOT_XML.search(text):
        raise ValueError(
            f"An Excel cell cannot hold {text[:40]!r}: it has a control character, or over "
            f"{_CELL_CHARACTERS:,} characters. Mend that text, or write CSV or netCDF."
        )
    if not text:
        return None
    # In a workbook, _x0041_ stands for "A". Its underscore is escaped to keep such a text whole.
    cell = _typed_cell(sheet, _LIKE_AN_ESCAPE.sub("_x005F_", text), "s")
    if guarded(text) != text:
        cell.quotePrefix = True  # so that it stays text when someone edits the cell
    return cell


def _typed_cell(sheet: Any, text: str, kind: str) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, text)
    cell.data_type = kind
    return cell
