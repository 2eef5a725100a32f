"""Tables of spectra: delimited text and Excel workbooks."""

from ...support.format import Format
from .reader import read_table
from .workbook import is_xlsx

_EXTENSIONS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")

FORMAT = Format("table", read_table, lambda head, path: is_xlsx(head), _EXTENSIONS)
