"""Spectra as lines, or as a quantile envelope."""

from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import _checks
from .._model.classes import classes_of
from .._model.locating import find_axis
from .._space.grid import SampleGrid
from . import reading
from .canvas import axes, legend, note
from .captions import plain
from .frame import Frame, broken_at_gaps
from .hue import MOST_IN_LEGEND, Group, Hue

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SPECTRA = {"lines": 1000, "envelope": 5000}


def plot_spectra(
    array: xr.DataArray,
    ax: "Axes | None",
    hue: Any,
    kind: str | None,
    dim: Hashable | None,
    style: dict[str, Any],
) -> "Axes":
    grid = SampleGrid.of(reading.left_on_disk(array, find_axis(array, dim).dim), dim)
    if kind is None:
        kind = "lines" if grid.size <= _MOST_SPECTRA["lines"] else "envelope"
    most = _MOST_SPECTRA[_checks.choice("kind", kind, *_MOST_SPECTRA)]
    if not grid.size:
        raise ValueError(f"There are no spectra to plot: the sizes are {dict(array.sizes)}.")
    positions, values = reading.some_spectra(reading.rows(grid.array, grid.located.dim), most)
    present = ~np.isnan(values).all(axis=1)
    if not present.any():
        raise ValueError(f"Nothing to plot: every value of the {len(values)} spectra read is NaN.")
    positions, values = positions[present], values[present]
    colouring = None if hue is None else Hue.of(grid, hue, positions)

    ax = axes(ax)
    frame = Frame(ax, grid.array, grid.located)
    style = _canonical(style)
    colormap, label = style.pop("cmap", None), style.pop("label", None)
    label = None if label is None else plain(label)
    if colouring is None and kind == "lines" and label is None and "color" not in style:
        colouring = _identities(grid, positions)
    if colouring is None:
        groups = [Group(np.arange(len(values)), None, label)]
    elif hue is not None and kind == "lines" and colouring.is_continuous:
        groups = colouring.shades(ax, colormap)
    else:
        groups = colouring.classes(colormap)

    _, table = broken_at_gaps(grid.located.axis, values)
    draw = _draw_lines if kind == "lines" else _draw_envelopes
    frame.scale(draw(ax, frame.x, table, groups, style))
    frame.label()
    legend(ax, None if colouring is None else label or colouring.title)
    if len(present) < grid.size:
        note(ax, f"from {len(values):,} of {grid.size:,} spectra")
    return ax


def _canonical(style: dict[str, Any]) -> dict[str, Any]:
    """Spell out aliases such as ``lw``, so that they replace the defaults."""
    from matplotlib import cbook, lines

    return cbook.normalize_kwargs(style, lines.Line2D)


def _identities(grid: SampleGrid, positions: np.ndarray) -> Hue | None:
    """Give each of a few labelled spectra a colour and an entry in the legend."""
    if len(grid.dims) != 1 or not 1 < grid.size <= MOST_IN_LEGEND:
        return None
    labels = grid.array[grid.dims[0]]
    if classes_of(labels.attrs) is not None:
        return replace(Hue.of(grid, labels, positions), title=None)
    names = np.array([str(label) for label in labels.values], dtype=object)
    return Hue(pd.Series(names[positions]), None, list(dict.fromkeys(names)))


def _draw_lines(
    ax: "Axes", x: np.ndarray, table: np.ndarray, groups: list[Group], style: dict[str, Any]
) -> np.ndarray:
    crowding = max(len(table) / MOST_IN_LEGEND, 1)
    # Lines of one colour merge into a blot sooner than lines of many.
    alpha = crowding ** (-0.33 if len(groups) == 1 else -0.2)
    defaults = {"linewidth": max(1.3 * crowding**-0.25, 0.5), "alpha": alpha}
    for group in groups:
        # Small classes lie on top of large ones.
        layer = 2 - len(group.members) / (2 * len(table))
        options: dict[str, Any] = {"color": group.colour, "label": group.label, "zorder": layer}
        options = defaults | options | style
        for spectrum in table[group.members]:
            (line,) = ax.plot(x, spectrum, **(_lone_bands(spectrum) | options))
            options |= {"color": line.get_color(), "label": None}
    return table


def _lone_bands(spectrum: np.ndarray) -> dict[str, Any]:
    """Return the style that puts dots on values that have no neighbour to draw a line to."""
    present = np.pad(~np.isnan(spectrum), 1)
    lone = present[1:-1] & ~present[:-2] & ~present[2:]
    return {"marker": ".", "markersize": 3, "markevery": lone} if lone.any() else {}


def _draw_envelopes(
    ax: "Axes", x: np.ndarray, table: np.ndarray, groups: list[Group], style: dict[str, Any]
) -> np.ndarray:
    """Draw each group's median and quartiles, and for a single group the 5 to 95 % range too."""
    drawn = []
    for group in groups:
        lowest, low, median, high, highest = _percentiles(table[group.members], [5, 25, 50, 75, 95])
        explain = len(groups) == 1 and group.label is None and not ax.lines
        options = {"color": group.colour, "label": "median" if explain else group.label} | style
        (line,) = ax.plot(x, median, **(_lone_bands(median) | options))
        drawn.append(median)
        ranges = {"25 to 75 %": (low, high), "5 to 95 %": (lowest, highest)}
        for rank, (name, (bottom, top)) in enumerate(ranges.items()):
            if len(groups) <= (1 if rank else MOST_IN_LEGEND):
                shade = ax.fill_between(x, bottom, top, color=line.get_color(), linewidth=0)
                shade.set(alpha=0.14 if rank else 0.25, label=name if explain else None)
                drawn += [bottom, top]
    return np.array(drawn)


def _percentiles(table: np.ndarray, levels: list[int]) -> np.ndarray:
    out = np.full((len(levels), table.shape[1]), np.nan)
    present = ~np.isnan(table).all(axis=0)
    out[:, present] = np.nanpercentile(table[:, present], levels, axis=0)
    return out
