"""Turning a selection into the plain data that the plots take."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from .. import _checks
from .._plot.diagnostics import plot_diagnostic
from .._plot.hue import Hue
from .._plot.image import image_dims
from .._plot.reading import some_of
from .._plot.scatter import MOST_POINTS, PointSet, drawn_positions
from .._plot.selection import picked_sets, plot_on_image, plot_scores
from .._space.components import fit_components
from .._space.points import Points
from .._space.samples import Samples
from .._space.scores import Space

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SelectionView(NamedTuple):
    """What the plots need of a `Selection`.

    Attributes
    ----------
    algorithm : str
    picks : dict
        The positions of each set that was picked, by the set's name.
    details : Dataset
    samples : Samples
        The usable spectra.
    points : Points or None
        Their scores, or None if the algorithm worked on the bands.
    space : Space or None
        How those scores were made, if that is known.
    """

    algorithm: str
    picks: dict[str, np.ndarray]
    details: xr.Dataset
    samples: Samples
    points: Points | None
    space: Space | None


def plot_selection(view: SelectionView, ax: "Axes | None", kind: str | None, hue: Any) -> "Axes":
    """Do the work of `Selection.plot`."""
    grid, algorithm = view.samples.grid, view.algorithm
    kind = _default_kind(view, hue) if kind is None else kind
    _checks.choice("kind", kind, "scores", "image", "diagnostic")
    if kind != "scores" and hue is not None:
        raise ValueError(f"hue colours the plot of kind='scores', but kind is {kind!r}.")
    if kind == "diagnostic":
        model = view.picks["calibration"]
        return plot_diagnostic(ax, algorithm, view.details, model, grid.array, grid.located)
    sets = picked_sets(view.picks)
    if kind == "image":
        return plot_on_image(ax, algorithm, sets, grid.array, grid.located.dim)

    # Draw all the picks in score space, over a sample of the other spectra.
    usable = view.samples.positions
    others = np.setdiff1d(usable, drawn_positions(sets), assume_unique=True)
    sets.append(PointSet("others", some_of(others, MOST_POINTS), len(others)))
    drawn = drawn_positions(sets)
    colouring = None if hue is None else Hue.of(grid, hue, drawn)
    scores, shares = _two_scores(view, np.searchsorted(usable, drawn))
    return plot_scores(ax, algorithm, sets, scores, shares, colouring)


def _default_kind(view: SelectionView, hue: Any) -> str:
    grid = view.samples.grid
    if hue is not None:
        return "scores"
    if image_dims(grid.array, grid.located.dim):
        return "image"
    return "diagnostic" if view.algorithm == "honigs" else "scores"


def _two_scores(view: SelectionView, rows: np.ndarray) -> tuple[np.ndarray, Sequence[float | None]]:
    """Return the first two scores (or the only one) of those rows, and their shares of variance."""
    bands, space = view.samples.points.held_if_small(), view.space
    count = min(2, bands.width, len(bands) - 1)
    if not count:
        return np.zeros((len(rows), 1)), [None]
    # Scores do not tell how much variance they leave out, so the components are fitted again.
    set_up = {"center": space.center, "scale": space.scale} if space and space.pc else {}
    pca = fit_components(bands, count, view.samples.precision, **set_up)
    if not pca.rank:
        return np.zeros((len(rows), 1)), [None]
    if view.points is None:
        points = pca.project(bands.subset(rows), min(count, pca.rank), standardise=False)
    else:
        points = view.points.subset(rows)
    scores = points.map(partial(np.take, indices=range(min(2, points.width)), axis=1), "Scores")
    return scores, pca.variance_ratio[:2].tolist() if space else [None, None]
