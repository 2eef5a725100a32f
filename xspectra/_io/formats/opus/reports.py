"""The reference values and predictions that OPUS stores in reports beside a spectrum.

A report holds a table, and perhaps further tables below it. Each starts with parameters: NLN rows
of SRC bytes from offset SIZ, and for each of NCO columns its offset (F00), type (T00) and title
(S00). The library's own reader trusts these sizes, so the cells are read here.
"""

import struct
from typing import Any

import numpy as np

from ...._checks import warn
from ...support.instruments.binary import plain_text
from ...support.instruments.blocks import SampleProperty
from .parameters import read_parameters

_NUMBER_TYPES = {5: "<f4", 6: "<f8"}
_TEXT_TYPE = 1000  # plus the text's length
_MOST_ROWS = 1000
_REPORT_HEADER_BYTES = 12


def report_properties(raw: bytes, name: str) -> list[SampleProperty]:
    """Return the reference values or predictions in a report; most reports hold neither."""
    try:
        start = read_parameters(raw[_REPORT_HEADER_BYTES:]).get("f00")
        if start is None:
            return []
        main = _ReportTable(raw[start:])
        below = [main.parameters[f"g{at:02}"] for at in range(main.parameters.get("sub", 0))]
        tables = [main, *(_ReportTable(raw[start + offset :]) for offset in below)]
        return _reference_values(main) + [one for table in tables for one in _predictions(table)]
    except (KeyError, TypeError, ValueError, struct.error):
        warn(f"{name} has a report that cannot be read, so any reference values in it are lost.")
        return []


class _ReportTable:
    """One table of a report, whose columns are read on demand."""

    def __init__(self, raw: bytes) -> None:
        self._raw = raw
        self.parameters = read_parameters(raw)
        columns = range(min(self.parameters.get("nco", 0), 100))
        self.titles = [str(self.parameters.get(f"s{at:02}", "")).lower() for at in columns]
        self.types = [self.parameters[f"t{at:02}"] for at in columns]

    def column(self, at: int) -> list[Any]:
        """Return the texts or numbers of a column."""
        rows, row_bytes = self.parameters["nln"], self.parameters["src"]
        if rows > _MOST_ROWS or self.parameters["siz"] + rows * row_bytes > len(self._raw):
            raise ValueError("The table is longer than its report.")
        first = self.parameters["siz"] + self.parameters[f"f{at:02}"]
        starts, kind = [first + row * row_bytes for row in range(rows)], self.types[at]
        if kind > _TEXT_TYPE:
            return [plain_text(self._raw[start : start + kind - _TEXT_TYPE]) for start in starts]
        # Through text, so that 13.8 stored as float32 is 13.8 and not 13.80000019.
        return [float(str(np.frombuffer(self._raw, _NUMBER_TYPES[kind], 1, s)[0])) for s in starts]

    def titled(self, *titles: str) -> list[Any]:
        """Return the first column that has one of these titles, or an empty list."""
        found = [at for at, title in enumerate(self.titles) if title in titles]
        return self.column(found[0]) if found else []


def _reference_values(table: _ReportTable) -> list[SampleProperty]:
    """Read a table of component, unit and value. Its titles are in the user's language."""
    types = table.types
    if len(types) != 3 or min(types[:2]) <= _TEXT_TYPE or types[2] not in _NUMBER_TYPES:
        return []
    if "prediction" in table.titles:
        return []
    rows = zip(*map(table.column, range(3)), strict=True)
    return [SampleProperty(component, value, units) for component, units, value in rows]


def _predictions(table: _ReportTable) -> list[SampleProperty]:
    """Read the results of Quant methods, which must not be mistaken for laboratory values."""
    values = table.titled("prediction")
    if not values:
        return []
    components = table.titled("component_name", "component")
    units = table.titled("component_unit", "unit") or [""] * len(values)
    return [
        SampleProperty(f"{component}_predicted", value, str(unit))
        for component, value, unit in zip(components, values, units, strict=False)
    ]
