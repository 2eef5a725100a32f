"""Tables of spectra: delimited text and Excel workbooks."""

from ...support.format import Format
from ...support.tabular.workbook import is_xlsx
from .reader import read_table

_EXTENSIONS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")

FORMAT = Format("table", read_table, lambda head, path: is_xlsx(head), _EXTENSIONS)
