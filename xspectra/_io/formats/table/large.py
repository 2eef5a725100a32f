"""What the first part of a large text file settles: that it is no table, or its layout."""

import os
import re
import warnings
from dataclasses import dataclass, replace

import xarray as xr

from ...support.errors import FormatError
from ...support.source import Source
from ...support.tabular.bulk import Bulk, IrregularError
from ...support.tabular.delimited import text_grid
from ...support.tabular.spectra import Options, grid_spectra
from ...support.tabular.start import NoSpectraError
from ...support.tabular.workbook import is_workbook
from ...support.text import decode_head, decode_text, refuse_binary

_WORTH_BULK = 4 * 2**20
_WORTH_A_LOOK = 64 * 2**20
_FIRST_LINES, _FEWEST_BYTES, _MOST_BYTES = 100, 2**18, 8 * 2**20
# So many numbers in the last line are a table, without a closer look.
_DECIMAL_CELL, _MANY_DECIMALS = re.compile(r"[\t;, ]-?\d+[.,]\d+(?=[\t;, ])"), 200


@dataclass(frozen=True)
class LargeText:
    options: Options
    encoding: str | None
    sep: str | None
    skiprows: int

    def refuse_unread(self, source: Source) -> None:
        """Raise the error that the first part of a huge file already shows."""
        if not isinstance(source, str | os.PathLike):
            return
        name = os.path.expanduser(os.fsdecode(source))
        if not os.path.isfile(name) or os.path.getsize(name) < _WORTH_A_LOOK:
            return
        with open(name, "rb") as file:
            head = file.read(_MOST_BYTES)
        if is_workbook(head):
            return
        head = head[: self._first_part(head) + 4]  # which ends a line in UTF-32 too
        text = re.sub(r"\r\n?", "\n", decode_head(head))
        refuse_binary(text, name)
        lines = text.count("\n")
        if self.skiprows and lines < self.skiprows + _FIRST_LINES:
            return
        text = text[: text.rfind("\n") + 1] or text[:_FEWEST_BYTES]
        if len(_DECIMAL_CELL.findall(text[text.rfind("\n", 0, -1) + 1 :])) > _MANY_DECIMALS:
            return
        if not lines:
            raise NoSpectraError(f"{name} is no table: its first {len(head):,} bytes end no line.")
        # Only the layout counts here: the encoding and the choice of block need the whole file.
        options = replace(self.options, bands=None, units=None, block=0)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                grid_spectra(text_grid(text, name, self.sep, self.skiprows), options)
        except FormatError as error:
            line = re.match(r", line (\d+):", str(error).removeprefix(name))
            is_unchosen = self.options.bands is not None
            if not is_unchosen and (
                isinstance(error, NoSpectraError) or (line and int(line[1]) < lines / 2)
            ):
                raise type(error)(f"{error} Only its first {lines:,} lines were read.") from None

    def in_bulk(self, raw: bytes, name: str) -> xr.DataArray | None:
        """The spectra, if they are many rows of UTF-8 that all look like the first ones."""
        if len(raw) < _WORTH_BULK or self.encoding is not None:
            return None
        head = raw[: self._first_part(raw)]
        if len(head) == len(raw) or head[-1:] != b"\n" or b"\0" in head:
            return None
        try:
            head.decode()
            grid = text_grid(decode_text(head, name), name, self.sep, self.skiprows)
            return grid_spectra(grid, self.options, Bulk(raw, len(head)))
        except (IrregularError, ValueError):  # reading line by line names the cause
            return None

    def _first_part(self, raw: bytes) -> int:
        """The length of enough whole lines to show the layout."""
        end = 0
        for _ in range(self.skiprows + _FIRST_LINES):
            if not (end := raw.find(b"\n", end, _MOST_BYTES) + 1):
                return _MOST_BYTES
        return raw.find(b"\n", max(end, _FEWEST_BYTES) - 1, _MOST_BYTES) + 1 or _MOST_BYTES
