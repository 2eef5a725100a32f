"""Tables of spectra: delimited text and Excel workbooks."""

from .reader import read_table
from .workbook import is_xlsx

__all__ = ["is_xlsx", "read_table"]
