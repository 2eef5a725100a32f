"""Where picks lie: in score space, or on a cube's image."""

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from .canvas import PICKED, SECOND, axes, legend
from .captions import quantity
from .hue import Hue
from .image import image_dims, plot_rgb
from .scatter import (
    SIZE,
    PointSet,
    component_label,
    draw_points,
    drawn_positions,
    legend_beside,
    marker_style,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES = (PICKED, "o"), (SECOND, "s")


def picked_sets(picks: Mapping[str, np.ndarray]) -> list[PointSet]:
    return [
        PointSet(name, positions, len(positions), *style)
        for (name, positions), style in zip(picks.items(), _STYLES, strict=False)
    ]


def plot_scores(
    ax: "Axes | None",
    title: str,
    sets: Sequence[PointSet],
    scores: np.ndarray,
    shares: Sequence[float | None],
    hue: Hue | None,
) -> "Axes":
    """`scores` has one or two columns, which hold those `shares` of the variance."""
    labels = [*map(component_label, range(1, scores.shape[1] + 1), shares), "position"]
    ax = axes(ax, SIZE)
    draw_points(ax, np.column_stack([scores, drawn_positions(sets)])[:, :2], sets, hue)
    ax.set(xlabel=labels[0], ylabel=labels[1])
    ax.set_title(title, fontsize="medium")
    legend_beside(ax, hue)
    return ax


def plot_on_image(
    ax: "Axes | None", title: str, sets: Sequence[PointSet], cube: xr.DataArray, dim: Hashable
) -> "Axes":
    if image_dims(cube, dim) is None:
        raise ValueError(
            f"kind='image' needs a selection from one image, but the sizes are "
            f"{dict(cube.sizes)}; use kind='scores'."
        )
    ax, down, across = plot_rgb(cube, ax, None, dim)
    backdrop = np.array(ax.images[-1].get_array())
    if quantity(cube)[1]:  # after SNV and the like, colours mean little and hide the picks
        backdrop[..., :3] = backdrop[..., :3].mean(axis=-1, keepdims=True)
    backdrop[..., :3] = 0.2 + 0.72 * backdrop[..., :3]
    ax.images[-1].set_data(backdrop)
    sizes = {name: size for name, size in cube.sizes.items() if name != dim}
    for one in sets:
        index = dict(zip(sizes, np.unravel_index(one.positions, [*sizes.values()]), strict=True))
        x, y = across.at(index[across.dim]), down.at(index[down.dim])
        ax.scatter(x, y, clip_on=False, **marker_style(one, sets))
    ax.set_title("")
    ax.set_title(title, fontsize="medium", loc="left")
    # Above the image, where it hides no pick.
    legend(ax, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)
    return ax
