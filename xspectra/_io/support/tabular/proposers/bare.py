"""Numbers without an axis: spectra in rows, spectra in columns, or one column of values."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, takewhile

import numpy as np

from ....._model.band_names import is_axis_name, is_count
from ..blocks import NumberBlock
from ..cells import is_word
from ..evidence import ENOUGH_FOR_A_PATTERN, are_serial, is_ordered, looks_like_an_axis
from ..options import TableOptions
from .proposal import CERTAIN, LAST_RESORT, Proposal, layout_of


def propose(block: NumberBlock, options: TableOptions) -> Iterator[Proposal]:
    """Offer the numbers as they stand, which is the reading of last resort."""
    above = range(block.top - 1, block.start - 1, -1)
    top = block.top - len(list(takewhile(lambda row: _is_sparse_row(block, row), above)))
    rows = block.data_rows(top, block.stop, []) or [block.top]
    if block.width == 1 or options.samples == "columns":
        return _in_columns(block, rows)
    return _in_rows(block, rows)


def _is_sparse_row(block: NumberBlock, row: int) -> bool:
    """Return whether a row above the numbers is one of them, with most of its values missing."""
    grid = block.grid
    first, *values = grid.cells(row)
    is_unit = block.width == 1 and len(first) == 1  # a dash under the heading
    is_alike = is_word(first) == is_word(grid.cell(row + 1, 0)) and not is_unit
    is_adjacent = block.fits(row) and not grid.is_set_apart(row + 1)
    return is_alike and is_adjacent and not any(map(is_word, values))


def _in_rows(block: NumberBlock, rows: list[int]) -> Iterator[Proposal]:
    """Take the longest stretch of numeric columns for the bands."""
    first = 1 if _starts_with_ids(block, rows) else 0
    runs = groupby(range(first, block.width), block.is_numeric)
    columns = max((list(run) for is_numeric, run in runs if is_numeric), key=len, default=[])
    if len(columns) < 2:
        return
    others = sorted({*range(block.width)} - {*columns})
    labels, properties = ([0], others[1:]) if 0 in others else ([], others)
    if _are_pairs(block, rows, columns):
        layout = layout_of(block, "rows", rows, columns[1::2], labels=labels, properties=properties)
        yield Proposal([replace(layout, pairs=True)], rows, columns, CERTAIN)
        return
    layout = layout_of(block, "rows", rows, columns, labels=labels, properties=properties)
    # Under a header of words, the numbers are more likely laboratory values. Two long columns
    # are more likely one spectrum.
    is_headed, is_narrow = block.is_heading(rows[0] - 1), block.width == 2
    yield Proposal(
        [layout],
        rows,
        columns,
        LAST_RESORT,
        not is_headed and not (is_narrow and len(rows) >= ENOUGH_FOR_A_PATTERN),
        {"samples": "rows"} if is_narrow else {"samples": "rows", "header": False},
    )


def _starts_with_ids(block: NumberBlock, rows: list[int]) -> bool:
    """Return whether the first column has sample numbers: 1, 2 or 007, 012 or 101, 102, 103."""
    cells = [block.grid.cell(row, 0) for row in rows[:100]]
    ids = block.numbers(rows[:100], [0])[:, 0]
    are_codes = any(re.match(r"0\d", cell) for cell in cells)
    are_in_series = are_serial(ids) and len(ids) >= (2 if is_count(ids) else 3)
    return all(map(str.isdigit, cells)) and (are_codes or are_in_series)


def _are_pairs(block: NumberBlock, rows: list[int], columns: list[int]) -> bool:
    """Return whether each row is X,Y,X,Y,... on one axis."""
    numbers = block.numbers(rows[:2], columns)
    positions, values = numbers[0, ::2], numbers[:, 1::2]
    is_long = len(positions) == values.shape[1] >= ENOUGH_FOR_A_PATTERN
    return (
        is_long and (numbers[:, ::2] == positions).all() and looks_like_an_axis(positions, values)
    )


def _in_columns(block: NumberBlock, rows: list[int]) -> Iterator[Proposal]:
    """Take every column for a spectrum, if there is only one or the first cannot be an axis."""
    grid, titles = block.grid, range(block.start, rows[0])
    first = block.numbers(rows, [0])[:, 0]
    is_named = any(is_axis_name(grid.cell(row, 0)) for row in titles[-1:])
    is_lone = block.width == 1 and len(rows) >= ENOUGH_FOR_A_PATTERN
    lacks_an_axis = block.width > 2 and not is_ordered(first[np.isfinite(first)])
    if is_named or not (is_lone or lacks_an_axis):
        return
    has_labels = len(titles) == 1 if is_lone else block.is_heading(rows[0] - 1)
    labels = [rows[0] - 1] if has_labels else []
    layout = layout_of(block, "columns", rows, range(block.width), labels=labels)
    proposal = Proposal([layout], rows, range(block.width))
    steps = np.diff(grid.lines[rows[0] : rows[-1] + 1])
    if is_lone and steps.max() > steps.min():
        proposal.notes.append(
            f"{grid.name}: the blank line after line {grid.lines[rows[0] + steps.argmax()]} was "
            "passed over. If it is a missing value, write NA there, or the later bands shift."
        )
    yield proposal
