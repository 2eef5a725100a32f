"""Long tables, which have a row for each sample and band."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ....._advice import joined, option
from ...errors import FormatError
from ..blocks import NumberBlock
from ..cells import as_numbers
from ..evidence import looks_like_an_axis
from ..grid import JOINT
from ..headings import axis_label, find_bands
from ..pivot import long_roles, may_name_long_axis, starts_again
from .axis_column import AxisColumn, find_axis_column
from .proposal import Proposal, layout_of

_MOST_COLUMNS = 100


def propose(
    block: NumberBlock, axis: AxisColumn | None, containing: str | None
) -> Iterator[Proposal]:
    """Offer to gather the rows into spectra. `containing` chooses among columns of values."""
    axis = _axis_that_repeats(block, axis)
    if axis is None:
        return
    block, grid, names = axis.block, block.grid, axis.names
    lines = [
        (grid.rows[row] + JOINT * block.width).split(JOINT)[: block.width] for row in axis.rows
    ]
    columns = {
        at: (names[at], as_numbers(cells) if block.has_numbers_in(at) else cells)
        for at, cells in enumerate(np.array(lines, dtype=object).T)
        if at != axis.column
    }
    roles = long_roles(axis.positions, columns)
    values = [at for at in roles.values if names[at] == containing]
    values = values or [at for at in roles.values if (containing or "") in names[at]]
    has_samples = any(len(pd.unique(columns[at][1])) > 1 or not axis.header for at in roles.samples)
    if not (values and has_samples and _is_axis(axis, columns[values[0]][1])):
        return

    label_count = int(not axis.header and roles.samples == [0])
    layout = layout_of(
        block,
        "long",
        axis.rows,
        values,
        axis=[axis.column],
        header=axis.name_row,
        labels=roles.samples[:label_count],
        properties=roles.samples[label_count:],
        band_properties=roles.bands,
        deviations=roles.deviations,
    )
    proposal = Proposal([layout], axis.rows, values, units=axis.units, unplaced=axis.unplaced)
    proposal.notes = [
        f"{grid.name}: column {at + 1}, headed {names[at]!r}, changes within a spectrum, and was "
        "left out."
        for at in roles.others
    ]
    if len(values) > 1:
        proposal.error = FormatError(
            f"{grid.name} is a long table with several columns of values. Choose one: "
            + joined(" or ", [option("bands", names[at]) for at in values])
            + "."
        )
    yield proposal


def _axis_that_repeats(block: NumberBlock, axis: AxisColumn | None) -> AxisColumn | None:
    """Return the column of positions, if it runs through the bands once for each sample."""
    if block.width > _MOST_COLUMNS:
        return None
    if (top := _first_row(block)) < block.top:
        block = replace(block, top=top)
        axis = find_axis_column(block, None)
    headings = block.headings(max(block.top - 1, 0))
    if any(map(may_name_long_axis, headings)) and not (axis and axis.is_named):
        axis = find_axis_column(block, None, may_name_long_axis)
    if axis is None or len(axis.positions) != len(axis.rows):
        return None
    # One spectrum may be written this way too, with its ID before each band.
    has_leading_id = not axis.header and axis.column == 1 == block.width - 2
    # A wide table may repeat a laser's wavelength, but its headings are bands.
    bands = find_bands(axis.names)
    is_wide = bands is not None and not bands.are_numbered
    return axis if (has_leading_id or starts_again(axis.positions)) and not is_wide else None


def _first_row(block: NumberBlock) -> int:
    """Return the first row that has a position, below the heading of the axis.

    A row whose value is missing or mistyped has too few numbers to be part of the block. At the
    top of the table, it would pass for one more row of headings.
    """
    for row in range(block.top - 1, block.start - 1, -1):
        for column, name in enumerate(block.headings(row)):
            if may_name_long_axis(name):
                below = range(row + 1, block.top)
                placed = (one for one in below if axis_label(block.grid.cell(one, column)))
                return next(placed, block.top)
        if not block.fits(row):
            break
    return block.top


def _is_axis(axis: AxisColumn, values: np.ndarray) -> bool:
    """Return whether the column is an axis by its name, by its labels or by its numbers."""
    positions = pd.unique(axis.positions)
    is_clear = len(positions) >= 5 and looks_like_an_axis(positions, values[None, :50])
    return axis.is_named or axis.label.names_the_axis or is_clear
