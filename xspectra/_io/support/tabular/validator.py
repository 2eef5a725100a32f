"""Judging the proposals for a block: one survivor is read, and several are an error."""

from collections.abc import Iterator

import numpy as np

from ...._advice import joined, option, python_only
from ...._model.band_names import SMALLEST_WHOLE_POSITION, is_axis_name
from ..errors import FormatError
from .blocks import NumberBlock
from .cells import any_number, count_numbers
from .evidence import ENOUGH_FOR_A_PATTERN, are_serial, is_even
from .headings import is_id_name
from .layout import lines_beside_the_values
from .options import TableOptions
from .proposers.proposal import Proposal
from .table import NoSpectraError

_CLEAR_LEAD = 5  # the points by which the best reading must lead, to be taken without a word


def choose(proposals: list[Proposal], block: NumberBlock, options: TableOptions) -> Proposal:
    """Return the one proposal that the file and the options support, with its warnings."""
    name = block.grid.name
    if not proposals:
        raise NoSpectraError(f"{name} has no column of values, or no wavelengths beside them.")

    # A reading falls if it leaves among its values a row or column that is surely an axis.
    survivors = [one for one in proposals if not any(_has_axis_of(o, one) for o in proposals)]
    survivors.sort(key=lambda one: -one.score)
    settled = [one for one in survivors if _is_settled(one, options)]
    if not settled:
        headings = block.grid.cells(max(block.top - 1, block.start))[:4]
        raise NoSpectraError(
            f"{name}: no wavelengths found, neither among the headings {headings} nor down a "
            "column. If it holds spectra all the same, pass " + _choices(survivors)
        )

    # The best must lead every other that is settled, or whose axis is possible.
    best = settled[0]
    others = [
        one for one in survivors if _is_settled(one, options) or (one.edge and one.edge.is_possible)
    ]
    rivals = [one for one in others if one is not best and one.score > best.score - _CLEAR_LEAD]
    if any(one.score >= best.score or _is_strong(one) for one in rivals):
        raise FormatError(f"{name} can be read in several ways. Pass " + _choices(survivors))
    if rivals:
        best.notes.append(
            f"{name} was read as {best.meaning}. To confirm that or to change it, pass "
            + _choices([best, *rivals])
        )
    _check_short_header(block)
    if best.error is not None:
        raise best.error
    best.notes += [*_lines_without_a_role(block, best), *_doubts_about_the_axis(block, best)]
    return best


def unused_rows(block: NumberBlock, proposal: Proposal) -> tuple[list[int], list[int]]:
    """Return the rows above and below the values that the layout does not mention."""
    spans = lines_beside_the_values(proposal.layout)
    used = {row for lines in spans for row in block.grid.rows_on(lines)} | {*proposal.unplaced}
    above, below = range(block.start, proposal.rows[0]), range(proposal.rows[-1] + 1, block.end)
    return sorted({*above} - used), sorted({*below} - used)


def _has_axis_of(other: Proposal, one: Proposal) -> bool:
    """Return whether `one` takes for values what is surely the axis of `other`."""
    is_stronger = other.is_sure and (other.score > one.score or not one.is_sure)
    if other.edge is None or not is_stronger:
        return False
    row, column = other.edge.cell
    return row in one.rows and column in one.columns


def _is_strong(rival: Proposal) -> bool:
    """Return whether a close rival is so like an axis that the user must choose."""
    edge = rival.edge
    return bool(edge and edge.is_large and (edge.is_unlike_values or are_serial(edge.positions)))


def _is_settled(proposal: Proposal, options: TableOptions) -> bool:
    """Return whether a proposal is sure by itself, or the options ask for it."""
    deciding = list(proposal.options.items())[-1:]
    return proposal.is_sure or any(getattr(options, name) == value for name, value in deciding)


def _choices(proposals: list[Proposal]) -> str:
    """List the options that choose each proposal, but no header above two long columns."""
    lines = [
        joined(", ", map(option, one.options, one.options.values())) + f" for {one.meaning}"
        for one in proposals
        if len(one.columns) >= min(len(one.rows), 3) or not one.options.get("header")
    ]
    others = python_only(" For any other reading, pass layout=xs.TableLayout(...).")
    return joined("; or ", lines) + "." + others


def _check_short_header(block: NumberBlock) -> None:
    """Refuse a short header whose first name fits the first column, so that it lacks its last."""
    grid = block.grid
    first, second = (any_number(grid.cell(block.top, column)) or 0 for column in (0, 1))
    for row in block.short_header:
        heads_ids = is_id_name(grid.cell(row, 0)) and second % 1
        if heads_ids or (is_axis_name(grid.cell(row, 0)) and first >= SMALLEST_WHOLE_POSITION):
            raise grid.error(
                row,
                "the rows have one cell more than this header. Add the missing heading or, if a "
                "decimal comma splits the numbers, export the table with semicolons.",
            )


def _lines_without_a_role(block: NumberBlock, proposal: Proposal) -> Iterator[str]:
    """Warn of notes below the table, and of any rows of numbers that are left out."""
    grid = block.grid
    above, below = unused_rows(block, proposal)
    header = grid.rows[block.start : proposal.rows[0]][-3:]
    for row in [row for row in below if not block.is_comment(row) and grid.rows[row] not in header][
        :1
    ]:
        yield (
            f"{grid.name}, line {grid.lines[row]}: {grid.cell(row, 0)[:60]!r} was left out as a "
            "note, with any notes below it. If it is a sample or a band, its values are missing "
            "or cut short."
        )
    enough = max(block.usual_count, 2)
    numeric = [row for row in above if block.fits(row) and count_numbers(grid.rows[row]) >= enough]
    if len(numeric) > 2:
        yield (
            f"{grid.name}: {len(numeric)} rows of numbers from line {grid.lines[numeric[0]]} on "
            "do not continue the table below them, and were left out. If they are titles, pass "
            + option("skiprows", grid.lines[numeric[-1]])
            + "."
        )
    if proposal.unplaced:
        yield f"{grid.name}: {len(proposal.unplaced)} bands without a position were left out."


def _doubts_about_the_axis(block: NumberBlock, proposal: Proposal) -> Iterator[str]:
    """Warn of an end of the axis that is far out of order, and of a second axis in the values."""
    name, edge = block.grid.name, proposal.edge
    if edge is None or len(edge.positions) < 5:
        return
    for positions in (edge.positions, edge.positions[::-1]):
        end, others = positions[0], positions[1:]
        is_out_of_order = (others[0] - end) * (others[-1] - others[0]) < 0
        if is_out_of_order and abs(end - others[0]) > np.ptp(others) / 2:
            yield (
                f"{name}: {end:g} was read as a band's position, though it is out of order. If it "
                "heads a sample property, give it a name; if it starts a title, pass "
                + option("skiprows")
                + "."
            )
    are_axes = [is_even(one) and one.min() >= SMALLEST_WHOLE_POSITION for one in edge.beside]
    if len(edge.positions) >= ENOUGH_FOR_A_PATTERN and sum(are_axes) == 1 < len(are_axes):
        yield (
            f"{name}: one of the first spectra runs in even steps, like a second axis. If it is "
            "one, name it as such, as in 'Wavenumber (cm-1)'."
        )
