"""Where a selection's picks lie: in score space, or on a cube's image."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks
from .._selection.result import Selection
from .._space.components import fit_components
from .canvas import PICKED, REST, SECOND, axes, legend
from .captions import quantity
from .diagnostics import plot_diagnostic
from .image import image_dims, plot_rgb
from .reading import some_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_IN_BACKGROUND = 5000


def plot_selection(selection: Selection, ax: "Axes | None", kind: str | None) -> "Axes":
    plots = {"scores": _plot_scores, "image": _plot_image, "diagnostic": plot_diagnostic}
    if kind is None and image_dims(selection._source, selection._dim):
        kind = "image"
    elif kind is None:
        kind = "diagnostic" if selection._algorithm == "honigs" else "scores"
    return plots[_checks.choice("kind", kind, *plots)](selection, ax)


def _picked_sets(selection: Selection) -> list[tuple[np.ndarray, dict[str, Any]]]:
    """The positions and the marker style of each set that the algorithm picked."""
    sets = [("calibration", selection.model, PICKED, "o")]
    if selection._algorithm == "duplex":
        sets.append(("validation", selection.test, SECOND, "s"))
    size = float(np.clip(4000 / sum(len(picks) for _, picks, _, _ in sets), 6, 36))
    common = {"s": size, "edgecolors": "white", "linewidths": size / 45, "zorder": 3}
    return [
        (picks, common | {"color": colour, "marker": marker, "label": f"{name} ({len(picks):,})"})
        for name, picks, colour, marker in sets
    ]


def _plot_scores(selection: Selection, ax: "Axes | None") -> "Axes":
    sets = _picked_sets(selection)
    usable = selection._samples.positions
    picked = np.concatenate([picks for picks, _ in sets])
    others = np.setdiff1d(usable, picked, assume_unique=True)
    shown = some_of(others, _MOST_IN_BACKGROUND)
    drawn = np.union1d(picked, shown)
    scores = _two_scores(selection, np.searchsorted(usable, drawn))
    labels = [f"PC {number + 1}" for number in range(scores.shape[1])] + ["position"]
    points = np.column_stack([scores, drawn])[:, :2]

    ax = axes(ax, (6.0, 4.8))
    if len(others):
        count = f"{len(shown):,} of " * (len(shown) < len(others)) + f"{len(others):,}"
        size = 14 if len(shown) < 1500 else 5
        sets.append((shown, {"s": size, "color": REST, "lw": 0, "label": f"others ({count})"}))
    for positions, style in sets:
        ax.scatter(*points[np.searchsorted(drawn, positions)].T, **style)
    ax.set(xlabel=labels[0], ylabel=labels[1])
    ax.set_title(selection._algorithm, fontsize="medium")
    # Room for the legend above the points, where it hides none.
    low, high = points[:, 1].min(), points[:, 1].max()
    ax.update_datalim([(points[0, 0], high + (0.2 if len(sets) > 2 else 0.12) * (high - low))])
    legend(ax, loc="upper center", ncols=2, columnspacing=0.6, handletextpad=0)
    return ax


def _two_scores(selection: Selection, rows: np.ndarray) -> np.ndarray:
    """The first two scores (or the only one) of those rows of the usable spectra."""
    if selection._points is not None:
        points = selection._points.subset(rows)
        return points.map(partial(np.take, indices=range(min(2, points.width)), axis=1), "Scores")
    # The algorithm worked on the bands, so components are made just for the picture.
    bands = selection._samples.points.subset(rows).held_if_small()
    if count := min(2, bands.width, len(bands) - 1):
        pca = fit_components(bands, count, selection._samples.precision)
        if pca.rank:
            return pca.project(bands, min(count, pca.rank), standardise=False).matrix("Scores")
    return np.zeros((len(bands), 1))  # the spectra do not vary


def _plot_image(selection: Selection, ax: "Axes | None") -> "Axes":
    grid = selection._samples.grid
    if image_dims(grid.array, selection._dim) is None:
        raise ValueError(
            f"kind='image' needs a selection from one image, but the sizes are "
            f"{dict(grid.array.sizes)}; use kind='scores'."
        )
    ax, down, across = plot_rgb(grid.array, ax, None, selection._dim)
    backdrop = np.array(ax.images[-1].get_array())
    if quantity(grid.array)[1]:  # after SNV and the like, colours mean little and hide the picks
        backdrop[..., :3] = backdrop[..., :3].mean(axis=-1, keepdims=True)
    backdrop[..., :3] = 0.2 + 0.72 * backdrop[..., :3]
    ax.images[-1].set_data(backdrop)
    for positions, style in _picked_sets(selection):
        index = dict(zip(grid.dims, np.unravel_index(positions, grid.shape), strict=True))
        ax.scatter(across.at(index[across.dim]), down.at(index[down.dim]), clip_on=False, **style)
    ax.set_title("")
    ax.set_title(selection._algorithm, fontsize="medium", loc="left")
    # Above the image, where it hides no pick.
    legend(ax, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)
    return ax
