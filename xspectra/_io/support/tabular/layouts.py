"""The two ways in which a table's spectra can run, and a first look at its numbers."""

from dataclasses import dataclass

import numpy as np

from .cells import any_number
from .evidence import (
    Evidence,
)
from .grid import Grid
from .headings import (
    Bands,
)

TALL = 8  # rows; so many are not in order by chance


@dataclass(frozen=True)
class InRows:
    """A spectrum per row under the header `top`. With no header, `top` is the first spectrum."""

    grid: Grid
    top: int
    bands: Bands | None = None
    evidence: Evidence = Evidence.NONE


@dataclass(frozen=True)
class InColumns:
    """A spectrum per column; `axis` is the column of positions, whose numbers start at `top`."""

    grid: Grid
    top: int
    axis: int
    evidence: Evidence
    has_titles: bool = True  # whether the rows above `top` may be more than its header


def leading_numbers(grid: Grid, top: int, count: int, width: int | None = None) -> np.ndarray:
    """Up to `count` rows from `top` on as numbers, with NaN for anything else."""
    rows = [grid.cells(row, width) for row in range(top, len(grid))[:count]]
    widest = max(map(grid.width, range(max(top - 1, 0), min(top + count, len(grid)))))
    found = np.full((len(rows), min(widest, width or widest)), np.nan)
    for numbers, cells in zip(found, rows, strict=True):
        numbers[: len(cells)] = np.array([any_number(cell) for cell in cells], dtype=np.float64)
    return found
