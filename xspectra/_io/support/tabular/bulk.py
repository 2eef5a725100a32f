"""The bulk of a large table, for pandas to read once the first rows have shown the layout."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...._engine.threads import thread_map
from .cells import any_number
from .grid import Grid
from .headings import TOTAL
from .numbers import parsed

_BYTES_AT_ONCE = 16 * 2**20
_FEWEST_ROWS = 500  # pandas spends time on each column of each piece

Rows = tuple[np.ndarray, dict[int, list[str]]]


class IrregularError(Exception):
    """The bulk holds more than rows like the first, so each line needs a look."""


@dataclass(frozen=True)
class Bulk:
    """UTF-8 text whose rows from the byte `start` on are still to be read."""

    raw: bytes
    start: int

    def after(
        self, first: Rows, body: Grid, columns: Sequence[int], decimal: str, header: list[str]
    ) -> Rows:
        """Return the `first` rows, which were read from `body`, followed by those of the bulk."""
        width = body.width(-1)
        if body.sep in (" ", decimal) or not body.sep.isascii() or self.raw[-1:] != b"\n":
            raise IrregularError
        step = max(_BYTES_AT_ONCE, _FEWEST_ROWS * len(body.rows[-1]))
        cuts = [self.start]
        while cuts[-1] < len(self.raw):
            cuts.append(self.raw.find(b"\n", cuts[-1] + step) + 1 or len(self.raw))
        pieces = thread_map(
            lambda cut: _piece(self.raw[cut], body.sep, decimal, columns, width),
            list(map(slice, cuts, cuts[1:])),
        )
        values = np.empty((sum(len(part) for part, _ in (first, *pieces)), len(columns)))
        np.concatenate([part for part, _ in (first, *pieces)], out=values)
        others = {
            column: [cell for _, cells in pieces for cell in cells[column]]
            for column in pieces[0][1]
        }
        _require_samples(values[len(first[0]) :], others, header)
        if any(any(cells) for column, cells in others.items() if column not in first[1]):
            raise IrregularError
        return values, {column: cells + others[column] for column, cells in first[1].items()}


def _piece(text: bytes, sep: str, decimal: str, columns: Sequence[int], width: int) -> Rows:
    others = sorted({*range(width)} - {*columns})
    # The prefix keeps pandas from reading a text such as "NA" as missing.
    frame = parsed(text, decimal, sep=sep, converters=dict.fromkeys(others, "=".__add__))
    if frame is None or frame.shape[1] != width or b"\0" in text:
        raise IrregularError
    arrays = [series.to_numpy() for _, series in frame.items()]
    if any(arrays[column].dtype.kind not in "fiu" for column in columns):
        raise IrregularError
    values = np.array([arrays[column] for column in columns], np.float64).T
    cells = {column: [str(cell)[1:].strip() for cell in arrays[column]] for column in others}
    # pandas fills a short row up without a word, so an empty last cell calls for a count.
    if not all(cells[width - 1]) if width - 1 in cells else np.isnan(values[:, -1]).any():
        quoted = sum("".join(one).count(sep) for one in cells.values())
        if text.count(sep.encode()) != len(values) * (width - 1) + quoted:
            raise IrregularError
    return values, cells


def _require_samples(values: np.ndarray, others: dict[int, list[str]], header: list[str]) -> None:
    """Refuse further headers, blank rows, comments, notes and totals."""
    names = others.get(0, [""] * len(values))
    doubtful = np.flatnonzero(np.isnan(values[:, 0]))
    empty = doubtful[np.isnan(values[doubtful]).all(axis=1)].tolist()
    if any(not names[row] or names[row][0] == "#" or row == len(values) - 1 for row in empty):
        raise IrregularError
    if 0 in others:
        has_header = header[0] in names
    else:
        has_header = (values[:, 0] == any_number(header[0])).any()
    if has_header or TOTAL.fullmatch(names[-1]):
        raise IrregularError
