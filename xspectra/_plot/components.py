"""A Dataset of components: its scores, or T² against Q."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._engine.progress import dask_progress
from .._space.grid import SampleGrid
from .canvas import PICKED, SECOND, axes
from .hue import Hue
from .reading import some_of
from .scatter import (
    MOST_POINTS,
    SIZE,
    PointSet,
    component_label,
    draw_points,
    drawn_positions,
    legend_beside,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEEDS = {"scores": {"scores", "component"}, "outliers": {"t2", "q"}}
# A spectrum with both flags is drawn as the first.
_FLAGS = {"gross_outlier": (PICKED, "D"), "outlier": (SECOND, "o")}
_FAR_BEYOND = 10  # times the limit; a linear scale would crush the rest into a corner


def plot_components(
    result: xr.Dataset, ax: Any, kind: str | None, hue: Any, components: Any
) -> "Axes":
    possible = [name for name, needs in _NEEDS.items() if needs <= set(result.variables)]
    if not possible or kind not in (None, *possible):
        raise ValueError(
            "Expected maps over an image, or the result of .spec.pca, but the Dataset has "
            f"{list(result.data_vars)} with the sizes {dict(result.sizes)}. To draw spectra, "
            "choose their variable: dataset[name].spec.plot()."
        )
    kind = kind or possible[0]
    columns, labels = _scores(result, components) if kind == "scores" else _distances(result)
    # Any array over the samples will do to find their labels.
    grid = SampleGrid.of(columns[0].expand_dims("_column", -1), "_column")
    if isinstance(hue, str) and hue in result.data_vars:
        hue = result[hue]

    wanted = dict(zip("xy", columns, strict=False))
    values = _flat(wanted | {name: result[name] for name in _FLAGS if name in result}, grid)
    sets = _flagged_sets(values)
    drawn = drawn_positions(sets)
    points = np.column_stack([values["x"][drawn], values["y"][drawn] if "y" in values else drawn])
    colouring = None if hue is None else Hue.of(grid, hue, drawn)

    ax = axes(ax, SIZE)
    draw_points(ax, points, sets, colouring)
    ax.set(xlabel=labels[0], ylabel=labels[1])
    if kind == "outliers":
        _draw_limits(ax, result, points)
    legend_beside(ax, colouring)
    return ax


def _scores(result: xr.Dataset, components: Any) -> tuple[list[xr.DataArray], list[str]]:
    known = np.ravel(result["component"].values).tolist()
    numbers = known[:2] if components is None else np.ravel(components).tolist()
    if components is not None and (len(numbers) != 2 or not set(numbers) <= set(known)):
        raise ValueError(
            f"components must be two of the result's, {known[0]} to {known[-1]}; "
            f"got {components!r}."
        )
    one_only = "component" not in result.dims
    each = [result if one_only else result.sel(component=number) for number in numbers]
    shares = [float(one["variance_ratio"]) if "variance_ratio" in one else None for one in each]
    return [one["scores"] for one in each], [*map(component_label, numbers, shares), "position"]


def _distances(result: xr.Dataset) -> tuple[list[xr.DataArray], list[str]]:
    labels = ["T² (distance within the components)", "Q (distance from the components)"]
    return [result["t2"], result["q"]], labels


def _flat(arrays: dict[str, xr.DataArray], grid: SampleGrid) -> dict[str, np.ndarray]:
    """Computed together, so that a lazy cube is read once."""
    import dask

    with dask_progress("Reading the result"):
        (values,) = dask.compute([one.transpose(*grid.dims).data for one in arrays.values()])
    return dict(zip(arrays, map(np.ravel, values), strict=True))


def _flagged_sets(values: dict[str, np.ndarray]) -> list[PointSet]:
    left = np.isfinite(values["x"])
    if not left.any():
        raise ValueError("Nothing to plot: every spectrum of this result is excluded.")
    sets: list[PointSet] = []
    for name, style in _FLAGS.items():
        if name in values:
            flagged = np.flatnonzero(left & (values[name] == 1))
            left[flagged] = False
            label = "other outliers" if sets else f"{name}s".replace("_", " ")
            sets.append(PointSet(label, some_of(flagged, MOST_POINTS), len(flagged), *style))
    rest = np.flatnonzero(left)
    return [
        *sets,
        PointSet("the rest" if sets else "spectra", some_of(rest, MOST_POINTS), len(rest)),
    ]


def _draw_limits(ax: "Axes", result: xr.Dataset, points: np.ndarray) -> None:
    alpha = result.attrs.get("alpha")
    label: str | None = "limits" if alpha is None else f"limits (α = {alpha:g})"
    sides = ("t2_limit", ax.axvline, ax.set_xscale), ("q_limit", ax.axhline, ax.set_yscale)
    for (name, draw_line, set_scale), largest in zip(sides, points.max(axis=0), strict=True):
        if name in result and 0 < (limit := float(result[name])) < np.inf:
            if largest > _FAR_BEYOND * limit:
                set_scale("symlog", linthresh=10 ** np.floor(np.log10(limit)), subs=range(2, 10))
            draw_line(limit, color="0.25", linestyle="--", linewidth=1, label=label)
            label = None
    ax.autoscale_view()
    ax.set(xlim=(0, None), ylim=(0, None))
