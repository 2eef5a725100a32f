"""Handing many numbers to pandas' parser, and checking what it is lenient about."""

import csv
import io
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...._engine.threads import thread_map
from .cells import MISSING_SPELLINGS, is_missing, number
from .grid import JOINT

_CELLS_AT_ONCE = 200_000
_WORTH_PANDAS = 500  # fewer cells take less time than setting its parser up
# Before 3.1, pandas' default parser can be wrong in the last digit.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)


def parsed(text: bytes, decimal: str, **options: Any) -> pd.DataFrame | None:
    """Return the text's columns; only those that hold nothing but numbers get a numeric type."""
    try:
        return pd.read_csv(
            io.BytesIO(text),
            header=None,
            decimal=decimal,
            na_values=MISSING_SPELLINGS,
            keep_default_na=False,
            skipinitialspace=True,
            low_memory=False,
            **options if _IS_EXACT else options | {"float_precision": "round_trip"},
        )
    except (ValueError, OverflowError):
        return None


def number_block(
    rows: Sequence[str], decimal: str, refuse: Callable[[int, int, str], Exception]
) -> np.ndarray:
    """Parse equally long rows as float64. `refuse(row, column, cell)` is raised for other text."""
    values = np.empty((len(rows), rows[0].count(JOINT) + 1))
    step = max(1, _CELLS_AT_ONCE // values.shape[1])
    starts = range(0, len(rows), step)
    are_filled = thread_map(
        lambda at: _fill(values[at : at + step], rows[at : at + step], decimal), starts
    )
    for start, is_filled in zip(starts, are_filled, strict=True):
        for row, text in enumerate(() if is_filled else rows[start : start + step], start):
            for column, cell in enumerate(text.split(JOINT)):
                value = np.nan if is_missing(cell) else number(cell, decimal)
                if value is None:
                    raise refuse(row, column, cell.strip())
                values[row, column] = value
    return values


def _fill(out: np.ndarray, rows: Sequence[str], decimal: str) -> bool:
    """Let pandas parse the cells as one long column, and return whether that succeeded."""
    if out.size < _WORTH_PANDAS:
        return False
    text = JOINT.join(["0.5".replace(".", decimal), *rows, ""])  # floats, even if all are whole
    frame = parsed(
        text.encode(errors="replace"),
        decimal,
        sep="\x02",
        lineterminator=JOINT,
        quoting=csv.QUOTE_NONE,
        skip_blank_lines=False,
    )
    if frame is None or frame.shape != (out.size + 1, 1) or frame.dtypes[0].kind != "f":
        return False
    out[:] = frame.to_numpy()[1:].reshape(out.shape)
    return True
