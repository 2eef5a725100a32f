"""A cube's image beside the spectra of the pixels that are clicked."""

from collections import deque
from collections.abc import Hashable
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from .._extras import require
from .._model.locating import find_axis
from .._model.reading import interpret
from .captions import label_spectra
from .image import Side, plot_rgb
from .reading import left_on_disk
from .spectra import plot_spectra

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KEPT = 6  # spectra, to compare a pixel with those clicked before it


def explore(cube: xr.DataArray, wavelengths: Any, stretch: Any, dim: Hashable | None) -> "Figure":
    """Draw the figure, and connect its clicks."""
    found = find_axis(cube, dim)
    pyplot = require("matplotlib.pyplot", "plot")
    figure, (image, plot) = pyplot.subplots(1, 2, figsize=(11.5, 4.6), layout="constrained")
    try:
        _, down, across = plot_rgb(cube, image, wavelengths, dim, stretch)
    except Exception:
        pyplot.close(figure)
        raise
    label_spectra(plot, cube, found)
    plot.set_xlim(*np.sort(found.axis.values)[[-1, 0] if plot.xaxis_inverted() else [0, -1]])
    plot.set_title("Click on the image to draw a pixel's spectrum", fontsize="medium")
    plot.spines[["top", "right"]].set_visible(False)
    clicked: deque[tuple[xr.DataArray, str, Any]] = deque()
    numbers = count()

    def on_click(event: Any) -> None:
        # The toolbar holds the lock while it zooms or pans.
        if event.inaxes is not image or figure.canvas.widgetlock.locked():
            return
        row, column = down.index_at(event.ydata), across.index_at(event.xdata)
        if row is None or column is None:
            return
        spectrum = _read_pixel(cube, found.dim, {down.dim: row, across.dim: column})
        place = f"{_position(across, column)}, {_position(down, row)}"
        if np.isfinite(spectrum.values).any():
            if len(clicked) == _KEPT:
                clicked.popleft()[2].remove()
            style = {"color": f"C{next(numbers) % _KEPT}", "mec": "white", "ms": 7}
            (marker,) = image.plot(across.at(column), down.at(row), "o", **style)
            clicked.append((spectrum, place, marker))
            plot.clear()
            for one, label, dot in clicked:
                plot_spectra(one, plot, None, None, dim, {"label": label, "color": dot.get_color()})
        else:
            plot.set_title(f"No data at {place}", fontsize="medium")
        figure.canvas.draw_idle()

    # The canvas keeps a plain function alive, so the user need not hold on to the figure.
    figure.canvas.mpl_connect("button_press_event", on_click)
    return figure


def _read_pixel(cube: xr.DataArray, dim: Hashable, index: dict[Hashable, int]) -> xr.DataArray:
    """Load one spectrum, without any lazy coordinates of its pixel."""
    pixel = cube.isel({name: index.get(name, 0) for name in cube.dims if name != dim}, drop=True)
    return interpret(left_on_disk(pixel, dim), dim)[0].compute()


def _position(side: Side, index: int) -> str:
    return f"{side.dim} {side.at(index):.8g}"
