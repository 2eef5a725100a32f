"""Finding a file's blocks of numbers, before anything is said about what they mean."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import filterfalse, groupby, islice, pairwise

import numpy as np

from ...._model.band_names import SMALLEST_WHOLE_POSITION, BandLabel, is_axis_name, is_count
from .cells import as_numbers, count_numbers, has_numbers, is_missing, is_number, is_word
from .evidence import ENOUGH_FOR_A_PATTERN, are_whole, is_even, is_ordered
from .grid import JOINT, Grid, spread
from .header_lines import heading_cells
from .headings import PLAIN_ID_NAMES, TOTAL, cell_label, find_bands, is_id_name, label_positions

STEPS_APART = 3  # how far a position may lie from its neighbour, and still continue the axis
_FEWEST_BANDS = 3
_TYPE = re.compile(
    r"continuous|discrete|string|numeric(al)?|number|categor(y|ical)|nominal|factor|character"
    r"|double|real|float\d*|int(eger|\d*)|text|bool(ean)?|logical|object|<\w{3,4}>"
    r"|class|meta|ignore|target|feature|predictor|response|input|output|[xy].?variable",
    re.IGNORECASE,
)
_SETTING = re.compile(r".*[:=]|[^=]+=.*")
_SHORT_TYPES = {"c", "d", "s", "t", "m", "i", "w", "weight", "time", "date", "id", "label"}


@dataclass(frozen=True)
class NumberBlock:
    """The rows `top` to `stop` of a grid, which hold numbers, and the text that belongs to them.

    Titles and headings lie from `start` to `top`, and notes from `stop` to `end`. A header that
    is made of numbers counts as part of the block.
    """

    grid: Grid
    start: int
    top: int
    stop: int
    end: int

    def __len__(self) -> int:
        return self.stop - self.top

    @cached_property
    def sample(self) -> list[list[str]]:
        """The cells of a few rows from all over the block."""
        return [self.grid.cells(row) for row in spread(self.top, self.stop, 8)]

    @cached_property
    def padded_width(self) -> int:
        """The usual number of cells in a row, with any empty ones at its end."""
        widths = sorted(self.grid.widths[self.top : self.stop])
        return widths[len(widths) // 2]

    @cached_property
    def width(self) -> int:
        return self.grid.take(range(self.top, self.stop)).usual_width()

    @cached_property
    def usual_count(self) -> int:
        """The usual count of numbers in a row."""
        counts = [count_numbers(self.grid.rows[row]) for row in spread(self.top, self.stop, 4)]
        return sorted(counts)[len(counts) // 2]

    def is_numeric(self, column: int) -> bool:
        """Return whether a column has words in under half of its rows."""
        return 2 * sum(map(is_word, self.sample_of(column))) < len(self.sample)

    def has_numbers_in(self, column: int) -> bool:
        """Return whether a column is numeric and not empty."""
        cells = self.sample_of(column)
        return 2 * sum(map(is_number, cells)) >= max(len(cells) - sum(map(is_missing, cells)), 1)

    def sample_of(self, column: int) -> list[str]:
        """Return a few cells from all over a column."""
        return [cells[column] for cells in self.sample if column < len(cells)]

    def fits(self, row: int) -> bool:
        """Return whether a row has a cell for each column, and no values beyond them."""
        grid = self.grid
        return grid.width(row) >= self.width and grid.filled(row) <= self.padded_width

    def is_full(self, row: int) -> bool:
        """Return whether a row fits, and has at least half as many numbers as the others."""
        enough = max(self.usual_count / 2, min(self.usual_count, 2))
        return self.fits(row) and count_numbers(self.grid.rows[row]) >= enough

    def has_stray_words(self, row: int) -> bool:
        """Return whether a row has words where the others have numbers."""
        cells = self.grid.cells(row, self.width)
        return any(is_word(cell) and self.is_numeric(at) for at, cell in enumerate(cells))

    def is_heading(self, row: int) -> bool:
        """Return whether a row names most columns. It may lack the corner."""
        names = sum(map(bool, self.grid.cells(row))) if row >= self.start else 0
        return names >= max(2, self.width - 1)

    def is_setting(self, row: int) -> bool:
        """Return whether a row is like "Integration time: 10" or "2151 points", and no heading."""
        cells = self.grid.cells(row, self.width + 4)
        if self.grid.sep == " ":
            states_a_count = is_number(cells[0]) and not any(map(is_number, cells[1:]))
            return states_a_count or any(map(_SETTING.fullmatch, cells[:4]))
        is_full = len(cells) == self.width > 2 or is_axis_name(cells[0].rstrip(":"))
        return _SETTING.fullmatch(cells[0]) is not None and not is_full

    def headings(self, row: int) -> list[str]:
        return heading_cells(self.grid, row, self.width, row in self.short_header)

    @cached_property
    def short_header(self) -> list[int]:
        """The header that lacks its first cell, as R writes it above row names, if there is one."""
        unfit = filterfalse(self.fits, range(self.top - 1, self.start - 1, -1))
        return list(filter(self._lacks_its_corner, islice(unfit, 1)))

    def _lacks_its_corner(self, row: int) -> bool:
        grid, below = self.grid, self.grid.cell(row + 1, 0)
        is_short = grid.width(row) + 1 == self.padded_width and grid.filled(row) + 1 == self.width
        is_title = row > 0 and grid.is_set_apart(row + 1)
        has_header_below = is_axis_name(below) or below.lower() in PLAIN_ID_NAMES
        lacks_a_value = is_even(_first_numbers(grid, range(row, self.stop)[:4]))
        return is_short and self.width > 2 and not (is_title or has_header_below or lacks_a_value)

    def data_rows(self, first: int, stop: int, header: Sequence[int]) -> list[int]:
        """Return the rows from `first` to `stop`, without comments, more headers and a total."""
        texts = self.grid.rows
        copies = [texts[row] for row in header]
        rows = [row for row in range(first, stop) if texts[row] not in copies]
        rows = [row for row in rows if texts[row][0] != "#" or not self.is_comment(row)]
        ends_with_total = len(rows) > 1 and TOTAL.fullmatch(self.grid.cell(rows[-1], 0))
        return rows[:-1] if ends_with_total else rows

    def is_comment(self, row: int) -> bool:
        """Return whether a row starts with "#" and is no sample, such as "#12"."""
        text = self.grid.rows[row]
        return text.startswith("#") and not (self.fits(row) and has_numbers(text, 1))

    def numbers(self, rows: Sequence[int], columns: Sequence[int]) -> np.ndarray:
        """Return these cells as a matrix, with NaN for all that is no number."""
        most = max(columns, default=0) + 1
        lines = (self.grid.cells(row, most) + [""] * most for row in rows)
        cells = [line[column] for line in lines for column in columns]
        return as_numbers(cells).reshape(len(rows), len(columns))


def is_damaged_band(name: str, values: np.ndarray, edge: np.ndarray) -> bool:
    """Return whether `values` beside the bands at `edge` are a band with a blank or bad label."""
    values = values[np.isfinite(values)]
    if is_missing(name) or name.lower().lstrip("-") in ("inf", "infinity"):
        return not are_whole(values)
    position = label_positions([cell_label(name) or BandLabel("nan")])[0]
    return len(values) > 0 and abs(position - edge[0]) <= STEPS_APART * abs(edge[-1] - edge[0])


def are_column_types(cells: list[str]) -> bool:
    """Return whether a row gives the columns' types or roles, as Orange and SCiO write them."""
    cells = [cell for cell in cells if cell]
    spelled_out = sum(_TYPE.fullmatch(cell) is not None for cell in cells)
    short = sum(cell.lower() in _SHORT_TYPES for cell in cells)
    is_evident = spelled_out > 0 or cells.count("c") > 1
    return is_evident and spelled_out + short > 0.7 * len(cells) and not any(map(is_number, cells))


