"""Cutting a line of headings into one cell for each column."""

import re
from collections.abc import Iterator

from ...._model.band_names import UNIT, is_axis_name
from .grid import JOINT, Grid

_COMMENT_MARKS = ("#", "%", "//")


def heading_cells(grid: Grid, row: int, width: int, is_short: bool = False) -> list[str]:
    """Return a header's cells without the comment mark that numpy.savetxt puts before them.

    A header that `is_short` gets an empty first cell.
    """
    cells = grid.cells(row)
    if cells[0] in _COMMENT_MARKS and len(cells) > 1:
        # The mark heads a column of its own if the line fits the table with it.
        is_extra = len(cells) != width or (grid.sep == " " and is_axis_name(cells[1]))
        cells = cells[1:] if is_extra else cells
    else:
        cells[0] = cells[0].lstrip("# ") or cells[0]
    return ["", *cells] if is_short else cells


def fitted_headings(grid: Grid, row: int, width: int, room: int, is_short: bool) -> list[str]:
    """Return a header's cells, regrouped if its names hold unquoted separators.

    The rows have `width` cells, or `room` with the empty ones at their ends, which may have names
    too. The result is longer than `width` if no regrouping fits.
    """
    if width == 1:
        return [grid.text(row)]
    cells = heading_cells(grid, row, width, is_short)
    if len(cells) <= (room if all(cells[1:]) else width):
        return cells
    return next((one for one in _regroupings(grid, row, cells, width) if len(one) == width), cells)


def _regroupings(grid: Grid, row: int, cells: list[str], width: int) -> Iterator[list[str]]:
    """Yield ways to read a line that has too many cells, the surest first."""
    # Separators are doubled.
    filled = [cell for cell in cells if cell]
    yield filled
    # Within a name, a space is single and a comma has a space after it.
    if grid.sep == " ":
        yield re.split(r"\s*\t\s*|\s{2,}", grid.text(row).strip("#% \t"))
    elif grid.sep == ",":
        texts = re.split(f"{JOINT}(?! )", grid.rows[row])
        yield [text.replace(JOINT, ",").strip() for text in texts]

    # The axis' name takes up to four cells, as in "Wave Number in cm-1".
    taken = max((n for n in range(1, 5) if is_axis_name(" ".join(filled[:n]))), default=0)
    first, rest = " ".join(filled[: taken or 1]), filled[taken or 1 :]
    # Each name has equally many words, and one of them is shared: "Leaf A Leaf B".
    size = max(len(rest) // (width - 1), 1)
    groups = [rest[start : start + size] for start in range(0, len(rest), size)]
    share_a_word = any(len(set(words)) == 1 for words in zip(*groups, strict=False))
    is_trusted = bool(taken) or (grid.sep != " " and width > 2)
    if is_trusted and len(rest) % size == 0 and (share_a_word or size == 1):
        yield [first, *map((" " if grid.sep == " " else f"{grid.sep} ").join, groups)]
    if taken:
        yield [first, *_with_qualifiers(rest)]


def _with_qualifiers(words: list[str]) -> list[str]:
    """Attach numbers, letters and units to the word before them: "Leaf 1", "Std. Dev."."""
    names: list[str] = []
    for word in words:
        is_qualifier = re.match(r"[%(\[]|\d+$|.$|dev|err", word, re.I) or UNIT.fullmatch(word)
        if names and is_qualifier:
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names
