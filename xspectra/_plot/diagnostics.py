"""Each selection algorithm's own diagnostic."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from .._model.locating import Located
from . import reading
from .canvas import PICKED, REST, SECOND, axes, legend, whole_number_ticks
from .frame import Frame, broken_at_gaps

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NUMBERED = 20


def plot_diagnostic(
    ax: "Axes | None",
    algorithm: str,
    details: xr.Dataset,
    picks: np.ndarray,
    spectra: xr.DataArray,
    found: Located,
) -> "Axes":
    """`picks` are flat positions in `spectra`."""
    ax = axes(ax)
    if algorithm == "honigs":
        _bands(ax, details["bands"].values, picks, spectra, found)
    elif algorithm == "puchwein":
        _leverage(ax, details, len(picks))
    else:
        {"naes": _clusters, "shenkwest": _neighbours}.get(algorithm, _distances)(ax, details)
    ax.set_title(algorithm, fontsize="medium")
    legend(ax)
    return ax


def _distances(ax: "Axes", details: xr.Dataset) -> None:
    """Where the curve levels off, further picks add little that is new."""
    curves = {"distance": ("calibration", PICKED), "test_distance": ("validation", SECOND)}
    for name, (label, colour) in curves.items():
        if name in details:
            distances = details[name].values
            ax.plot(np.arange(1, len(distances) + 1), distances, ".-", color=colour, label=label)
    ax.set(xlabel="pick", ylabel="distance to the nearest earlier pick", ylim=(0, None))
    whole_number_ticks(ax.xaxis)


def _leverage(ax: "Axes", details: xr.Dataset, kept: int) -> None:
    best = details.sel(loop=details.optimal_loop)
    ax.plot(details.removed, details.difference, ".-", color=SECOND, label="loops")
    label = f"loop {int(best.loop)} keeps {kept:,}"
    ax.scatter(best.removed, best.difference, 70, PICKED, edgecolors="white", zorder=3, label=label)
    ax.set(xlabel="spectra removed", ylabel="observed − theoretical leverage")
    whole_number_ticks(ax.xaxis)


def _bands(
    ax: "Axes", bands: np.ndarray, picks: np.ndarray, array: xr.DataArray, found: Located
) -> None:
    spectra = reading.spectra_at(reading.rows(array, found.dim), picks)
    frame = Frame(ax, array, found)
    _, table = broken_at_gaps(found.axis, spectra)
    ax.plot(frame.x, table.T, color=REST, linewidth=0.9)[0].set_label("picked spectra")
    centres, heights = frame.axis.values[bands], spectra[np.arange(len(bands)), bands]
    ax.scatter(centres, heights, 36, PICKED, edgecolors="white", zorder=3, label="each pick's band")
    for number, point in enumerate(zip(centres, heights[:_MOST_NUMBERED], strict=False), 1):
        ax.annotate(str(number), point, (4, 4), textcoords="offset points", size="small")
    ax.set_ymargin(0.08)
    frame.label()  # unclipped, since a pick that follows noise must be seen


def _clusters(ax: "Axes", details: xr.Dataset) -> None:
    clusters = details.cluster.values
    _bars(ax, np.bincount(clusters[clusters >= 0]), first=0)
    ax.set(xlabel="cluster", ylabel="spectra in the cluster")


def _neighbours(ax: "Axes", details: xr.Dataset) -> None:
    _bars(ax, details.neighbours.values, first=1)
    ax.set(xlabel="pick", ylabel="neighbours removed")


def _bars(ax: "Axes", counts: np.ndarray, first: int) -> None:
    # One artist, since there can be thousands of bars.
    ax.stairs(counts, np.arange(len(counts) + 1) + first - 0.5, fill=True, color=SECOND)
    whole_number_ticks(ax.xaxis)
    whole_number_ticks(ax.yaxis)
