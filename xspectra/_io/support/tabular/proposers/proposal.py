"""What a proposer offers to the validator."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...errors import FormatError
from ..blocks import NumberBlock
from ..evidence import Edge
from ..grid import Grid
from ..layout import TableLayout, span_of, span_piece

# The scores of proposals that have no edge to weigh.
CERTAIN, LAST_RESORT = 100, -100


@dataclass
class Proposal:
    """One way to read a block, and how well the file supports it.

    Attributes
    ----------
    layouts : list of TableLayout
        There are several only where X,Y pairs lie on several axes.
    rows, columns : sequence of int
        Where the values lie in the grid, counted from 0.
    score : int
        How it ranks against the other proposals.
    is_sure : bool
        Whether it may be read when no option asks for it.
    options : dict
        The options of `read_table` that choose it.
    edge : Edge, optional
        The row or column that labels the bands.
    units : set
        The units that the table's own cells state.
    notes : list of str
        The warnings to give if it is chosen.
    unplaced : list of int
        The rows of bands that are left out because they have no position.
    error : FormatError, optional
        The error to raise if it is chosen.
    confirmed_by : bool or None
        The value of ``header=`` that confirms a reading without an axis, or None if it needs none.
    """

    layouts: list[TableLayout]
    rows: Sequence[int]
    columns: Sequence[int]
    score: int = CERTAIN
    is_sure: bool = True
    options: dict[str, Any] = field(default_factory=dict)
    edge: Edge | None = None
    units: set[str | None] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    unplaced: list[int] = field(default_factory=list)
    error: FormatError | None = None
    confirmed_by: bool | None = False

    @property
    def layout(self) -> TableLayout:
        return self.layouts[0]

    @property
    def meaning(self) -> str:
        """The reading in words, for a message that lists several."""
        direction = str(self.layout).partition("\n")[0]
        if self.edge is None or not self.layout.has_axis:
            return f"{direction}, without an axis"
        start = ", ".join(f"{position:g}" for position in self.edge.positions[:3])
        return f"{direction}, with bands at {start} and so on"


def layout_of(
    block: NumberBlock, orientation: str, rows: Sequence[int], columns: Sequence[int], **parts: Any
) -> TableLayout:
    """Build a layout from rows and columns of the grid, which count from 0.

    Each of the `parts` is a list of rows or of columns, as its field and the orientation ask.
    """
    grid = block.grid
    in_lines = {
        "rows": ("axis", "band_properties"),
        "columns": ("labels", "properties"),
        "long": (),
    }[orientation] + ("header", "short_header")
    parts["short_header"] = block.short_header
    fields: dict[str, Any] = {
        name: line_span(grid, places) if name in in_lines else span_of(at + 1 for at in places)
        for name, places in parts.items()
    }
    for name in ("axis", "labels", "short_header"):
        fields[name] = int(fields.get(name) or 0) or None
    return TableLayout(
        orientation,
        lines=line_span(grid, rows, grid.lines[-1]),
        columns=span_of((at + 1 for at in columns), block.padded_width),
        **fields,
    )


def line_span(grid: Grid, rows: Sequence[int], last_line: int | None = None) -> str:
    """Write rows of the grid as a span of lines, which is left open if it ends with `last_line`."""
    runs = np.split(np.array(rows, dtype=int), np.flatnonzero(np.diff(rows) != 1) + 1)
    return ",".join(
        span_piece(grid.lines[run[0]], grid.lines[run[-1]], last_line) for run in runs if len(run)
    )
