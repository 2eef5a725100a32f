"""A model's cross-validation and coefficients, and the curve of sample sizes."""

import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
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
_MOST_NAMED = 4
_MOST_MEMBERS = 6


class CalibrationView(NamedTuple):
    """What the plots show of one property's model.

    Attributes
    ----------
    name : str
    cv : Dataset
    samples : ndarray
        The name of each sample in `cv`.
    components : int, pair of int, or None
    coefficients : DataArray or None
    members : Series or None
        The weights of a stack's members.
    half_width : callable
        The half-width of the interval at given predictions.
    rule
        The outlier rule, with its ``t2_weight``, ``q_weight`` and ``limit``.
    """

    name: str
    cv: xr.Dataset
    samples: np.ndarray
    components: Any
    coefficients: xr.DataArray | None
    members: pd.Series | None
    half_width: Callable[[np.ndarray], np.ndarray]
    rule: Any


def plot_calibrations(views: Sequence[CalibrationView]) -> "Figure":
    """Draw each property's panels, in two rows for one property and in a row each for several."""
    panels = [_panels(view) for view in views]
    most = max(map(len, panels))
    columns = most if len(views) > 1 else -(-most // 2)
    rows = len(views) if len(views) > 1 else 2
    pyplot = require("matplotlib.pyplot", "plot")
    figure = pyplot.figure(figsize=(4 * columns, 3.5 * rows), layout="constrained")
    for number, own in enumerate(panels):
        for place, draw in enumerate(own, 1):
            ax = figure.add_subplot(rows, columns, number * columns + place)
            ax.spines[["top", "right"]].set_visible(False)
            draw(ax)
    return figure


def _panels(view: CalibrationView) -> list[Callable[["Axes"], None]]:
    panels = [_errors if view.members is None else _members, _agreement]
    if view.coefficients is not None:
        panels.append(_coefficients)
    panels.append(_residuals)
    if "held_out_q" in view.cv.data_vars:  # a model of format 1 has none
        panels.append(_influence)
    return [partial(panel, view) for panel in panels]


def _errors(view: CalibrationView, ax: "Axes") -> None:
    cv = view.cv
    counts, curves = cv["components"].values, np.atleast_2d(cv["rmse"].values)
    names = cv["recipe"].values.tolist() if "recipe" in cv.dims else [None]
    low, high = np.broadcast_to(view.components, 2)
    for number, (name, curve) in enumerate(zip(names, curves, strict=True)):
        if name == cv.attrs.get("best_recipe"):
            ax.plot(counts, curve, ".-", color=SECOND, zorder=3, label=name and plain(name))
            used = slice(low - 1, high)
            ax.scatter(counts[used], curve[used], 45, PICKED, zorder=4, label="used")
        else:
            colour = f"C{2 + number % 8}"  # past matplotlib's blue and orange
            ax.plot(counts, curve, "--", color=colour, linewidth=1, label=plain(name))
    ax.set(xlabel="components", ylabel=named("RMSE of cross-validation", _units(cv)))
    ax.set_ylim(0, None)
    whole_number_ticks(ax.xaxis)
    legend(ax)


def _members(view: CalibrationView, ax: "Axes") -> None:
    assert view.members is not None
    shown = view.members.iloc[:_MOST_MEMBERS]
    ax.barh(-np.arange(len(shown)), shown.to_numpy(), 0.3, color=SECOND)
    for place, name in enumerate(shown.index):
        ax.text(
            0, 0.2 - place, " " + plain(textwrap.shorten(name, 70)), size="x-small", va="bottom"
        )
    ax.set(xlabel="weight of the member", yticks=[], ylim=(0.5 - _MOST_MEMBERS, 0.7))
    ax.set_title(f"{len(shown)} of {len(view.members)} members", fontsize="medium")


def _agreement(view: CalibrationView, ax: "Axes") -> None:
    observed, predicted = view.cv["observed"].values, view.cv["predicted"].values
    shown = _samples(view, ax, observed, predicted)
    ax.axline((observed.mean(),) * 2, slope=1, color=REST, linewidth=1, zorder=0)
    title = f"RMSE {np.sqrt(np.mean((predicted - observed) ** 2)):.3g}"
    if shown < len(observed):
        title += f"; {shown:,} of {len(observed):,} drawn"
    ax.set_title(title, fontsize="medium")
    label = named(view.name, view.cv["observed"].attrs)
    ax.set(xlabel=f"observed {label}", ylabel="predicted in cross-validation")
    ax.set_aspect("equal", "datalim")


def _coefficients(view: CalibrationView, ax: "Axes") -> None:
    coefficients = view.coefficients
    assert coefficients is not None
    found = find_axis(coefficients, coefficients.dims[0])
    x, values = broken_at_gaps(found.axis, coefficients.values[None])
    ax.axhline(0, color=REST, linewidth=0.8)
    ax.plot(x, values[0], color=SECOND, linewidth=0.9)
    label_spectra(ax, coefficients, found)


def _residuals(view: CalibrationView, ax: "Axes") -> None:
    predicted = view.cv["predicted"].values
    _samples(view, ax, predicted, predicted - view.cv["observed"].values)
    levels = np.linspace(predicted.min(), predicted.max(), 100)
    width = view.half_width(levels)
    ax.fill_between(levels, -width, width, color=REST, alpha=0.3, zorder=0, lw=0, label="interval")
    ax.axhline(0, color=REST, linewidth=1, zorder=0)
    label = named(view.name, view.cv["observed"].attrs)
    ax.set(xlabel=f"predicted {label}", ylabel=named("predicted − observed", _units(view.cv)))
    legend(ax)


def _influence(view: CalibrationView, ax: "Axes") -> None:
    t2, q = view.cv["held_out_t2"].values, view.cv["held_out_q"].values
    _samples(view, ax, t2, q)
    rule = view.rule
    if rule.t2_weight and rule.q_weight:
        ends = [0, rule.limit / rule.t2_weight], [rule.limit / rule.q_weight, 0]
        ax.plot(*ends, "--", color="black", linewidth=1, label="outlier limit")
    ax.set(xlabel="T², distance within the model", ylabel="Q, distance from the model")
    ax.set(xlim=(0, None), ylim=(0, None))
    legend(ax)


def _samples(view: CalibrationView, ax: "Axes", x: np.ndarray, y: np.ndarray) -> int:
    """Draw the samples, name the most suspect ones, and return how many were drawn."""
    shown = np.random.default_rng(0).permutation(len(x))[:_MOST_POINTS]
    ax.scatter(x[shown], y[shown], 14 if len(x) <= 1000 else 4, SECOND, alpha=0.6, linewidths=0)
    if "suspect" in view.cv.data_vars:
        errors = np.abs(view.cv["predicted"].values - view.cv["observed"].values)
        suspects = np.flatnonzero(view.cv["suspect"].values)
        suspects = suspects[np.argsort(-errors[suspects])]
        mark_samples(ax, x[suspects], y[suspects], view.samples[suspects], "suspect")
    return len(shown)


def mark_samples(ax: "Axes", x: np.ndarray, y: np.ndarray, names: Any, label: str | None) -> None:
    """Ring some samples, and write the names of the first few beside them."""
    if not len(x):
        return
    ax.scatter(x, y, 40, facecolors="none", edgecolors=PICKED, linewidths=1, label=label)
    for at, name in zip(zip(x, y, strict=True), list(names)[:_MOST_NAMED], strict=False):
        text = plain(str(name) if len(str(name)) <= 24 else f"{str(name)[:23]}…")
        note = ax.annotate(
            text, at, (5, 3), textcoords="offset points", size="x-small", color=PICKED
        )
        note.set_in_layout(False)


def _units(cv: xr.Dataset) -> dict[str, str]:
    return {"units": cv["observed"].attrs.get("units", "")}


def plot_sample_sizes(curve: xr.Dataset, ax: "Axes | None") -> "Axes":
    """Draw how well picks of each size stand for all the spectra, and the suggested size."""
    ax, suggested = axes(ax), int(curve["suggested"])
    ax.plot(curve["size"].values, curve["msd"].values, ".-", color=SECOND)
    ax.axvline(suggested, color=PICKED, linewidth=1, label=f"suggested: {suggested}")
    ax.set(xlabel="samples picked", ylabel="mean squared distance of densities", ylim=(0, None))
    whole_number_ticks(ax.xaxis)
    legend(ax)
    return ax
