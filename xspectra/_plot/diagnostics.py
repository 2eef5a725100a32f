"""Each selection algorithm's own diagnostic."""

from typing import TYPE_CHECKING

import numpy as np

from .._selection.result import Selection
from . import reading
from .canvas import PICKED, REST, SECOND, axes, legend, whole_number_ticks
from .captions import label_spectra
from .spectra import broken_at_gaps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NUMBERED = 20


def plot_diagnostic(selection: Selection, ax: "Axes | None") -> "Axes":
    ax = axes(ax)
    own = {"puchwein": _leverage, "honigs": _bands, "naes": _clusters, "shenkwest": _neighbours}
    own.get(selection._algorithm, _distances)(selection, ax)
    ax.set_title(selection._algorithm, fontsize="medium")
    legend(ax)
    return ax


def _distances(selection: Selection, ax: "Axes") -> None:
    """Where the curve levels off, further picks add little that is new."""
    curves = {"distance": ("calibration", PICKED), "test_distance": ("validation", SECOND)}
    for name, (label, colour) in curves.items():
        if name in selection.details:
            distances = selection.details[name].values
            ax.plot(np.arange(1, len(distances) + 1), distances, ".-", color=colour, label=label)
    ax.set(xlabel="pick", ylabel="distance to the nearest earlier pick", ylim=(0, None))
    whole_number_ticks(ax.xaxis)


def _leverage(selection: Selection, ax: "Axes") -> None:
    details = selection.details
    best = details.sel(loop=details.optimal_loop)
    ax.plot(details.removed, details.difference, ".-", color=SECOND, label="loops")
    label = f"loop {int(best.loop)} keeps {len(selection.model):,}"
    ax.scatter(best.removed, best.difference, 70, PICKED, edgecolors="white", zorder=3, label=label)
    ax.set(xlabel="spectra removed", ylabel="observed − theoretical leverage")
    whole_number_ticks(ax.xaxis)


def _bands(selection: Selection, ax: "Axes") -> None:
    found, bands = selection._samples.grid.located, selection.details.bands.values
    spectra = reading.spectra_at(reading.rows(selection._source, found.dim), selection.model)
    x, table = broken_at_gaps(found.axis, spectra)
    ax.plot(x, table.T, color=REST, linewidth=0.9)[0].set_label("picked spectra")
    centres, heights = found.axis.values[bands], spectra[np.arange(len(bands)), bands]
    ax.scatter(centres, heights, 36, PICKED, edgecolors="white", zorder=3, label="each pick's band")
    for number, point in enumerate(zip(centres, heights[:_MOST_NUMBERED], strict=False), 1):
        ax.annotate(str(number), point, (4, 4), textcoords="offset points", size="small")
    ax.set_ymargin(0.08)
    label_spectra(ax, selection._source, found)


def _clusters(selection: Selection, ax: "Axes") -> None:
    clusters = selection.details.cluster.values
    _bars(ax, np.bincount(clusters[clusters >= 0]), first=0)
    ax.set(xlabel="cluster", ylabel="spectra in the cluster")


def _neighbours(selection: Selection, ax: "Axes") -> None:
    _bars(ax, selection.details.neighbours.values, first=1)
    ax.set(xlabel="pick", ylabel="neighbours removed")


def _bars(ax: "Axes", counts: np.ndarray, first: int) -> None:
    # One artist, since there can be thousands of bars.
    ax.stairs(counts, np.arange(len(counts) + 1) + first - 0.5, fill=True, color=SECOND)
    whole_number_ticks(ax.xaxis)
    whole_number_ticks(ax.yaxis)
