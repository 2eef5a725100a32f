"""Tables of X,Y pairs, in which each column of values has a column of positions before it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....._model.band_names import is_axis_name
from ..evidence import ENOUGH_FOR_A_PATTERN, is_ordered, looks_like_an_axis
from .axis_column import AxisColumn
from .proposal import Proposal, layout_of


def propose(axis: AxisColumn) -> Iterator[Proposal]:
    """Offer a layout for each axis among the pairs."""
    block = axis.block
    has_room_for_pairs = block.width >= 4 and block.width % 2 == axis.column % 2 == 0
    if not has_room_for_pairs or not (_have_paired_headings(axis) or _have_paired_numbers(axis)):
        return
    # Pairs may differ in length, so that the longer ones go on where the first has ended.
    rows = np.array(sorted(axis.rows + axis.unplaced))
    positions = block.numbers(rows.tolist(), range(0, block.width, 2))
    values = list(range(1, block.width, 2))
    by_axis: dict[bytes, list[int]] = {}
    for column, own in zip(values, positions.T, strict=True):
        by_axis.setdefault(own.tobytes(), []).append(column)

    labels = _row_above_the_pairs(axis) or axis.label_row(values)
    parts = {"header": axis.name_row, "labels": labels, "properties": axis.property_rows(labels)}
    layouts = []
    for columns in by_axis.values():
        own_rows = [row for row in rows.tolist() if block.grid.cell(row, columns[0] - 1)]
        layouts.append(replace(layout_of(block, "columns", own_rows, columns, **parts), pairs=True))
    if not axis.header and _go_on_along_the_lines(positions):
        layout = layout_of(block, "columns", rows.tolist(), values)
        layouts = [replace(layout, orientation="long", pairs=True)]
    yield Proposal(layouts, rows.tolist(), values, units=axis.units)


def _have_paired_headings(axis: AxisColumn) -> bool:
    """Return whether every other column has the same heading, which is "X" or names the axis."""

    def is_paired(cells: list[str]) -> bool:
        first, *others = set(cells[: axis.block.width : 2])
        is_axis = is_axis_name(first) or first.lower() == "x"
        return is_axis and not others and first not in cells[1::2]

    return any(map(is_paired, axis.header.values()))


def _have_paired_numbers(axis: AxisColumn) -> bool:
    """Return whether every other column repeats the first, or is an axis of its own like it."""
    numbers = axis.block.numbers(axis.rows[:30], range(min(axis.block.width, 8))).T
    first = axis.positions[:30]

    def is_like_the_first(x: np.ndarray, y: np.ndarray) -> bool:
        x, y = x[np.isfinite(x)], y[np.isfinite(x)]
        if len(x) < 3 or not np.diff(x).all():
            return False
        is_clear = len(first) >= ENOUGH_FOR_A_PATTERN and looks_like_an_axis(x, y[None])
        is_alike = np.ptp(x) > np.ptp(first) / 20 and 0.1 < np.median(x) / np.median(first) < 10
        return bool(is_clear and is_alike) or (np.array_equal(x, first) and is_ordered(x))

    return all(map(is_like_the_first, numbers[::2], numbers[1::2]))


def _row_above_the_pairs(axis: AxisColumn) -> list[int]:
    """Return the row that has one name over each pair, as Cary's instruments write it."""
    block = axis.block
    return [
        row - 1
        for row in axis.name_row
        if row > block.start and block.grid.filled(row - 1) == block.width - 1
        if not any(block.grid.cells(row - 1)[1::2])
    ]


def _go_on_along_the_lines(positions: np.ndarray) -> bool:
    """Return whether the pairs are one spectrum, written several to a line."""
    positions = positions[np.isfinite(positions)]
    steps = np.abs(np.diff(positions))
    return is_ordered(positions) and bool(steps.min() > np.median(steps) / 2 > steps.max() / 4)
