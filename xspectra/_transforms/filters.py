"""Smoothing and derivatives over a sliding window."""

from __future__ import annotations

from collections.abc import Hashable

from .step import Methods, Result
from .windows import Diff, Gapder, Movav, Savgol


class FilterMethods(Methods[Result]):
    def movav(
        self, window: int, *, edges: str = "trim", gaps: str = "split", dim: Hashable | None = None
    ) -> Result:
        """Moving average, labelled with each window's centre (the lower one, if even).

        Parameters
        ----------
        window : int
            Number of bands averaged.
        edges : {"trim", "keep"}
            Return only whole windows, or all bands, with the window cut short at the ends.
        gaps : {"split", "ignore"}
            Filter each run of bands between gaps on its own, or go across.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The smoothed spectra. A recipe returns a new recipe, with this step added.

        References
        ----------
        Naes, Isaksson, Fearn and Davies (2002). A User-Friendly Guide to Multivariate Calibration
        and Classification. NIR Publications.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.spectra([1.0, 2.0, 6.0, 4.0]).spec.movav(3).values
        array([3., 4.])
        """
        return self._then(Movav(window, edges, gaps), dim)

    def savgol(
        self,
        window: int,
        polyorder: int = 2,
        deriv: int = 0,
        *,
        delta: float | str = 1,
        edges: str = "trim",
        gaps: str = "split",
        dim: Hashable | None = None,
    ) -> Result:
        """Savitzky–Golay smoothing or derivative: a polynomial fitted to each window.

        Parameters
        ----------
        window : int
            Number of bands; odd, and above `polyorder`.
        polyorder : int
            Degree of the polynomial.
        deriv : int
            Order of the derivative, up to `polyorder`; 0 smooths.
        delta : float or "auto"
            Band spacing. 1 gives derivatives per band. "auto" gives them per axis unit, with the
            right sign on a descending axis, and fits on the real positions of an uneven one.
        edges : {"trim", "keep"}
            Return only whole windows, or also read the first and last window's polynomial.
        gaps : {"split", "ignore"}
            Filter each run of bands between gaps on its own, or go across.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The smoothed spectra or their derivative. A recipe returns a new recipe, with this step
            added.

        References
        ----------
        Savitzky and Golay (1964). Smoothing and differentiation of data by simplified least
        squares procedures. Analytical Chemistry 36, 1627–1639.

        Examples
        --------
        >>> import xspectra as xs
        >>> parabola = xs.spectra([0.0, 4.0, 16.0, 36.0, 64.0], [1000, 1002, 1004, 1006, 1008])
        >>> parabola.spec.savgol(3, 2, deriv=1, delta="auto").values
        array([ 4.,  8., 12.])
        """
        return self._then(Savgol(window, polyorder, deriv, delta, edges, gaps), dim)

    def gapder(
        self,
        deriv: int = 1,
        gap: int = 1,
        segment: int = 1,
        *,
        delta: float | str = 1,
        gaps: str = "split",
        dim: Hashable | None = None,
    ) -> Result:
        """Gap-segment derivative: finite differences of the means of segments of bands.

        Parameters
        ----------
        deriv : int
            Order of the derivative; 0 is the plain segment mean.
        gap : int
            Bands left out between neighbouring segments; odd.
        segment : int
            Bands in each segment; odd.
        delta : float or "auto"
            Band spacing. 1 gives derivatives per band; "auto" uses each window's mean step.
        gaps : {"split", "ignore"}
            Filter each run of bands between gaps on its own, or go across.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The derivative at the centre of each whole window. A recipe returns a new recipe, with
            this step added.

        References
        ----------
        Hopkins (2001). What is a Norris derivative? NIR News 12(3), 3–5.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.spectra([0.0, 1.0, 4.0, 9.0, 16.0]).spec.gapder().values
        array([2., 4., 6.])
        """
        return self._then(Gapder(deriv, gap, segment, delta, gaps), dim)

    def diff(
        self, order: int = 1, lag: int = 1, *, gaps: str = "split", dim: Hashable | None = None
    ) -> Result:
        """Differences x[j + lag] − x[j], labelled with the last band used, like R's ``diff``.

        Parameters
        ----------
        order : int
            How many times the difference is taken.
        lag : int
            Distance in bands. Those in between are not read, so they may be missing.
        gaps : {"split", "ignore"}
            Filter each run of bands between gaps on its own, or go across.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        DataArray, Dataset or Recipe
            The differences. A recipe returns a new recipe, with this step added.

        References
        ----------
        Rinnan, van den Berg and Engelsen (2009). Review of the most common pre-processing
        techniques for near-infrared spectra. Trends in Analytical Chemistry 28, 1201–1222.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.spectra([0.0, 1.0, 4.0, 9.0]).spec.diff().values
        array([1., 3., 5.])
        """
        return self._then(Diff(order, lag, gaps), dim)
