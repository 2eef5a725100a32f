"""Finding the runs of lines that each hold one band: a position and its values, or one value."""

from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from .cells import any_number, is_missing, is_number
from .evidence import is_ordered
from .grid import Grid, spread
from .headings import axis_label

FILL_MAGNITUDE = 1e20
_FEWEST_BANDS, _FEWEST_LONE_VALUES = 3, 8
_STEPS_APART = 3  # how far a position may be from its neighbour, and still continue the axis


@dataclass(frozen=True)
class Run:
    """Rows of `width` cells, or `padded` with the empty last ones. `axis` is a column."""

    rows: range
    width: int
    padded: int
    axis: int


def number_runs(grid: Grid) -> list[Run]:
    """The runs that hold spectra, without the few numbers that prose may hold."""
    axis = _leading_constant(grid)
    positions = np.array([_position(grid.cell(row, axis)) for row in range(len(grid))])
    spans = _joined(grid, positions, _spans(grid, positions))
    found = [
        run
        for span in spans
        for part in _split_at_restarts(grid, positions, span)
        if (run := _run(grid, positions, part, axis))
    ]
    longest = max((len(run.rows) for run in found), default=0)
    widest = max((run.width for run in found if len(run.rows) == longest), default=0)
    found = [
        run
        for run in found
        if 5 * len(run.rows) >= min(longest, 100) and (run.width > 1 or widest == 1)
    ]
    return found if found and _hold_most_numbers(grid, found) else []


def _position(cell: str) -> float:
    value = any_number(cell)
    if value is None and (label := axis_label(cell)):
        value = any_number(label.digits)
    return np.nan if value is None else value


def _leading_constant(grid: Grid) -> int:
    """1 if most rows of numbers start with the same ID as the row before, else 0."""
    repeats = [
        grid.cell(row, 0) == grid.cell(row - 1, 0)
        for row in {*spread(1, len(grid), 200), *range(1, min(len(grid), 100))}
        if is_number(grid.cell(row, 1)) and is_number(grid.cell(row, 2))
    ]
    return int(sum(repeats) > max(len(repeats) / 2, _FEWEST_BANDS))


def _spans(grid: Grid, positions: np.ndarray) -> list[range]:
    is_band = (~np.isnan(positions)).tolist()
    for row in range(1, len(grid)):
        if is_band[row - 1] and not is_band[row]:
            cells = grid.cells(row)
            is_gap = len(cells) == 1 == len(grid.cells(row - 1)) and is_missing(cells[0])
            after_short_pair = cells[:2] == ["", ""] and is_number(cells[-1])
            is_band[row] = is_gap or after_short_pair
    groups = (list(rows) for flag, rows in groupby(range(len(grid)), is_band.__getitem__) if flag)
    return [range(rows[0], rows[-1] + 1) for rows in groups]


def _joined(grid: Grid, positions: np.ndarray, spans: list[range]) -> list[range]:
    """Join the spans between which the axis goes on, past a comment or a damaged line."""
    joined = spans[:1]
    for span in spans[1:]:
        before = joined[-1]
        longer = max(before[-10:], span[:10], key=len)
        step = np.median(np.diff(positions[longer])) if len(longer) > 1 else 0
        steps = (positions[span[0]] - positions[before[-1]]) / (step or np.nan)
        between = range(before.stop, span.start)
        is_near = steps <= _STEPS_APART + len(between) or all(
            grid.rows[row].startswith("#") or _count(grid, row) >= max(grid.width(span[0]) - 1, 1)
            for row in between
        )
        if steps > 0 and is_near and grid.width(before[-1]) == grid.width(span[0]) > 1:
            joined[-1] = range(before.start, span.stop)
        else:
            joined.append(span)
    return joined


def _split_at_restarts(grid: Grid, positions: np.ndarray, span: range) -> list[range]:
    """Blocks may follow each other with only a blank line between."""
    again = np.flatnonzero(positions[span] == positions[span[0]])[1:] + span.start
    cuts = [row for row in again.tolist() if grid.lines[row] > grid.lines[row - 1] + 1]
    if grid.width(span[0]) == 1:
        return [span]
    return [range(*ends) for ends in pairwise([span.start, *cuts, span.stop])]


def _count(grid: Grid, row: int) -> int:
    """The numbers among a row's first cells."""
    return sum(map(is_number, grid.cells(row, 50)))


def _words(grid: Grid, row: int) -> int:
    cells = grid.cells(row, 50)
    return sum(not (is_missing(cell) or is_number(cell)) for cell in cells)


def _run(grid: Grid, positions: np.ndarray, span: range, axis: int) -> Run | None:
    """The span without the lines at its ends that only start like a band, if it has an axis."""
    if len(span) < _FEWEST_BANDS:
        return None
    some = spread(span.start, span.stop, 12)
    lengths = [len(grid.cells(row)) for row in some]
    length, words = int(np.median(lengths)), np.median([_words(grid, row) for row in some])
    padded = np.median([grid.width(row) for row in some])

    def belongs(row: int, inward: int) -> bool:
        found, step = len(grid.cells(row)), positions[row + 2 * inward] - positions[row + inward]
        is_whole = grid.width(row) >= length and found <= padded
        may_be_cut = row == len(grid) - 1
        may_be_header = inward > 0 and found == length - 1 > 1
        if _words(grid, row) <= words and (is_whole or may_be_cut or may_be_header):
            return True
        return bool(
            0 < (positions[row + inward] - positions[row]) / (step or np.nan) <= _STEPS_APART
        )

    while len(span) >= _FEWEST_BANDS and not belongs(span[0], 1):
        span = span[1:]
    while len(span) >= _FEWEST_BANDS and not belongs(span[-1], -1):
        span = span[:-1]
    if len(span) < _FEWEST_BANDS:
        return None
    part = grid.take(span)
    width = min(int(np.median(part.widths) + 0.5), part.filled_width())
    if width == 1:
        while span.start and len(cells := grid.cells(span.start - 1)) == 1 and is_missing(cells[0]):
            if len(cells[0]) == 1:  # a dash under the heading stands for a unit
                break
            span = range(span.start - 1, span.stop)
        return Run(span, 1, 1, 0) if len(span) >= _FEWEST_LONE_VALUES and not words else None
    stated = positions[span][np.abs(positions[span]) < FILL_MAGNITUDE]
    has_values = width - words > 1 or (words == 1 and not is_number(grid.cell(span[0], axis)))
    is_axis = len(stated) >= _FEWEST_BANDS and is_ordered(stated)
    return Run(span, width, int(padded), axis) if has_values and is_axis else None


def _hold_most_numbers(grid: Grid, runs: list[Run]) -> bool:
    """Unlike a short list in the titles of a table that has a spectrum per row."""
    inside = {row for run in runs for row in run.rows}
    outside = [row for row in range(len(grid)) if row not in inside]
    counts = [_count(grid, outside[at]) for at in spread(0, len(outside), 20)]
    elsewhere = len(outside) * np.mean([count * (count > 2) for count in counts] or [0])
    return bool(elsewhere < sum(len(run.rows) * min(run.width, 50) for run in runs))