def find_blocks(grid: Grid) -> list[NumberBlock]:
    """Return the blocks that may hold spectra, without the few numbers that prose holds."""
    ends = [0, *_further_tables(grid), len(grid)]
    return [block for start, end in pairwise(ends) for block in _blocks_between(grid, start, end)]


def _blocks_between(grid: Grid, start: int, end: int) -> list[NumberBlock]:
    # Join the stretches of numbers that only a comment, a gap or a damaged line interrupts.
    joined: list[range] = []
    for rows in _stretches(grid, start, end):
        if joined and _goes_on(grid, joined[-1], rows):
            rows = range(joined.pop().start, rows.stop)
        joined.append(rows)
    if not joined:
        return []

    # Beside the largest block, only another long series of bands counts as one.
    largest = max(joined, key=lambda rows: len(rows) * count_numbers(grid.rows[_middle(rows)]))
    fewest = max(_FEWEST_BANDS, min(len(largest), 100) / 5)
    kept = [
        rows
        for rows in joined
        if rows is largest or (len(rows) >= fewest and is_ordered(_first_numbers(grid, rows[-20:])))
    ]
    # The text between two blocks belongs to the first as far as a blank line.
    cuts = [
        next(filter(grid.is_set_apart, range(before.stop, after.start)), before.stop)
        for before, after in pairwise(kept)
    ]
    return [
        _with_true_ends(NumberBlock(grid, first, rows.start, rows.stop, last))
        for rows, (first, last) in zip(kept, pairwise([start, *cuts, end]), strict=True)
    ]


