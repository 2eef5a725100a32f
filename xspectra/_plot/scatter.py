"""Spectra as points, with some sets of them marked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .canvas import REST, legend
from .hue import Hue

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_POINTS = 5000  # of a set that the plot is not about
SIZE = (6.4, 4.8)


@dataclass(frozen=True)
class PointSet:
    """The flat `positions` that are drawn, of `total` spectra. One without a `marker` is grey."""

    name: str
    positions: np.ndarray
    total: int
    colour: str = REST
    marker: str | None = None

    @property
    def label(self) -> str:
        count = len(self.positions)
        return f"{self.name} ({f'{count:,} of ' * (count < self.total)}{self.total:,})"


def drawn_positions(sets: Sequence[PointSet]) -> np.ndarray:
    """The positions of all sets, ascending."""
    return np.sort(np.concatenate([one.positions for one in sets]))


def marker_style(one: PointSet, sets: Sequence[PointSet]) -> dict[str, Any]:
    marked = sum(len(other.positions) for other in sets if other.marker)
    size = float(np.clip(4000 / max(marked, 1), 6, 36))
    edge = {"edgecolors": "white", "linewidths": size / 45, "zorder": 3}
    return {"s": size, "facecolors": one.colour, "marker": one.marker, "label": one.label, **edge}


def component_label(number: int, share: float | None) -> str:
    if share is None:
        return f"component {number}"
    return f"PC {number} ({f'{100 * share:.1f}' if share >= 1e-3 else '< 0.1'} % of variance)"


def draw_points(
    ax: "Axes", points: np.ndarray, sets: Sequence[PointSet], hue: Hue | None = None
) -> None:
    """`points` and `hue` have a row for each of `drawn_positions(sets)`."""
    drawn, size = drawn_positions(sets), 14 if len(points) < 1500 else 5
    for one in sets:
        x, y = points[np.searchsorted(drawn, one.positions)].T
        if one.marker is not None:
            style = marker_style(one, sets)
            ring = {"facecolors": "none", "edgecolors": "black", "s": style["s"] + 2 * size}
            ax.scatter(x, y, **(style if hue is None else style | ring))
        elif hue is None and one.total:
            ax.scatter(x, y, s=size, color=one.colour, linewidths=0, label=one.label)
    if hue is not None and hue.is_continuous:
        groups = hue.shades(ax, None)
        shaded = [group for group in groups if group.label is None]
        rows = np.concatenate([group.members for group in shaded])
        colours = np.array([group.colour for group in shaded])
        x, y = points[rows].T
        ax.scatter(x, y, s=size, c=colours, linewidths=0, zorder=2)
        groups = [group for group in groups if group.label is not None]
    else:
        groups = [] if hue is None else hue.classes(None)
    for group in groups:
        x, y = points[group.members].T
        ax.scatter(x, y, s=size, color=group.colour, linewidths=0, label=group.label)
    if hue is not None and len(points) < (total := sum(one.total for one in sets)):
        ax.plot([], [], " ", label=f"{len(points):,} of {total:,} spectra")


def legend_beside(ax: "Axes", hue: Hue | None) -> None:
    """Where it hides no point: below the plot, or for a list of classes to its right."""
    title = None if hue is None or hue.is_continuous else hue.title
    if ax.figure.get_layout_engine() is None:  # type: ignore[union-attr]
        legend(ax, title)  # nothing would make room for it outside
    elif hue is not None and not hue.is_continuous:
        legend(ax, title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    else:
        below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.5}
        legend(ax, None, ncols=3, frameon=False, columnspacing=0.8, handletextpad=0.4, **below)
