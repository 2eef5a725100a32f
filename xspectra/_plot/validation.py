"""The plots of a validation on new samples."""

import io
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from .._extras import require
from .calibration import mark_samples
from .canvas import PICKED, REST, SECOND, legend, whole_number_ticks
from .captions import named

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class ValidationView(NamedTuple):
    """One property's name and attributes, its table of samples, and its figures of merit."""

    name: str
    attrs: dict[str, str]
    samples: pd.DataFrame
    scores: pd.Series


def plot_validations(views: Sequence[ValidationView]) -> "Figure":
    """Draw a row of three panels for each property."""
    size = (12, 3.7 * len(views))
    figure = require("matplotlib.pyplot", "plot").figure(figsize=size, layout="constrained")
    for view, row in zip(views, figure.subplots(len(views), 3, squeeze=False), strict=True):
        _draw(view, row)
    return figure


def validation_png(view: ValidationView) -> bytes:
    """Draw the panels to fit the width of a page, without opening a window."""
    figure = require("matplotlib.figure", "plot").Figure((7.4, 5.2), layout="constrained")
    panels = figure.subplot_mosaic("ab\ncc", height_ratios=(3, 2))
    _draw(view, list(panels.values()))
    with warnings.catch_warnings():
        # A label in a script that the font lacks is still readable in the report's tables.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(picture := io.BytesIO(), format="png", dpi=170)
    return picture.getvalue()


def _draw(view: ValidationView, panels: Any) -> None:
    samples, label = view.samples, named(view.name, view.attrs)
    error_label = named("predicted − observed", {"units": view.attrs.get("units", "")})
    agreement, residuals, chart = panels
    for ax in panels:
        ax.spines[["top", "right"]].set_visible(False)

    predicted, observed = samples["predicted"].to_numpy(), samples["observed"].to_numpy()
    _points(agreement, samples, predicted, observed)
    centre = predicted.mean(), observed.mean()
    agreement.axline((centre[0],) * 2, slope=1, color=REST, linewidth=1, zorder=0, label="1:1")
    if np.isfinite(slope := view.scores["slope"]):
        agreement.axline(centre, slope=slope, color=SECOND, linewidth=1, label=f"slope {slope:.2f}")
    agreement.set(xlabel=f"predicted {label}", ylabel=f"observed {label}")
    legend(agreement)

    errors, bias = samples["error"].to_numpy(), view.scores["bias"]
    _points(residuals, samples, predicted, errors)
    residuals.axhline(0, color=REST, linewidth=1, zorder=0)
    residuals.axhline(bias, color=SECOND, linewidth=1, label=f"bias {bias:.3g}")
    residuals.set(xlabel=f"predicted {label}", ylabel=error_label)
    legend(residuals)

    order = np.arange(1, len(samples) + 1)
    chart.plot(order, errors, color=SECOND, linewidth=0.6, alpha=0.5)
    _points(chart, samples, order, errors)
    chart.axhline(0, color=REST, linewidth=1, zorder=0)
    for multiple, style, colour in ((2, "--", "dimgray"), (3, "-", PICKED)):
        for sign, text in ((1, f"±{multiple} SEP"), (-1, None)):
            level = sign * multiple * view.scores["sep"]
            chart.axhline(level, color=colour, linestyle=style, linewidth=0.9, label=text)
    chart.set(xlabel="sample, in the order given", ylabel=error_label)
    whole_number_ticks(chart.xaxis)
    legend(chart, loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)


def _points(ax: "Axes", samples: pd.DataFrame, x: np.ndarray, y: np.ndarray) -> None:
    """Draw the samples, and name those whose errors are beyond 3 SEP, unless most are."""
    ax.scatter(x, y, 16, SECOND, alpha=0.7, linewidths=0)
    marked = np.flatnonzero(samples["beyond_3_sep"])
    if 2 * len(marked) < len(samples):
        marked = marked[np.argsort(-np.abs(samples["error"].to_numpy()[marked]))]
        mark_samples(ax, x[marked], y[marked], samples.index[marked], None)
