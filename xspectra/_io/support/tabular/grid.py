"""A table's cells as text, whichever file they came from."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from ...._advice import option
from ..errors import FormatError

# A row is one string with this between its cells: a list per row would take ten times the memory.
JOINT = "\x01"


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank, each with its line number in the file."""

    name: str
    rows: list[str]
    lines: list[int]
    ends_abruptly: bool = False  # no line end follows the last row
    sep: str = ""  # none in a workbook
    spaced: dict[int, str] = field(default_factory=dict)  # by line: words as written, if sep is " "
    encoding: str | None = None
    sheet: str | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def cells(self, row: int, most: int | None = None) -> list[str]:
        """Return a row's cells, trimmed, up to the last that is not empty."""
        cells = trimmed(self.rows[row]).split(JOINT, most or -1)
        return [cell.strip() for cell in cells[:most]]

    def cell(self, row: int, column: int) -> str:
        cells = self.rows[row].split(JOINT, column + 1)
        return cells[column].strip() if column < len(cells) else ""

    def width(self, row: int) -> int:
        return self.rows[row].count(JOINT) + 1

    def take(self, rows: Sequence[int]) -> "Grid":
        return replace(
            self,
            rows=[self.rows[row] for row in rows],
            lines=[self.lines[row] for row in rows],
            ends_abruptly=self.ends_abruptly and len(self) - 1 in rows,
        )

    def text(self, row: int) -> str:
        """Return a row as a line of prose."""
        return self.spaced.get(self.lines[row]) or " ".join(filter(None, self.cells(row)))

    def filled(self, row: int) -> int:
        """Count a row's cells, up to the last that is not empty."""
        return trimmed(self.rows[row]).count(JOINT) + 1

    def usual_width(self) -> int:
        """Count the columns that most rows have, without any at the end that are always empty."""
        median = sorted(self.widths)[len(self) // 2]
        most = 0
        for row in range(len(self)):
            if (most := max(most, self.filled(row))) >= median:
                return median
        return most

    def is_set_apart(self, row: int) -> bool:
        """Return whether a blank line comes before a row."""
        return row > 0 and self.lines[row] > self.lines[row - 1] + 1

    def rows_on(self, lines: range) -> Sequence[int]:
        """Return the rows that lie on these lines of the file."""
        rows = range(bisect_left(self.lines, lines.start), bisect_left(self.lines, lines.stop))
        return rows if lines.step == 1 else [row for row in rows if self.lines[row] in lines]

    @cached_property
    def widths(self) -> list[int]:
        return [text.count(JOINT) + 1 for text in self.rows]

    def error(self, row: int, cause: str) -> FormatError:
        return FormatError(f"{self.name}, line {self.lines[row]}: " + cause)

    def require_width(self, width: int) -> None:
        """Refuse rows with fewer cells than `width`, or with values beyond it."""
        for row, (text, found) in enumerate(zip(self.rows, self.widths, strict=True)):
            if found < width and row == len(self) - 1:
                cause = "the file is cut short. Export it again, or delete that line"
            elif found < width:
                cause = "cells are missing. Mend that line, or pass the right " + option("sep")
            elif found > width and trimmed(text).count(JOINT) >= width:
                cause = (
                    "a cell may hold the separator. Put it in quotes, or pass the right "
                    + option("sep")
                )
            else:
                continue
            raise self.error(row, f"{found} cells where {width} are expected; " + cause + ".")

    def split(self, block: Sequence[int], width: int) -> tuple[list[str], dict[int, list[str]]]:
        """Return each row's cells in the ascending columns `block`, and the other columns."""
        self.require_width(width)
        first, last = block[0], block[-1]
        members = set(block)
        others = [column for column in range(width) if column not in members]
        joined, rest = [], []
        for row, text in enumerate(self.rows):
            if len(block) == last - first + 1:
                *left, tail = text.split(JOINT, first)
                middle, *right = tail.rsplit(JOINT, self.widths[row] - 1 - last)
                joined.append(middle)
                rest.append(left + right)
            else:
                cells = text.split(JOINT)
                joined.append(JOINT.join([cells[column] for column in block]))
                rest.append([cells[column] for column in others])
        return joined, {
            column: [cells[place].strip() for cells in rest] for place, column in enumerate(others)
        }


def trimmed(row: str) -> str:
    """Return a row without its empty last cells."""
    return row.rstrip(JOINT + " \t\xa0")


def spread(start: int, stop: int, count: int) -> list[int]:
    """Return at most `count` + 1 evenly spread positions of a range, its ends included."""
    step = max(1, -(-(stop - start) // count))
    return sorted({*range(start, stop, step), stop - 1}) if stop > start else []
