"""Sorting the lines around a run of numbers into headings, properties and prose."""

import re
from collections.abc import Iterator

from ...._checks import warn
from .cells import is_number
from .grid import JOINT, Grid
from .headings import UNIT, find_bands, is_axis_name, is_id_name
from .runs import Run

_SETTING = re.compile(r".*[:=]|[^=]+=.*")
_TYPE = re.compile(
    r"continuous|discrete|string|numeric(al)?|number|categor(y|ical)|nominal|factor|character"
    r"|double|real|float\d*|int(eger|\d*)|text|bool(ean)?|logical|object|<\w{3,4}>"
    r"|class|meta|ignore|target|feature|predictor|response|input|output|[xy].?variable",
    re.IGNORECASE,
)
_SHORT_TYPES = {"c", "d", "s", "t", "m", "i", "w", "weight", "time", "date", "id", "label"}
_MARKER = re.compile(r"[\[#<*\s]*((begin|start)( of)? )?(xy|spectral )?data[\]>*:=\s]*", re.I)
_ROWS_SEARCHED = 100


def without_type_rows(grid: Grid) -> Grid:
    """Leave out rows of column types or roles under a header, and a line that only says "Data"."""
    dropped, header = set(), 0
    for row in range(1, min(len(grid) - 1, _ROWS_SEARCHED)):
        first = grid.rows[row][:200].strip(JOINT + " ").partition(JOINT)[0]
        if is_number(first) or is_number(grid.cell(row, 3)):
            header = row
            continue
        cells = [cell for cell in grid.cells(row) if cell]
        is_under_header = len(grid.cells(header)) >= max(len(grid.cells(row)), 2)
        if len(cells) == 1 and _MARKER.fullmatch(cells[0]):
            is_between = grid.width(header) == grid.width(row + 1) > 2
            dropped |= {row} if is_under_header and is_between else set()
        elif is_under_header and _are_types(cells):
            dropped.add(row)
        else:
            header = row
    return grid.take([row for row in range(len(grid)) if row not in dropped]) if dropped else grid


def _are_types(cells: list[str]) -> bool:
    """A few cells may list a column's categories instead."""
    spelled_out = sum(_TYPE.fullmatch(cell) is not None for cell in cells)
    short = sum(cell.lower() in _SHORT_TYPES for cell in cells)
    is_evident = spelled_out > 0 or cells.count("c") > 1
    return is_evident and spelled_out + short > 0.7 * len(cells) and not any(map(is_number, cells))


def header_above(above: Grid, run: Run) -> tuple[Grid, list[int]]:
    """The last rows of `above` that head the run's columns, cut to fit; and the rows of prose."""
    width, last = run.width, len(above) - 1
    while last >= 0 and len(above.cells(last)) == 1:  # markers, such as "XYDATA" or "[nm]"
        last -= 1
    fitted: dict[int, str] = {}
    waiting: dict[int, str | None] = {}  # they are properties only if a full row lies above
    has_axis_name = False
    for row in range(last, -1, -1):
        cells = above.cells(row)
        is_apart = row < last and above.lines[row] + 1 < above.lines[row + 1]
        if is_apart and not has_axis_name:  # the names may still lie above a blank line
            lacks_names = len(fitted) > 1 and len(cells) == width > 2 and above.sep != " "
            is_apart = not (is_axis_name(cells[0]) or lacks_names)
        if is_apart or _is_setting(above, row, width):
            break
        if fitted and cells[0] == "#" and not any(map(is_axis_name, cells)):
            break
        if (text := _fitted(above, row, run, is_lowest=not fitted)) is not None:
            if has_axis_name and above.width(row) < width:  # a title
                break
            has_axis_name = has_axis_name or is_axis_name(cells[0])
            for other in (other for other, kept in waiting.items() if kept is None):
                warn(
                    f"{above.name}, line {above.lines[other]}: {above.cell(other, 0)!r} has more "
                    "cells than there are spectra, and was left out. Put its texts in quotes."
                )
            fitted |= {other: kept for other, kept in waiting.items() if kept} | {row: text}
            waiting = {}
        elif above.sep == " " or width < 3 or above.width(row) < width:
            break
        elif len(cells) > 1:
            waiting[row] = above.rows[row] if len(cells) < width else None
    rows = sorted(fitted)
    named = [row for row in rows if is_axis_name(fitted[row].partition(JOINT)[0].strip())]
    if width == 2:  # beside one spectrum, "Operator,Kim" is a title
        is_lone = len(rows) <= 2 and last == len(above) - 1
        rows = [row for row in rows if row >= named[-2:][0]] if named else rows * is_lone
    header = above.take(rows).with_rows([fitted[row] for row in rows])
    return header, [row for row in range(len(above)) if row not in rows]