def _stretches(grid: Grid, start: int, end: int) -> list[range]:
    """Return each stretch of adjacent lines that have two numbers, or else one."""

    def runs(flags: list[bool]) -> list[range]:
        rows = np.flatnonzero(flags) + start
        lines = np.array(grid.lines)[rows]
        parts = np.split(rows, np.flatnonzero(np.diff(lines) > 1) + 1)
        return [range(part[0], part[-1] + 1) for part in parts if len(part)]

    texts = grid.rows[start:end]
    several = [has_numbers(text, 2) for text in texts]
    lone = [
        not flag and is_number(text.strip(JOINT)) for text, flag in zip(texts, several, strict=True)
    ]
    longest = max((len(list(run)) for flag, run in groupby(lone) if flag), default=0)
    if longest >= ENOUGH_FOR_A_PATTERN and sum(lone) > 2 * sum(several):
        return runs(lone)
    return runs(several) or runs([has_numbers(text, 1) for text in texts])


def _goes_on(grid: Grid, before: range, after: range) -> bool:
    """Return whether the rows `after` continue the table in the rows `before`."""
    last, first = before[-1], after[0]
    one, other = _middle(before), _middle(after)
    if grid.width(one) != grid.width(other) and grid.filled(one) != grid.filled(other):
        return False
    header = grid.rows[before.start - 1]
    titles = [
        text
        for text in grid.rows[before.stop : first]
        if text != header and text[0] != "#" and not has_numbers(text, 1)
        if any(map(is_word, text.split(JOINT)))
    ]
    if grid.filled(one) == 1:
        return not titles
    # Rows that are samples can follow each other in any order. Bands must continue their axis.
    positions = _first_numbers(grid, max(before[-10:], after[:10], key=len))
    is_tall = len(before) + len(after) >= grid.width(one)
    if len(positions) < _FEWEST_BANDS or not is_tall or not is_ordered(positions):
        return True
    steps = np.diff(_first_numbers(grid, [last, first]))[0] / np.median(np.diff(positions))
    if titles:
        return bool(0 < steps <= STEPS_APART + first - before.stop)
    return not steps <= 0 or is_count(positions)


def _with_true_ends(block: NumberBlock) -> NumberBlock:
    """Drop titles and notes that happen to hold numbers, and add last rows that lack them."""
    top = next(filter(block.is_full, range(block.top, block.stop)), block.top)
    stop = block.stop
    while stop > top + 1 and not _is_data(block, stop - 1):
        stop -= 1
    while block.stop <= stop < block.end and _is_data(block, stop):
        stop += 1
    return replace(block, top=top, stop=stop)


def _is_data(block: NumberBlock, row: int) -> bool:
    """Return whether a row at the end of a block is a sample or a band, however incomplete."""
    grid = block.grid
    if block.is_full(row):
        return True
    first, count = grid.cell(row, 0), count_numbers(grid.rows[row])
    is_prose = first.endswith(":") or first.count(" ") > 1 or first.startswith("#")
    if block.has_stray_words(row) or (is_prose and count < 2):
        return False
    may_be_cut = row == len(grid) - 1 and (grid.ends_abruptly or count > 0)
    return may_be_cut or count > 1 or block.fits(row)


def _further_tables(grid: Grid) -> list[int]:
    """Return the rows at which a header of bands comes again, with other bands or a title."""
    by_corner = defaultdict[str, list[int]](list)
    for row, text in enumerate(grid.rows):
        if text[0].isalpha() or row == 0 or grid.lines[row] > grid.lines[row - 1] + 1:
            by_corner[text[: text.find(JOINT)]].append(row)
    repeated = [rows for rows in by_corner.values() if len(rows) > 1][:3]
    first, *others = next((rows for rows in repeated if _labels_bands(grid, rows[0])), [0])
    starts = []
    for row in others:
        start = row
        while start > first + 2 and _is_title(grid, start - 1, grid.width(first)):
            start -= 1
        is_copy = grid.rows[row] == grid.rows[first]
        if row > first + 1 and (start < row if is_copy else _labels_bands(grid, row)):
            starts.append(start)
    return starts


def _labels_bands(grid: Grid, row: int) -> bool:
    cells = grid.cells(row)
    bands = find_bands(cells)
    if bands is None or bands.are_numbered or not is_ordered(bands.positions):
        return False
    is_named = is_id_name(cells[0]) and bands.positions.min() >= SMALLEST_WHOLE_POSITION
    return is_named or is_even(bands.positions) or is_word(cells[bands.columns[0]])


def _is_title(grid: Grid, row: int, width: int) -> bool:
    is_padded = grid.filled(row) == 1 and grid.is_set_apart(row)
    is_short = grid.width(row) < width and not has_numbers(grid.rows[row], 2)
    return (is_padded or is_short) and not grid.rows[row].startswith("#")


def _middle(rows: range) -> int:
    return rows[len(rows) // 2]


def _first_numbers(grid: Grid, rows: Sequence[int]) -> np.ndarray:
    return as_numbers([grid.cell(row, 0) for row in rows])
