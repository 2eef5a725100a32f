"""A picture of a confusion matrix."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._extras import require
from .captions import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# With more classes than this, the counts would not fit in their cells.
_MOST_NUMBERED = 30


def plot_confusion(counts: pd.DataFrame, name: str, *, is_cross_validation: bool) -> "Figure":
    """Shade each cell by its share of the row, so that a small class shows as much as a large."""
    rows, columns = counts.shape
    size = min(3.5 + 0.4 * columns, 14) + 1.2, min(2.6 + 0.4 * rows, 13)
    figure, ax = require("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")
    table = counts.to_numpy()
    shares = 100 * table / np.maximum(table.sum(axis=1, keepdims=True), 1)
    image = ax.imshow(shares, cmap="Blues", vmin=0, vmax=100)
    figure.colorbar(image, ax=ax, shrink=0.8, label="share of the observed class (%)")
    if max(rows, columns) <= _MOST_NUMBERED:
        for row, column in zip(*np.nonzero(table), strict=True):
            colour = "white" if shares[row, column] > 55 else "black"
            ax.text(
                column, row, table[row, column], ha="center", va="center", size="small", c=colour
            )
    slanted = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xticks(range(columns), list(map(plain, counts.columns)), **slanted)
    ax.set_yticks(range(rows), list(map(plain, counts.index)))
    xlabel = "predicted in cross-validation" if is_cross_validation else "predicted"
    ax.set(xlabel=xlabel, ylabel=f"observed {plain(name)}")
    return figure
