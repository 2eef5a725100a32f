"""The public description of a table: where its values, axis, labels and properties lie."""

import re
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

import numpy as np

from .... import _checks
from ...._model.units import stated_units

_PIECE = re.compile(r"([1-9]\d*)(?:(-)([1-9]\d*)?(?: by ([1-9]\d*))?)?")
_SPANS = ("lines", "columns", "header", "properties", "band_properties", "deviations")
_SEPARATOR_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces"}
_ORIENTATIONS = {
    "rows": "a spectrum in each row",
    "columns": "a spectrum in each column",
    "long": "a row for each sample and band",
}


@dataclass(frozen=True, repr=False)
class TableLayout:
    """Where a table keeps its spectra, so that :func:`read_table` has nothing to guess.

    :func:`sniff_table` returns the layout of a file. Its repr can be pasted as code and edited,
    and ``str(layout)`` says the same in words.

    Lines and columns are counted from 1, as an editor or a spreadsheet shows them. Several are
    written like the pages to print: ``"2-5,8"``, ``"3-"`` (to the end) or ``"2-10 by 2"``. A
    number, a range or a list will do too. Blank lines are passed over, and so is whatever the
    layout does not mention.

    Parameters
    ----------
    orientation : {"rows", "columns", "long"}, default "rows"
        Whether each spectrum is a row or a column, or each row holds one band of one sample.
    sep : str, optional
        The character between cells; ``" "`` stands for any run of spaces and tabs. By default, a
        comma.
    decimal : {".", ","}, optional
        The decimal mark. By default, a point.
    encoding : str, optional
        By default UTF-8, UTF-16, UTF-32 or CP1252, as the bytes show.
    sheet : str or int, optional
        Name or 0-based position of a workbook's sheet.
    lines, columns : str
        The lines and the columns that hold the values.
    axis : int, optional
        The line of band positions if the spectra are rows, and otherwise their column. Without
        it, band numbers serve.
    header : str, optional
        The lines that name the columns. The first that has a name for a column counts. If the
        spectra are rows, the default is the line of the axis.
    labels : int, optional
        The column that labels the samples, or their line if the spectra are columns.
    properties : str, optional
        The columns of sample properties, or their lines if the spectra are columns. In a long
        table, the rows that agree in `labels` and `properties` make one spectrum.
    band_properties : str, optional
        The columns that describe the bands, such as ``fwhm``, or their lines if the spectra are
        rows.
    deviations : str, optional
        A column of standard deviations for each column of values.
    pairs : bool, default False
        Whether each value has its position in the cell before it, as in X,Y,X,Y. This takes the
        place of `axis`.
    short_header : int, optional
        A line of headings that lacks its first cell, as R's ``write.table`` writes it.
    names : tuple of str, optional
        A name for every column, to use in place of a header.
    units : str, optional
        The unit of the band positions.

    Examples
    --------
    >>> import io
    >>> import xspectra as xs
    >>> text = b"plot;2019;1100;1102\\n501;12,5;0,31;0,32\\n502;8,0;0,41;0,43\\n"
    >>> layout = xs.TableLayout(
    ...     "rows", sep=";", decimal=",", lines="2-", columns="3-", axis=1, labels=1, properties=2
    ... )
    >>> soil = xs.read_table(io.BytesIO(text), layout=layout)
    >>> soil.wavelength.values.tolist(), soil["2019"].values.tolist()
    ([1100.0, 1102.0], [12.5, 8.0])
    """

    __module__ = "xspectra"

    orientation: str = "rows"
    _: KW_ONLY
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    lines: str
    columns: str
    axis: int | None = None
    header: str = ""
    labels: int | None = None
    properties: str = ""
    band_properties: str = ""
    deviations: str = ""
    pairs: bool = False
    short_header: int | None = None
    names: tuple[str, ...] = ()
    units: str | None = None

    def __post_init__(self) -> None:
        _checks.choice("orientation", self.orientation, *_ORIENTATIONS)
        check_dialect(self.sep, self.decimal)
        plain: dict[str, Any] = {name: _checked_span(name, getattr(self, name)) for name in _SPANS}
        for name in ("axis", "labels", "short_header"):
            number = getattr(self, name)
            plain[name] = None if number is None else _checks.integer(name, number, 1)
        plain["pairs"] = _checks.flag("pairs", self.pairs)
        plain["names"] = tuple(map(str, self.names))
        plain["units"] = stated_units(self.units)
        for name, value in plain.items():
            object.__setattr__(self, name, value)
        if self.orientation == "long" and not self.has_axis:
            raise ValueError("A long table needs axis=, the column of its band positions.")

    @property
    def has_axis(self) -> bool:
        """Whether the table gives the positions of its bands."""
        return self.pairs or self.axis is not None

    def __repr__(self) -> str:
        stated = [
            f"{field.name}={getattr(self, field.name)!r}"
            for field in fields(self)
            if field.name == "orientation" or getattr(self, field.name) != field.default
        ]
        return f"xs.TableLayout({', '.join(stated)})"

    def __str__(self) -> str:
        """Describe the layout in words, with a line for each part."""
        of_bands = "line" if self.orientation == "rows" else "column"
        of_samples = "line" if self.orientation == "columns" else "column"
        sep = self.sep or ""
        parts = {
            "sheet {!r}": self.sheet,
            "cells separated by {}": _SEPARATOR_NAMES.get(sep, sep),
            "a decimal {}": {".": "point", ",": "comma"}.get(self.decimal or ""),
            "text in {}": self.encoding,
            "values in {}": f"{_in_words('line', self.lines)}, {_in_words('column', self.columns)}",
            "band positions in {}": _in_words(of_bands, self.axis),
            "band positions in the cell before each value": self.pairs or None,
            "positions measured in {}": self.units,
            "headings in {}": _in_words("line", self.header),
            "sample labels in {}": _in_words(of_samples, self.labels),
            "sample properties in {}": _in_words(of_samples, self.properties),
            "band properties in {}": _in_words(of_bands, self.band_properties),
            "standard deviations in {}": _in_words("column", self.deviations),
        }
        said = [form.format(value) for form, value in parts.items() if value not in (None, "")]
        return "\n".join([_ORIENTATIONS[self.orientation], *said])


