"""Columns of X,Y pairs that do not share one axis."""

import numpy as np

from .cells import any_number
from .evidence import Evidence, axis_evidence, is_ordered
from .grid import JOINT, Grid
from .headings import is_axis_name


def by_axis(grid: Grid, top: int, width: int) -> list[Grid]:
    """A grid for each axis among the pairs, whose numbers start at `top`; else the grid itself."""
    if width % 2 or width < 4 or not _are_pairs(grid, top, width):
        return [grid]
    rows = [(grid.cells(row) + [""] * width)[:width] for row in range(len(grid))]
    axes: dict[tuple[float | None, ...], list[int]] = {}
    for column in range(0, width, 2):
        axes.setdefault(tuple(any_number(cells[column]) for cells in rows[top:]), []).append(column)
    if len(axes) == 1:
        return [grid]
    if not top and _go_on_along_the_lines(rows):
        pairs = [
            (line, JOINT.join(cells[at : at + 2]))
            for line, cells in zip(grid.lines, rows, strict=True)
            for at in range(0, width, 2)
            if cells[at]
        ]
        return [Grid(grid.name, [text for _, text in pairs], [line for line, _ in pairs])]
    grid.take(range(top, len(grid))).require_width(width)
    parts = []
    for columns in axes.values():
        texts = [JOINT.join(JOINT.join(cells[at : at + 2]) for at in columns) for cells in rows]
        parts.append(
            grid.with_rows(texts).take([at for at, text in enumerate(texts) if text.strip(JOINT)])
        )
    return parts


def _numbers(cells: list[str]) -> np.ndarray:
    return np.array([any_number(cell) for cell in cells if cell], dtype=np.float64)


def _are_pairs(grid: Grid, top: int, width: int) -> bool:
    for row in range(top):
        headings = grid.cells(row)[:width]
        if len(headings) == width and len(set(headings[::2])) == 1:
            first = headings[0]
            if first not in headings[1::2] and (is_axis_name(first) or first.lower() == "x"):
                return True
    some = [grid.cells(row) for row in range(top, len(grid))[:30]]
    columns = [
        _numbers([cells[at] for cells in some if at < len(cells)]) for at in range(min(width, 8))
    ]
    return len(some) >= 8 and all(
        len(x) == len(y) > 2
        and axis_evidence(x, y[None]) == Evidence.CLEAR
        and (np.diff(x) != 0).all()
        and np.ptp(x) > np.ptp(columns[0]) / 20
        and 0.1 < np.median(x) / np.median(columns[0]) < 10
        for x, y in zip(columns[::2], columns[1::2], strict=True)
    )


def _go_on_along_the_lines(rows: list[list[str]]) -> bool:
    """Whether it is one spectrum, with several pairs to a line."""
    positions = _numbers([cell for cells in rows for cell in cells[::2]])
    steps = np.abs(np.diff(positions))
    return is_ordered(positions) and bool(steps.min() > np.median(steps) / 2 > steps.max() / 4)
