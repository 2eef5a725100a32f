"""The accessor's plots."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Literal

import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .annotations import Axes, Figure


class PlotMethods:
    _obj: xr.DataArray

    def plot(
        self,
        ax: Axes | None = None,
        *,
        hue: str | ArrayLike | None = None,
        kind: Literal["lines", "envelope"] | None = None,
        dim: Hashable | None = None,
        **style: Any,
    ) -> Axes:
        """Draw the spectra, with lines broken at gaps. Needs matplotlib.

        Noise in the water-vapour bands, and bands that ``good_band`` marks as bad, may run off
        the scale; the plot then says so. On axes that show spectra already, these are drawn in
        the unit of those.

        An image without a spectral dimension, such as an index or a map of classes, is drawn as a
        map, as ``Dataset.spec.plot`` draws it.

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
            ``cmap`` for the colours of `hue`. For a map, those of its image, such as ``vmin``.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on; an array of them for several maps.

        Examples
        --------
        >>> import xspectra as xs
        >>> ax = xs.tutorial.soil_library(50).spec.snv().spec.plot(hue="clay")
        >>> ax.get_xlabel()
        'wavelength (nm)'
        """
        from .._model.maps import spectral_dim
        from .maps import map_dims, plot_maps
        from .spectra import plot_spectra

        band_dim = spectral_dim(self._obj, dim)
        # A map that was saved as a raster comes back as a cube of one band.
        is_one_band = self._obj.sizes.get(band_dim) == 1 and hue is None and kind is None
        image = self._obj.squeeze([band_dim]) if is_one_band else self._obj
        if (band_dim is None or is_one_band) and map_dims(image):
            if hue is not None or kind is not None:
                raise ValueError(
                    "hue and kind apply to spectra, but this is a map; leave them out."
                )
            return plot_maps(image, ax, None, style)
        return plot_spectra(self._obj, ax, hue, kind, dim, style)

    def plot_rgb(
        self,
        ax: Axes | None = None,
        *,
        wavelengths: Sequence[float] | None = None,
        stretch: tuple[float, float] = (2, 98),
        dim: Hashable | None = None,
    ) -> Axes:
        """Draw a cube as a colour image.

        Only three bands are held, of at most 1,200 pixels a side. No-data pixels are clear.
        Needs matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.
        wavelengths : (float, float, float), optional
            What to show as red, green and blue, in the axis' unit; the nearest good bands serve.
            By default true colour, or three bands spread over an axis that lacks the visible.
        stretch : (float, float), default (2, 98)
            The percentiles of each band that become darkest and brightest. In true colour the
            three bands share one range, which keeps their balance.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on. Their title names the three bands.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.tutorial.scene().spec.plot_rgb(wavelengths=(860, 650, 550)).get_title()
        'RGB: 860, 650, 550 nm'
        """
        from .image import plot_rgb

        return plot_rgb(self._obj, ax, wavelengths, dim, stretch)[0]

    def explore(
        self,
        *,
        wavelengths: Sequence[float] | None = None,
        stretch: tuple[float, float] = (2, 98),
        dim: Hashable | None = None,
    ) -> Figure:
        """Show a cube's image beside a plot, in which a click draws that pixel's spectrum.

        The last six spectra stay, for comparison. Each click reads one chunk of a lazy cube.
        Clicks need an interactive backend of matplotlib: in a script, call ``plt.show()``; in a
        notebook, first run ``%matplotlib widget``, which the package ipympl provides.

        Parameters
        ----------
        wavelengths, stretch : tuple of float, optional
            The bands and the percentiles of the image, as for `plot_rgb`.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, whose two axes hold the image and the spectra.

        Examples
        --------
        >>> import xspectra as xs
        >>> image, spectra = xs.tutorial.scene(30, 40).spec.explore().axes
        >>> spectra.get_ylabel()
        'reflectance'
        """
        from .explore import explore

        return explore(self._obj, wavelengths, stretch, dim)


class DatasetPlotMethods:
    _obj: xr.Dataset

    def plot(
        self,
        ax: Axes | Sequence[Axes] | None = None,
        *,
        kind: Literal["maps", "scores", "outliers"] | None = None,
        variables: str | Sequence[str] | None = None,
        hue: str | ArrayLike | None = None,
        components: tuple[int, int] | None = None,
        **style: Any,
    ) -> Any:
        """Draw results over an image as maps, or the result of ``.spec.pca``. Needs matplotlib.

        A map of numbers gets a colour bar from the 2nd to the 98th percentile, and a map of
        classes a legend. Pixels that are flagged as outliers are grey, and no-data pixels clear.
        There is a map for each endmember or date, of at most 1,200 pixels a side.

        Of a PCA's gross outliers, its other outliers and the rest, at most 5,000 each are drawn.

        Parameters
        ----------
        ax : matplotlib.axes.Axes or a sequence of them, optional
            Where to draw; by default a new figure. Pass one for each map. A single Axes gets the
            first variable only.
        kind : {"maps", "scores", "outliers"}, optional
            Maps; two components with their share of the variance; or T² against Q with their
            limits, on an axis that turns logarithmic at ten times the limit. By default scores
            for a PCA, and maps for any other result over an image.
        variables : str or list of str, optional
            The maps to draw. By default all but the details of a model's prediction: its
            interval, distances, flags and probabilities.
        hue : str or array_like, optional
            For scores and outliers: a coordinate, a variable or values to colour the points by.
        components : (int, int), optional
            The scores to draw, counted from 1; by default the first two.
        **style
            For maps of numbers: properties of the images, such as ``cmap``, ``vmin`` and ``vmax``.

        Returns
        -------
        matplotlib.axes.Axes or numpy.ndarray
            The axes that were drawn on; an array of them for several maps.

        Examples
        --------
        >>> import xspectra as xs
        >>> maps = xs.tutorial.scene(30, 40).spec.index(["ndvi", "ndwi"])
        >>> len(maps.spec.plot())
        2
        >>> found = xs.tutorial.soil_library(50).spec.pca(3)
        >>> found.spec.plot(hue="clay", components=(1, 3)).get_ylabel()
        'PC 3 (... % of variance)'
        >>> ax = found.spec.plot(kind="outliers")
        """
        from .components import plot_components
        from .maps import map_dims, plot_maps

        for_points = hue is not None or components is not None
        for_maps = variables is not None or bool(style)
        if kind is not None:
            _checks.choice("kind", kind, "maps", "scores", "outliers")
        elif not for_points and map_dims(self._obj) and (for_maps or "scores" not in self._obj):
            kind = "maps"
        if for_points if kind == "maps" else for_maps:
            raise ValueError(
                "hue and components apply to scores and outliers only, and variables and "
                f"{list(style) or 'styles'} to maps only. Leave out those that do not apply."
            )
        if kind == "maps":
            return plot_maps(self._obj, ax, variables, style)
        return plot_components(self._obj, ax, kind, hue, components)
