"""Replicates by group, with the outliers of Cochran's test marked."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._space.per_spectrum import group_numbers
from .canvas import PICKED, REST, SECOND, axes, legend, whole_number_ticks
from .captions import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 30
_SUMMARIES = {"sum": "sum of bands", "mean": "mean of bands", "pc1": "PC 1", "pc2": "PC 2"}


def plot_replicates(
    ax: "Axes | None", summary: str, values: np.ndarray, labels: np.ndarray, outliers: np.ndarray
) -> "Axes":
    """`values` (NaN if excluded) and the groups' `labels` have an entry for each flat position."""
    usable = np.flatnonzero(~np.isnan(values))
    names, summaries = labels[usable], pd.Series(values[usable])
    groups = group_numbers(names)
    # Groups differ far more than their replicates do, so each is drawn around its own median.
    deviations = summaries - summaries.groupby(groups).transform("median")
    spans = deviations.groupby(groups).agg(["min", "max"])
    outlying = np.isin(usable, outliers)

    ax = axes(ax)
    ax.vlines(spans.index, spans["min"], spans["max"], color=REST, linewidth=1, zorder=1)
    for chosen, name, size, colour, marker in (
        (~outlying, "kept", 12, SECOND, "o"),
        (outlying, "outliers", 50, PICKED, "X"),
    ):
        label = f"{name} ({chosen.sum():,})"
        ax.scatter(groups[chosen], deviations[chosen], size, colour, marker=marker, label=label)
    if len(spans) <= _MOST_NAMED:
        firsts = np.unique(groups, return_index=True)[1]
        ax.set_xticks(spans.index, [plain(name) for name in names[firsts]], rotation=90)
    else:
        whole_number_ticks(ax.xaxis)
        farthest = deviations[outlying].abs().groupby(groups[outlying]).idxmax()
        for row in farthest if len(farthest) <= _MOST_NAMED else ():
            point = groups[row], deviations[row]
            ax.annotate(plain(names[row]), point, (0, 6), textcoords="offset points", ha="center")
    ax.set(ymargin=0.1, xlabel="group", ylabel=f"{_SUMMARIES[summary]} − group median")
    legend(ax)
    return ax