def check_dialect(sep: object, decimal: object) -> None:
    """Refuse a separator or a decimal mark that no table can have. None is unstated."""
    is_usable = isinstance(sep, str) and len(sep) == 1 and not sep.isalnum()
    if sep is not None and (not is_usable or str(sep) in '"\r\n.+-'):
        raise ValueError(f"sep must be one character such as ',', ';' or '\\t'; got {sep!r}.")
    if decimal is not None:
        _checks.choice("decimal", decimal, ".", ",")


def lines_beside_the_values(layout: TableLayout) -> list[range]:
    """Return the lines of headings, labels and properties that a layout names."""
    spans: dict[str, list[object]] = {
        "rows": [layout.header, layout.axis, layout.band_properties],
        "columns": [layout.header, layout.labels, layout.properties],
        "long": [layout.header],
    }
    return span_ranges(",".join(map(str, spans[layout.orientation])), 0)


def span_of(numbers: Iterable[int], last: int | None = None) -> str:
    """Write numbers as a span such as "2-5,8". It is left open if it ends with `last`."""
    numbers = list(numbers)
    if len(numbers) > 3 and numbers == list(range(numbers[0], numbers[-1] + 1, 2)):
        return f"{numbers[0]}-{numbers[-1]} by 2"
    runs = np.split(np.array(numbers, dtype=int), np.flatnonzero(np.diff(numbers) != 1) + 1)
    return ",".join(span_piece(run[0], run[-1], last) for run in runs if len(run))


def span_piece(start: int, stop: int, last: int | None) -> str:
    """Write the numbers from `start` to `stop` as "3", "3-8" or, if they end with `last`, "3-"."""
    return f"{start}-" if stop == last else str(start) if start == stop else f"{start}-{stop}"


def span_ranges(span: str, last: int) -> list[range]:
    """Return the ranges in a span. An open end goes as far as `last`."""
    ranges = []
    for start, dash, stop, step in _PIECE.findall(span):
        end = int(stop or (max(last, int(start)) if dash else start))
        ranges.append(range(int(start), end + 1, int(step or 1)))
    return ranges


def _checked_span(name: str, value: Any) -> str:
    """Return the span that a user gave as text, as one number or as several."""
    if not isinstance(value, str):
        numbers = [] if value is None else value if isinstance(value, Iterable) else [value]
        return span_of(_checks.integer(name, number, 1) for number in numbers)
    pieces = [piece.strip() for piece in value.split(",") if piece.strip()]
    if not all(map(_PIECE.fullmatch, pieces)) or not all(span_ranges(value, 1)):
        raise ValueError(
            f"{name} must be numbers from 1 upwards, written like '2-5,8', '3-' or '2-10 by 2'; "
            f"got {value!r}."
        )
    return ",".join(pieces)


def _in_words(noun: str, span: str | int | None) -> str:
    """Turn "3-" into "lines 3 to the end", and nothing into nothing."""
    text = re.sub(r"-(?!\d)", "-the end", str(span or "")).replace("-", " to ").replace(",", ", ")
    return text and f"{noun}{'' if text.isdigit() else 's'} {text}"
