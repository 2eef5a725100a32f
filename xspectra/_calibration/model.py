"""The fitted model."""

import os
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from .._html import html_table
from .._io.formats.netcdf import write_netcdf
from .._recipe.recipe import Recipe
from .._transforms.step import Step
from .figures import figures_of_merit
from .layout import from_dataset, to_dataset
from .prediction import checked_grid, predicted, prediction_dataset
from .state import State
from .targets import read_property

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _NoSteps(Recipe):
    """The recipe of a model of raw spectra, which still says what axis they need."""

    def __init__(self, steps: Iterable[Step], axis: xr.DataArray) -> None:
        super().__init__(steps)
        self._start = axis

    @property
    def axis(self) -> xr.DataArray:
        return self._start.copy()


class Calibration:
    """A model from spectra to one property, with its preprocessing and its cross-validation.

    It comes from ``.spec.calibrate`` or :func:`open_calibration`.

    Examples
    --------
    >>> import xspectra as xs
    >>> model = xs.tutorial.soil_library(80).spec.snv().spec.calibrate("clay", components=5)
    >>> model.components, model.coefficients.dims
    (5, ('wavelength',))
    """

    __module__ = "xspectra"

    def __init__(self, state: State) -> None:
        if not isinstance(state, State):
            raise TypeError("A Calibration comes from .spec.calibrate or xs.open_calibration.")
        self._state = state

    @property
    def recipe(self) -> Recipe:
        """The fitted steps. ``new.spec.resample(model.recipe)`` gives the bands that they need."""
        return Recipe(self._state.steps) if self._state.steps else _NoSteps((), self._axis)

    @property
    def components(self) -> int | tuple[int, int]:
        """The number of PLS components; for LOCAL, the lowest and the highest."""
        return self._state.components if self._is_local else self._state.components[1]

    @property
    def coefficients(self) -> xr.DataArray | None:
        """The weight of each preprocessed band, NaN for an unused one; None for LOCAL."""
        return self._along_bands("coefficients", self._state.coefficients)

    @property
    def intercept(self) -> float | None:
        """What is added to the sum of the bands times `coefficients`; None for LOCAL."""
        return None if self._is_local else self._state.intercept

    @property
    def vip(self) -> xr.DataArray | None:
        """Each band's importance in the projection, whose mean square is 1; None for LOCAL."""
        return self._along_bands("vip", self._state.vip)

    @property
    def cv(self) -> xr.Dataset:
        """``rmse`` along ``components``; each sample's ``observed``, ``predicted`` and ``fold``.

        The attribute ``left_out`` counts the spectra that lacked the property or a band. After
        ``recipes=``, ``rmse`` is along ``recipe`` too, and the rest is that of ``best_recipe``.
        """
        return self._state.cv.copy(deep=True)

    def predict(
        self, spectra: xr.DataArray, *, resample: bool = False, dim: Hashable | None = None
    ) -> xr.Dataset:
        """Predict the property, in one pass with the preprocessing.

        Parameters
        ----------
        spectra : DataArray
            Raw spectra, or ones that went through the first steps of `recipe`. The model's
            bands are found among theirs.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        xarray.Dataset
            Over the sample dimensions, and lazy if the spectra are: the property by its name;
            ``lower`` and ``upper``, an interval that held 90 % in cross-validation; ``t2`` and
            ``q``, the squared distances within and from the components' space; and ``outlier``,
            where those are far beyond the library's. A spectrum that lacks a band gives NaN.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.tutorial.soil_library(80)
        >>> list(soil[:60].spec.snv().spec.calibrate("clay").predict(soil[60:]))
        ['clay', 'lower', 'upper', 't2', 'q', 'outlier']
        """
        return prediction_dataset(self._state, checked_grid(spectra, dim), resample)

    def score(
        self, spectra: xr.DataArray | None = None, y: Any = None, *, dim: Hashable | None = None
    ) -> pd.Series:
        """Compare predictions with known values.

        Parameters
        ----------
        spectra : DataArray, optional
            As for `predict`. Without them, the figures are those of the cross-validation.
        y : str or array_like, optional
            The known values, if they are not the coordinate that the model was fitted on.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        pandas.Series
            ``n`` spectra with both values; the ``rmse``, mean (``bias``) and sd (``sep``) of
            predicted − observed; the ``slope`` of observed on predicted; ``r2``, the share of the
            variance explained; the observed sd (``rpd``) and interquartile range (``rpiq``) over
            the RMSE.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.tutorial.soil_library(80)
        >>> float(soil[:60].spec.snv().spec.calibrate("clay").score(soil[60:])["n"])
        20.0
        """
        state, name = self._state, self._state.name or "y"
        if spectra is None:
            if y is not None:
                raise ValueError("y needs the spectra that it belongs to; pass those too.")
            return figures_of_merit(name, state.cv["observed"].values, state.cv["predicted"].values)
        grid = checked_grid(spectra, dim)
        if y is None:
            y, coords = name, grid.array.coords
            on_a_map = state.name is None and "x" in coords
            if y not in coords or on_a_map:
                raise ValueError(
                    f"The spectra have no property {y!r} to compare with; attach it with "
                    ".spec.join or .assign_coords, or pass its name or values as y=."
                )
        observed = read_property(grid, y).values
        return figures_of_merit(name, observed, np.asarray(predicted(state, grid)[..., 0]).ravel())

    def plot(self) -> "Figure":
        """Draw error against components, predicted against observed, and the coefficients.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import xspectra as xs
        >>> len(xs.tutorial.soil_library(60).spec.calibrate("clay").plot().axes)
        3
        """
        from .._plot.calibration import plot_calibration

        state = self._state
        return plot_calibration(state.cv, state.name or "y", state.components, self.coefficients)

    def to_netcdf(self, path: str | os.PathLike[str]) -> None:
        """Save the model, its recipe and its cross-validation, for :func:`open_calibration`.

        Parameters
        ----------
        path : str or path-like
            An existing file is replaced, and stays whole if the write fails.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.tutorial.soil_library(60).spec.calibrate("clay", components=4).to_netcdf("clay.nc")
        >>> xs.open_calibration("clay.nc").components
        4
        """
        write_netcdf(to_dataset(self._state), path)

    # A pickle holds the versioned format, not private classes.
    def __getstate__(self) -> xr.Dataset:
        return to_dataset(self._state)

    def __setstate__(self, saved: xr.Dataset) -> None:
        self._state = from_dataset(saved)

    @property
    def _is_local(self) -> bool:
        return self._state.library is not None

    @property
    def _axis(self) -> xr.DataArray:
        axis = Recipe([self._state.input.last_step]).axis
        assert axis is not None
        return axis

    def _along_bands(self, name: str, values: np.ndarray) -> xr.DataArray | None:
        if self._is_local:
            return None
        axis = self._axis
        return xr.DataArray(self._state.on_all_bands(values), axis.coords, axis.dims, name)

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        state, figures = self._state, self.score()
        low, high = state.components
        model = f"PLS, {high} component{'s' * (high > 1)}"
        if self._is_local:
            model = f"LOCAL, {state.k} neighbours, {low} to {high} components"
        units = f" {state.attrs['units']}" if "units" in state.attrs else ""
        rmse = f"RMSE {figures['rmse']:.3g}{units}, R² {figures['r2']:.3f}"
        return f"Calibration of {state.name or 'y'}", [
            ("model", model),
            ("recipe", str(self.recipe)),
            ("bands", str(state.steps[0]._axis if state.steps else state.axis)),
            ("spectra", f"{int(figures['n']):,} used, {state.cv.attrs['left_out']:,} left out"),
            ("cross-validation", f"{rmse}, {state.cv.attrs['folds']:,} folds"),
        ]

    def __repr__(self) -> str:
        title, rows = self._summary()
        return "\n".join([title, *(f"  {key}: {text}" for key, text in rows)])

    def _repr_html_(self) -> str:
        return html_table(*self._summary())
