"""Finding a file's blocks of numbers first, and then what belongs to each."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

from ..errors import FormatError
from .cells import any_number, is_number
from .evidence import is_ordered
from .grid import JOINT, Grid
from .headings import find_bands, is_axis_name, is_id_name
from .layouts import InColumns, InRows
from .orientation import find_layout
from .pairs import by_axis
from .prose import headings_in_prose, prose_lines
from .runs import FILL_MAGNITUDE, Run, number_runs
from .surroundings import header_above, heads_rows, properties_below, without_type_rows

_MOST_HEADINGS = 3  # more rows above the numbers are properties of the spectra


@dataclass(frozen=True)
class Hints:
    """What the user says of the layout; None is to be detected."""

    samples: str | None
    header: bool | None
    bands: str | None

    def layout(self, grid: Grid) -> InRows | InColumns:
        return find_layout(grid, self.samples, self.header, self.bands)


@dataclass(frozen=True)
class Block:
    """One table of a file, the prose around it, and what to warn of if it is read.

    Without a layout it is one column of values, with no axis.
    """

    grid: Grid
    layout: InRows | InColumns | None
    prose: list[str]
    warnings: list[str] = field(default_factory=list)


def find_blocks(grid: Grid, hints: Hints) -> list[Block]:
    grid = without_type_rows(grid)
    if hints.samples != "rows" and hints.bands is None and (runs := number_runs(grid)):
        blocks = [block for at in range(len(runs)) for block in _around(grid, runs, at, hints)]
        if not any(isinstance(block.layout, InRows) for block in blocks):
            return blocks
    layout = hints.layout(grid)
    if isinstance(layout, InColumns):
        return [Block(grid, layout, [])]
    cuts = [0, *_further_tables(layout), len(layout.grid)]
    parts = [layout.grid.take(range(*ends)) for ends in pairwise(cuts)]
    layouts = [hints.layout(part) for part in parts] if len(parts) > 1 else [layout]
    return [Block(one.grid, one, prose_lines(one.grid, range(one.top))) for one in layouts]


def _around(grid: Grid, runs: list[Run], at: int, hints: Hints) -> Iterator[Block]:
    """The block of a run or, where its X,Y pairs differ in their axes, one for each axis."""
    run = runs[at]
    above = grid.take(range(_end(grid, runs, at - 1) if at else 0, run.rows.start))
    end = _end(grid, runs, at)
    notes = range(end, len(grid) if run is runs[-1] else end)
    warnings = [
        f"{grid.name}: the notes below the table, from line {grid.lines[row]}, were left out."
        for row in notes[:1]
        if not all(grid.rows[other].startswith("#") for other in notes)
    ]
    if run.width == 1:
        yield Block(grid.take(run.rows), None, prose_lines(above, range(len(above))), warnings)
        return
    header, titles = header_above(above, run)
    prose = prose_lines(above, titles)
    if any("(X++(Y..Y))" in line.replace(" ", "") for line in prose):
        raise FormatError(f"{grid.name} is JCAMP-DX, not a table; open it with xs.read_jcamp.")
    is_named = any(is_axis_name(cell) for row in header.rows for cell in row.split(JOINT)[:3])
    if not is_named and (names := headings_in_prose(prose, run.width)):
        # A row of numbers stays below the names: it may be a band with a damaged position.
        kept = [
            row for row in range(len(header))[-1:] if all(map(is_number, header.cells(row)[1:]))
        ]
        line = grid.lines[run.rows.start - len(kept)] - 1
        header = header.take(kept)
        header = replace(
            header, rows=[JOINT.join(names), *header.rows], lines=[line, *header.lines]
        )
    rows = [row for row in range(run.rows.start, end) if grid.rows[row] not in header.rows]
    unplaced = {row for row in rows if _is_fill(grid.cell(row, run.axis))}
    if unplaced:
        warnings.append(f"{grid.name}: {len(unplaced)} bands without a position were left out.")
    body = grid.take([row for row in rows if row not in unplaced])
    table = replace(body, rows=header.rows + body.rows, lines=header.lines + body.lines)
    for part in by_axis(table, len(header), run.width):
        layout = _layout(part, len(header), hints)
        yield Block(part, layout, prose + prose_lines(grid, notes), warnings)


def _is_fill(cell: str) -> bool:
    return "e" in cell.lower() and abs(any_number(cell) or 0) > FILL_MAGNITUDE


def _end(grid: Grid, runs: list[Run], at: int) -> int:
    """The row after a run and the properties below it."""
    stop, is_last = runs[at].rows.stop, at == len(runs) - 1
    below = grid.take(range(stop, len(grid) if is_last else runs[at + 1].rows.start))
    end = stop + properties_below(below, grid.lines[stop - 1] + 1, runs[at])
    # Unless a blank line follows them, they head the next block.
    is_closed = is_last or (end < stop + len(below) and grid.lines[end] > grid.lines[end - 1] + 1)
    return end if is_closed else stop


def _layout(grid: Grid, top: int, hints: Hints) -> InRows | InColumns:
    """Rows of properties, such as latitudes, must not compete with the axis."""
    if top <= _MOST_HEADINGS:
        return hints.layout(grid)
    if grid.width(0) == grid.width(top) - 1:  # no corner, as R writes it
        grid = grid.with_row(0, JOINT + grid.rows[0])
    headings = [
        row
        for row in range(top)
        if row == 0 or any(map(is_axis_name, grid.cells(row)[:3])) or heads_rows(grid, row)
    ]
    bare = grid.take([*headings, *range(top, len(grid))])
    if is_id_name(grid.cell(0, 0)) and not heads_rows(grid, 0):  # it names its row, like the others
        bare = bare.with_row(0, JOINT + grid.rows[0].partition(JOINT)[2])
    layout = hints.layout(bare)
    if isinstance(layout, InRows):
        return layout
    return replace(layout, grid=grid, top=top, has_titles=False)


def _further_tables(layout: InRows) -> Iterator[int]:
    """The rows at which tables start that have other bands than the first, or a title."""
    grid, top = layout.grid, layout.top
    corner, header = grid.cell(top, 0), grid.rows[top]
    for row in range(top + 2, len(grid) - 1) if layout.bands else ():
        is_apart = grid.lines[row] > grid.lines[row - 1] + 1
        is_alike = grid.cell(row, 0) == corner and (is_apart or (corner and not is_number(corner)))
        if not is_alike and grid.rows[row] != header:
            continue
        start = row
        while start > top + 2 and _is_title(grid, start - 1, grid.width(top)):
            start -= 1
        if grid.rows[row] == header:
            is_new = start < row
        else:
            bands = find_bands(grid.cells(row), grid.name)
            is_new = bands is not None and not bands.are_numbered and is_ordered(bands.positions)
        if is_new:
            yield start


def _is_title(grid: Grid, row: int, width: int) -> bool:
    cells = grid.cells(row)
    is_padded = len(cells) == 1 and grid.lines[row] > grid.lines[row - 1] + 1
    is_short = grid.width(row) < width and sum(map(is_number, cells)) < 2
    return (is_padded or is_short) and not cells[0].startswith("#")
