"""The accessor's plots."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, Literal

import xarray as xr
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PlotMethods:
    _obj: xr.DataArray

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        hue: str | ArrayLike | None = None,
        kind: Literal["lines", "envelope"] | None = None,
        dim: Hashable | None = None,
        **style: Any,
    ) -> "Axes":
        """Draw the spectra, with lines broken at gaps. Needs matplotlib.

        Noise in the water-vapour bands, and bands that ``good_band`` marks as bad, may run off
        the scale; the plot then says so. On axes that show spectra already, these are drawn in
        the unit of those.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        hue : str or array_like, optional
            A coordinate's name, or a value for each spectrum. Numbers get a colour bar, classes a
            legend, and spectra without a value are grey. An envelope is drawn for each class, or
            for each quartile of the numbers.
        kind : {"lines", "envelope"}, optional
            A line for each spectrum, or the median with percentile ranges. By default, lines up
            to 1,000 spectra. Of more than 1,000 (lines) or 5,000 (envelope), that many are drawn
            at random, from at most 16 chunks of a lazy array, and the plot says so.
        dim : hashable, optional
            The spectral dimension; found automatically by default.
        **style
            Properties of matplotlib's lines, such as ``color``, ``alpha`` or ``label``, and
            ``cmap`` for the colours of `hue`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import xspectra as xs
        >>> ax = xs.tutorial.soil_library(50).spec.snv().spec.plot(hue="clay")
        >>> ax.get_xlabel()
        'wavelength (nm)'
        """
        from .spectra import plot_spectra

        return plot_spectra(self._obj, ax, hue, kind, dim, style)

    def plot_rgb(
        self,
        ax: "Axes | None" = None,
        *,
        wavelengths: Sequence[float] | None = None,
        dim: Hashable | None = None,
    ) -> "Axes":
        """Draw a cube as a colour image, stretched from the 2nd to the 98th percentile.

        Only three bands are held, of at most 1,200 pixels a side. No-data pixels are clear.
        Needs matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        wavelengths : (float, float, float), optional
            What to show as red, green and blue, in the axis' unit; the nearest good bands serve.
            By default true colour, or three bands spread over an axis that lacks the visible.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.tutorial.scene().spec.plot_rgb(wavelengths=(860, 650, 550)).get_title()
        'RGB: 860, 650, 550 nm'
        """
        from .image import plot_rgb

        return plot_rgb(self._obj, ax, wavelengths, dim)[0]


class DatasetPlotMethods:
    _obj: xr.Dataset

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        kind: Literal["scores", "outliers"] | None = None,
        hue: str | ArrayLike | None = None,
        components: tuple[int, int] | None = None,
    ) -> "Axes":
        """Draw the result of ``.spec.pca``, with its outliers marked. Needs matplotlib.

        Of the gross outliers, the other outliers and the rest, at most 5,000 each are drawn.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        kind : {"scores", "outliers"}, optional
            Two components with their share of the variance (the default), or T² against Q with
            their limits. An axis that reaches ten times its limit turns logarithmic.
        hue : str or array_like, optional
            The name of a coordinate or variable, or a value for each spectrum, to colour by.
        components : (int, int), optional
            The scores to draw, counted from 1; by default the first two.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import xspectra as xs
        >>> found = xs.tutorial.soil_library(50).spec.pca(3)
        >>> found.spec.plot(hue="clay", components=(1, 3)).get_ylabel()
        'PC 3 (... % of variance)'
        >>> ax = found.spec.plot(kind="outliers")
        """
        from .components import plot_components

        return plot_components(self._obj, ax, kind, hue, components)