def _is_setting(grid: Grid, row: int, width: int) -> bool:
    """Whether a row is like "Integration time: 10"."""
    cells = grid.cells(row)
    if grid.sep == " ":
        is_count = is_number(cells[0]) and not any(map(is_number, cells[1:]))  # "2151 points"
        return is_count or any(map(_SETTING.fullmatch, cells[:4]))
    is_full = len(cells) == width > 2 or is_axis_name(cells[0].rstrip(":"))
    return _SETTING.fullmatch(cells[0]) is not None and not is_full


def _fitted(grid: Grid, row: int, run: Run, is_lowest: bool) -> str | None:
    """The row with a cell per column, if it can be read so."""
    cells, width = grid.cells(row), run.width
    if grid.sep == " " and cells[0] in ("#", "%", "//"):
        cells = cells[len(cells) != width or is_axis_name(cells[1]) :]
    if len(cells) == width:
        return grid.rows[row] if len(cells) == len(grid.cells(row)) else JOINT.join(cells)
    if len(cells) < width:
        is_last = row == len(grid) - 1
        lacks_corner = len(cells) == width - 1 and (
            is_last or not is_lowest or grid.width(row) >= width
        )
        is_named = is_last and is_axis_name(cells[0])
        return grid.rows[row] if len(cells) > 1 and (lacks_corner or is_named) else None
    heads_empty_columns = len(cells) <= run.padded and all(cells[1:])
    if heads_empty_columns or (is_lowest and heads_rows(grid, row)):
        return grid.rows[row]
    for regrouped in _regroupings(grid, row, cells, width):
        if len(regrouped) == width:
            return JOINT.join(regrouped)
    if is_lowest and is_axis_name(cells[0]) and grid.sep != " ":
        return grid.rows[row]  # columns are missing, which their reader reports
    return None


def heads_rows(grid: Grid, row: int) -> bool:
    """Whether a row labels bands beyond doubt, so that the numbers below it may be samples."""
    cells = grid.cells(row)
    bands = find_bands(cells, grid.name)
    if bands is None or 2 * len(bands.columns) < len(cells):
        return False
    is_placed = not bands.are_numbered and bands.positions.min() >= 100
    return bands.has_units or (is_placed and (is_id_name(cells[0]) or len(bands.columns) > 20))


def _regroupings(grid: Grid, row: int, cells: list[str], width: int) -> Iterator[list[str]]:
    """Ways to read a row that has too many cells, the surest first."""
    filled = [cell for cell in cells if cell]
    yield filled
    if grid.sep == " ":
        yield re.split(r"\s*\t\s*|\s{2,}", grid.text(row).strip("#% \t"))
    elif grid.sep == ",":  # a comma in a text has a space after it
        yield [cell.replace(JOINT, ",") for cell in re.split(f"{JOINT}(?! )", grid.rows[row])]
    glue = " " if grid.sep == " " else f"{grid.sep} "
    taken = max((n for n in range(1, 5) if is_axis_name(" ".join(filled[:n]))), default=0)
    if not taken and grid.sep == " ":
        return
    first, rest = " ".join(filled[: taken or 1]), filled[taken or 1 :]
    size = len(rest) // (width - 1)
    if size and len(rest) == size * (width - 1):
        groups = [rest[start : start + size] for start in range(0, len(rest), size)]
        is_regular = any(len(set(words)) == 1 for words in zip(*groups, strict=True))
        if (taken and size == 1) or (is_regular and (taken or width > 2)):
            yield [first, *map(glue.join, groups)]
    names: list[str] = []
    for word in rest if taken else ():
        continues = word[0] in "%([" or word.isdigit() or len(word) == 1 or UNIT.fullmatch(word)
        if names and (continues or word.lower().startswith(("dev", "err"))):
            names[-1] += f" {word}"
        else:
            names.append(word)
    yield [first, *names]


def properties_below(below: Grid, start_line: int, run: Run) -> int:
    """How many rows, from the line `start_line` on without a break, describe the spectra."""
    for row in range(len(below)):
        cells = below.cells(row)
        fits = 1 < len(cells) <= run.padded and below.width(row) >= run.width
        fits = fits and not _is_setting(below, row, run.width)
        is_sentence = below.sep == " " and len(set(cells)) == len(cells) > 3
        is_sentence = is_sentence and not any(map(is_number, cells))
        if below.lines[row] != start_line + row or not fits or is_sentence:
            return row
    return len(below)
