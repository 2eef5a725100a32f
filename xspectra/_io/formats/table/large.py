"""Large text files, whose first lines show their layout or that they are no table."""

import os
import re
from dataclasses import replace

import xarray as xr

from ...support.errors import FormatError
from ...support.source import Source
from ...support.tabular.bulk import Bulk, IrregularError
from ...support.tabular.delimited import text_grid
from ...support.tabular.layout import TableLayout
from ...support.tabular.options import TableOptions
from ...support.tabular.reading import read_spectra
from ...support.tabular.sniffing import sniff_grid
from ...support.tabular.table import NoSpectraError
from ...support.tabular.workbook import is_workbook
from ...support.text import decode_head, decode_text, refuse_binary

_WORTH_BULK = 4 * 2**20
_WORTH_A_LOOK = 64 * 2**20
_FIRST_LINES, _FEWEST_BYTES, _MOST_BYTES = 100, 2**18, 8 * 2**20
# So many numbers in the last line are a table, without a closer look.
_DECIMAL_CELL, _MANY_DECIMALS = re.compile(r"[\t;, ]-?\d+[.,]\d+(?=[\t;, ])"), 200


def refuse_unread(source: Source, options: TableOptions) -> None:
    """Refuse a huge file whose first lines show no spectra, without reading the rest."""
    name = os.path.expanduser(os.fsdecode(source)) if isinstance(source, str | os.PathLike) else ""
    if not os.path.isfile(name) or os.path.getsize(name) < _WORTH_A_LOOK:
        return
    with open(name, "rb") as file:
        head = file.read(_MOST_BYTES)
    if is_workbook(head):
        return
    head = head[: _first_part(head, options.skiprows) + 4]  # 4 bytes end a line in UTF-32 too
    text = re.sub(r"\r\n?", "\n", decode_head(head))
    refuse_binary(text, name)
    lines = text.count("\n")
    text = text[: text.rfind("\n") + 1] or text[:_FEWEST_BYTES]
    last_line = text[text.rfind("\n", 0, -1) + 1 :]
    is_all_skipped = options.skiprows and lines < options.skiprows + _FIRST_LINES
    if is_all_skipped or len(_DECIMAL_CELL.findall(last_line)) > _MANY_DECIMALS:
        return
    if not lines:
        raise NoSpectraError(f"{name} is no table: its first {len(head):,} bytes end no line.")
    try:
        grid = text_grid(text, name, options.sep, options.skiprows)
        sniff_grid(grid, replace(options, bands=None, units=None, block=0))
    except NoSpectraError as error:
        raise NoSpectraError(str(error) + f" Only its first {lines:,} lines were read.") from None
    except FormatError:
        return  # the whole file may settle what its first lines leave open


def read_in_bulk(
    raw: bytes, name: str, options: TableOptions, layout: TableLayout | None
) -> xr.DataArray | None:
    """Read many rows of UTF-8 that all look like the first ones. Return None for any other file."""
    is_plain_text = options.encoding in (None, "utf-8") and options.sheet is None
    if len(raw) < _WORTH_BULK or not is_plain_text or options.block or is_workbook(raw):
        return None
    head = raw[: _first_part(raw, options.skiprows)]
    if len(head) == len(raw) or head[-1:] != b"\n" or b"\0" in head:
        return None
    try:
        grid = text_grid(decode_text(head, name, "utf-8"), name, options.sep, options.skiprows)
        notes: list[str] = []
        if layout is None:
            sniffed = sniff_grid(grid, options)
            layout, notes = sniffed.layout, sniffed.notes
        has_header = bool(layout.axis or layout.header)
        if layout.orientation != "rows" or not has_header or not layout.lines.endswith("-"):
            return None
        return read_spectra(grid, layout, notes, Bulk(raw, len(head)))
    except (IrregularError, ValueError):  # reading line by line names the cause
        return None


def _first_part(raw: bytes, skiprows: int) -> int:
    """Return the length of enough whole lines to show the layout."""
    end = 0
    for _ in range(skiprows + _FIRST_LINES):
        if not (end := raw.find(b"\n", end, _MOST_BYTES) + 1):
            return _MOST_BYTES
    return raw.find(b"\n", max(end, _FEWEST_BYTES) - 1, _MOST_BYTES) + 1 or _MOST_BYTES
