"""The cells of an Excel workbook's sheets."""

import io
import re
import warnings
from typing import Any

from ...._advice import option
from ...._extras import require
from ..errors import FormatError
from .cells import guarded
from .grid import JOINT, Grid, trimmed

_ZIP = b"PK\x03\x04"
_OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PART = re.compile(rb"\[Content_Types\]\.xml|_rels/\.rels|docProps/|xl/")


def is_xlsx(head: bytes) -> bool:
    """Return whether a file that starts with these bytes is an Excel workbook."""
    return head.startswith(_ZIP) and _WORKBOOK_PART.search(head) is not None


def is_workbook(raw: bytes) -> bool:
    """Return whether the bytes can only be meant as a workbook, readable or not."""
    return raw.startswith((_ZIP, _OLD_OR_LOCKED))


def sheet_grids(raw: bytes, name: str, sheet: str | int | None, skiprows: int) -> list[Grid]:
    """Return the cells of the sheet asked for, or else of every visible sheet that has any."""
    if raw.startswith(_OLD_OR_LOCKED):
        raise FormatError(f"{name} is an old (.xls) or locked workbook; save it as .xlsx or CSV.")
    openpyxl = require("openpyxl", "excel")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            pages = openpyxl.load_workbook(
                io.BytesIO(raw), read_only=True, data_only=True
            ).worksheets
            grids = [
                _grid(page, f"{name} (sheet {page.title!r})", skiprows)
                for position, page in enumerate(pages)
                if sheet in (page.title, position)
                or (sheet is None and page.sheet_state == "visible")
            ]
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own
        raise FormatError(f"{name} is damaged or is not an xlsx workbook: {error!r}.") from error
    if sheet is not None and not grids:
        titles = [page.title for page in pages]
        raise ValueError(option("sheet", sheet) + f" is not in {name}; choose from {titles}.")
    return [grid for grid in grids if len(grid)]


def _grid(page: Any, name: str, skiprows: int) -> Grid:
    page.reset_dimensions()  # some programs state a wrong size
    found = {
        number: row
        for number, cells in enumerate(page.iter_rows(), 1)
        if number > skiprows and (row := trimmed(JOINT.join(map(_text, cells))))
    }
    joints = max((row.count(JOINT) for row in found.values()), default=0)
    rows = [row + JOINT * (joints - row.count(JOINT)) for row in found.values()]
    return Grid(name, rows, list(found), sheet=page.title)


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # an ID that is shown as 007
    if isinstance(value, str):
        value = value.replace("_x005F_", "_")  # openpyxl undoes this escape in shared strings only
        # A workbook needs no guard against formulas, so a leading apostrophe is the user's.
        value = guarded(value) if value.startswith("'") else value
    return "" if value is None else str(value).replace(JOINT, "")
