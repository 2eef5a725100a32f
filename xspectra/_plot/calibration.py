"""A model's cross-validation and coefficients, and the curve of sample sizes."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from .._extras import require
from .._model.locating import find_axis
from .canvas import PICKED, REST, SECOND, axes, legend, whole_number_ticks
from .captions import label_spectra, named, plain
from .frame import broken_at_gaps

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_POINTS = 20_000


def plot_calibration(
    cv: xr.Dataset, name: str, components: tuple[int, int], coefficients: xr.DataArray | None
) -> "Figure":
    panels = 2 if coefficients is None else 3
    pyplot = require("matplotlib.pyplot", "plot")
    figure, row = pyplot.subplots(1, panels, figsize=(4 * panels, 3.8), layout="constrained")
    for ax in row:
        ax.spines[["top", "right"]].set_visible(False)
    _errors(row[0], cv, components)
    _agreement(row[1], cv, named(name, cv["observed"].attrs))
    if coefficients is not None:
        found = find_axis(coefficients, coefficients.dims[0])
        x, values = broken_at_gaps(found.axis, coefficients.values[None])
        row[2].axhline(0, color=REST, linewidth=0.8)
        row[2].plot(x, values[0], color=SECOND, linewidth=0.9)
        label_spectra(row[2], coefficients, found)
    return figure


def _errors(ax: "Axes", cv: xr.Dataset, components: tuple[int, int]) -> None:
    counts, curves = cv["components"].values, np.atleast_2d(cv["rmse"].values)
    names = cv["recipe"].values.tolist() if "recipe" in cv.dims else [None]
    for number, (name, curve) in enumerate(zip(names, curves, strict=True)):
        if name == cv.attrs.get("best_recipe"):
            ax.plot(counts, curve, ".-", color=SECOND, zorder=3, label=name and plain(name))
            used = slice(components[0] - 1, components[1])
            ax.scatter(counts[used], curve[used], 45, PICKED, zorder=4, label="used")
        else:
            colour = f"C{2 + number % 8}"  # past matplotlib's blue and orange
            ax.plot(counts, curve, "--", color=colour, linewidth=1, label=plain(name))
    units = {"units": cv["observed"].attrs.get("units", "")}
    ax.set(xlabel="components", ylabel=named("RMSE of cross-validation", units), ylim=(0, None))
    whole_number_ticks(ax.xaxis)
    legend(ax)


def _agreement(ax: "Axes", cv: xr.Dataset, label: str) -> None:
    observed, predicted = cv["observed"].values, cv["predicted"].values
    shown = np.random.default_rng(0).permutation(len(observed))[:_MOST_POINTS]
    few = len(observed) <= 1000
    ax.scatter(observed[shown], predicted[shown], 14 if few else 4, SECOND, alpha=0.6, linewidths=0)
    ax.axline((observed.mean(),) * 2, slope=1, color=REST, linewidth=1, zorder=0)
    title = f"RMSE {np.sqrt(np.mean((predicted - observed) ** 2)):.3g}"
    if len(shown) < len(observed):
        title += f"; {len(shown):,} of {len(observed):,} drawn"
    ax.set_title(title, fontsize="medium")
    ax.set(xlabel=f"observed {label}", ylabel="predicted in cross-validation")
    ax.set_aspect("equal", "datalim")


def plot_sample_sizes(curve: xr.Dataset, ax: "Axes | None") -> "Axes":
    ax, suggested = axes(ax), int(curve["suggested"])
    ax.plot(curve["size"].values, curve["msd"].values, ".-", color=SECOND)
    ax.axvline(suggested, color=PICKED, linewidth=1, label=f"suggested: {suggested}")
    ax.set(xlabel="samples picked", ylabel="mean squared distance of densities", ylim=(0, None))
    whole_number_ticks(ax.xaxis)
    legend(ax)
    return ax
