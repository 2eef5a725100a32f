"""A Selection as the plain data that plots take."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _checks
from .._plot.diagnostics import plot_diagnostic
from .._plot.hue import Hue
from .._plot.image import image_dims
from .._plot.reading import some_of
from .._plot.scatter import MOST_POINTS, PointSet, drawn_positions
from .._plot.selection import picked_sets, plot_on_image, plot_scores
from .._space.components import fit_components
from .result import Selection

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_selection(split: Selection, ax: "Axes | None", kind: str | None, hue: Any) -> "Axes":
    grid, algorithm = split._samples.grid, split._algorithm
    if kind is None and hue is None and image_dims(grid.array, grid.located.dim):
        kind = "image"
    elif kind is None:
        kind = "diagnostic" if algorithm == "honigs" and hue is None else "scores"
    if (
        _checks.choice("kind", kind, "scores", "image", "diagnostic") != "scores"
        and hue is not None
    ):
        raise ValueError(f"hue colours the plot of kind='scores', but kind is {kind!r}.")
    if kind == "diagnostic":
        return plot_diagnostic(ax, algorithm, split.details, split.model, grid.array, grid.located)
    sets = picked_sets(split._picks)
    if kind == "image":
        return plot_on_image(ax, algorithm, sets, grid.array, grid.located.dim)

    usable = split._samples.positions
    others = np.setdiff1d(usable, drawn_positions(sets), assume_unique=True)
    sets.append(PointSet("others", some_of(others, MOST_POINTS), len(others)))
    drawn = drawn_positions(sets)
    colouring = None if hue is None else Hue.of(grid, hue, drawn)
    scores, shares = _two_scores(split, np.searchsorted(usable, drawn))
    return plot_scores(ax, algorithm, sets, scores, shares, colouring)


def _two_scores(split: Selection, rows: np.ndarray) -> tuple[np.ndarray, Sequence[float | None]]:
    """The first two scores (or the only one) of those usable spectra, and their variance shares."""
    bands, space = split._samples.points.held_if_small(), split._space
    count = min(2, bands.width, len(bands) - 1)
    if not count:
        return np.zeros((len(rows), 1)), [None]
    # Scores do not tell how much variance they leave out, so the components are fitted again.
    set_up = {"center": space.center, "scale": space.scale} if space and space.pc else {}
    pca = fit_components(bands, count, split._samples.precision, **set_up)
    if not pca.rank:
        return np.zeros((len(rows), 1)), [None]
    if split._points is None:  # the algorithm worked on the bands
        points = pca.project(bands.subset(rows), min(count, pca.rank), standardise=False)
    else:
        points = split._points.subset(rows)
    scores = points.map(partial(np.take, indices=range(min(2, points.width)), axis=1), "Scores")
    return scores, pca.variance_ratio[:2].tolist() if space else [None, None]
