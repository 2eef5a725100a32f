"""Working out a table's layout: find its blocks, gather proposals, and let the validator choose."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...._advice import Advice, joined, option
from ..errors import FormatError
from .blocks import NumberBlock, find_blocks
from .cells import evident_decimal
from .grid import JOINT, Grid
from .layout import TableLayout
from .options import TableOptions
from .proposers import bare, columns, long, pairs, wide
from .proposers.axis_column import find_axis_column
from .proposers.proposal import Proposal
from .prose import count_in_prose, prose_lines, units_in_prose
from .table import NoSpectraError, agreed_units
from .validator import choose, unused_rows

_BLOCKS_NAMED = 6
_HUNDREDS = re.compile(r"[1-9]\d\d")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


@dataclass
class Sniffed:
    """A layout, and the warnings to give if the table is read by it."""

    layout: TableLayout
    notes: list[str]


def sniff_grid(grid: Grid, options: TableOptions) -> Sniffed:
    """Return the layout of the table in a grid, within what the options state."""
    with np.errstate(all="ignore"):  # any cell may hold "inf"
        blocks = find_blocks(grid)
        if not blocks:
            raise NoSpectraError(f"{grid.name} holds no table of numbers.")
        tables = []
        for block in blocks:
            proposal = choose(_proposals(block, options), block, options)
            tables += [(block, proposal, layout) for layout in proposal.layouts]
    block, proposal, layout = tables[_chosen_block(tables, options.block)]

    above, below = (prose_lines(grid, rows) for rows in unused_rows(block, proposal))
    if any("(X++(Y..Y))" in line.replace(" ", "") for line in above):
        raise FormatError(
            f"{grid.name} is JCAMP-DX, not a table; open it with "
            + Advice("xs.read_jcamp.", "--option format=jcamp.")
        )
    stated = proposal.units if any(proposal.units) else {units_in_prose(above + below)}
    units = agreed_units(stated, options.units, grid.name) if layout.has_axis else options.units
    notes = [*proposal.notes, *_missing_bands(proposal, above, grid.name)]
    if not layout.has_axis and proposal.confirmed_by not in (None, options.header):
        notes.append(_no_axis(grid.name, proposal))

    rows = [grid.rows[row] for row in proposal.rows]
    decimal = options.decimal or evident_decimal(_cells_in(rows, proposal.columns))
    if decimal is None:
        decimal, doubts = sniff_decimal(grid.take(proposal.rows))
        notes += doubts
    layout = replace(layout, sep=grid.sep or None, encoding=grid.encoding, sheet=grid.sheet)
    return Sniffed(replace(layout, decimal=decimal, units=units), notes)


def sniff_decimal(body: Grid, way_out: str | None = None) -> tuple[str, list[str]]:
    """Return the decimal mark of these rows, and a warning if they leave it in doubt.

    `way_out` is the advice for a caller that has no option ``decimal``.
    """
    if decimal := evident_decimal(body.rows):
        return decimal, []
    way_out = way_out or "pass " + option("decimal", ",") + " or " + option("decimal", ".")
    # Every number that has a mark is like 1,250 or 1.250.
    marked = [
        (row, column, cell)
        for row, text in enumerate(body.rows)
        if "," in text or "." in text
        for column, cell in enumerate(body.cells(row))
        if _THOUSANDS.fullmatch(cell)
    ][:1000]
    if not marked:
        return ".", []
    row, _, cell = max(marked, key=lambda found: "," in found[2])
    cause = f"the mark in {cell!r} could stand for decimals or thousands"
    if "," in cell:
        raise body.error(row, f"{cause}; " + way_out + ".")
    # Semicolons suggest a decimal comma. So does 1.250 in a column that also has 980.
    columns = {column for _, column, _ in marked}
    beside = (body.cell(at, column) for at in range(len(body))[:1000] for column in columns)
    has_hundreds = any(map(_HUNDREDS.fullmatch, beside))
    if body.sep in (",", "") or not (has_hundreds or body.sep == ";"):
        return ".", []
    decimal, meaning = (",", "thousands") if has_hundreds else (".", "decimals")
    note = f"{cause}, and was read as {meaning}. To settle it, " + way_out + "."
    return decimal, [str(body.error(row, note))]


def _proposals(block: NumberBlock, options: TableOptions) -> list[Proposal]:
    """Ask each proposer that the options allow."""
    found = [] if options.samples == "columns" else list(wide.propose(block, options))
    axis = None if options.samples == "rows" else find_axis_column(block, options.header)
    if options.samples is None:
        found += long.propose(block, axis, options.bands)
    if options.bands is not None:
        if found:
            return found
        raise ValueError(
            option("bands", options.bands) + f" is in no band's name in {block.grid.name}."
        )
    if axis is not None:
        found += [*pairs.propose(axis), *columns.propose(axis)]
    is_under_a_header = any(one.options == {"samples": "rows"} for one in found)
    return found if options.header or is_under_a_header else [*found, *bare.propose(block, options)]


def _chosen_block(
    tables: list[tuple[NumberBlock, Proposal, TableLayout]], block: int | None
) -> int:
    """Return the position of the table to read, and refuse to choose among several."""
    if len(tables) == 1 and not block:
        return 0
    if block is not None and block < len(tables):
        return block
    grid = tables[0][0].grid
    described = joined(
        ", ",
        [
            option("block", at)
            + f" ({grid.text(one.start)[:40]!r}, lines {layout.lines}, columns {layout.columns})"
            for at, (one, _, layout) in enumerate(tables[:_BLOCKS_NAMED])
        ],
    )
    if block is None:
        raise FormatError(
            f"{grid.name} holds {len(tables)} blocks of spectra, which follow each other or have "
            "different wavelengths; choose one: " + described + "."
        )
    raise ValueError(
        option("block", block) + f" is not in {grid.name}, which has {len(tables)}: " + described
    )


def _cells_in(rows: list[str], columns: Iterable[int]) -> Iterator[str]:
    """Yield the cells in these columns of each row that has a point or a comma."""
    for text in rows:
        if "." in text or "," in text:
            cells = text.split(JOINT)
            yield JOINT.join(cells[column] for column in columns if column < len(cells))


def _missing_bands(proposal: Proposal, prose: list[str], name: str) -> Iterator[str]:
    """Warn if the text above the table promises more bands than it has."""
    layout = proposal.layout
    found = len(proposal.rows) + len(proposal.unplaced)
    stated = count_in_prose(prose) if layout.orientation == "columns" else None
    if stated is not None and stated > found:
        yield f"{name} states {stated:,} points, but has {found:,}; it may be cut short."


def _no_axis(name: str, proposal: Proposal) -> str:
    """Word the warning for a table in which no band positions were found."""
    message = (
        f"{name} was read as {proposal.meaning}, since no band positions were found. To confirm "
        "that, pass " + option("header", proposal.confirmed_by) + "."
    )
    if proposal.edge is not None or proposal.layout.orientation == "columns":
        return message
    return (
        message
        + " If the first row holds the positions, pass "
        + option("header", True)
        + "; if the spectra are the columns, "
        + option("samples", "columns")
        + "."
    )
