"""The public `Calibration`."""

from __future__ import annotations

import os
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .. import _checks as check
from .._advice import Advice
from .._html import html_table
from .._io.formats.netcdf import write_netcdf
from .._plot.annotations import Figure
from .._recipe.recipe import Recipe
from .._space.grid import SampleGrid
from . import saving
from .figures import figures_of_merit
from .format1 import read_format1
from .models.pls import FittedPls
from .models.protocol import Groups
from .predictor import checked_grid, on_the_map, summary_text
from .regression import PropertyModel, sample_names
from .routine import adjusted, compare_with_reference
from .targets import several_properties
from .validation import Validation


class Calibration:
    """A model from spectra to a property, with its preprocessing and its cross-validation.

    It comes from ``.spec.calibrate`` or :func:`open_calibration`. If it was fitted on a list of
    properties, it holds a model for each, and ``model["clay"]`` is that property's Calibration.

    Examples
    --------
    >>> import xspectra as xs
    >>> model = xs.tutorial.soil_library(80).spec.snv().spec.calibrate("clay", components=5)
    >>> model.components, model.coefficients.dims
    (5, ('wavelength',))
    """

    __module__ = "xspectra"

    def __init__(self, models: tuple[PropertyModel, ...], *, is_list: bool = False) -> None:
        if not (isinstance(models, tuple) and all(isinstance(m, PropertyModel) for m in models)):
            raise TypeError("A Calibration comes from .spec.calibrate or xs.open_calibration.")
        self._models, self._is_list = models, is_list

    @property
    def properties(self) -> tuple[str, ...]:
        """The names of the properties that are predicted."""
        return tuple(model.title for model in self._models)

    def __getitem__(self, name: str) -> Calibration:
        """Return the calibration of one property."""
        if name not in self.properties:
            raise KeyError(f"The model has no property {name!r}; it has {list(self.properties)}.")
        return Calibration((self._models[self.properties.index(name)],))

    def __iter__(self) -> Any:
        return iter(self.properties)

    def _only(self, member: str) -> PropertyModel:
        """Return the model of the only property, or say how to ask for one property's `member`."""
        if len(self._models) > 1:
            raise AttributeError(
                f"Each property has its own {member}; ask for one, as in "
                f"model[{self.properties[0]!r}].{member}."
            )
        return self._models[0]

    @property
    def recipe(self) -> Recipe:
        """The fitted steps, which the model applies to raw spectra itself."""
        recipes = [model.predictor.recipe for model in self._models]
        return recipes[0] if len(set(recipes)) == 1 else self._only("recipe").predictor.recipe

    @property
    def components(self) -> int | tuple[int, int] | None:
        """The number of PLS components; for LOCAL, the lowest and the highest; otherwise None."""
        return self._only("components").predictor.model.components

    @property
    def coefficients(self) -> xr.DataArray | None:
        """For PLS, the weight of each preprocessed band, NaN for an unused one; otherwise None.

        After ``transform=``, they and `intercept` give the transformed property.
        """
        model = self._only("coefficients")
        slope = 1.0 if model.transform else model.correction.slope
        return self._along_bands(model, "coefficients", slope)

    @property
    def intercept(self) -> float | None:
        """For PLS, what is added to the sum of the bands times `coefficients`; otherwise None."""
        model = self._only("intercept")
        if not isinstance(pls := model.predictor.model, FittedPls):
            return None
        return pls.intercept if model.transform else float(model.corrected(pls.intercept))

    @property
    def vip(self) -> xr.DataArray | None:
        """For PLS, each band's importance in the projection, whose mean square is 1; else None."""
        return self._along_bands(self._only("vip"), "vip")

    @staticmethod
    def _along_bands(model: PropertyModel, name: str, factor: float = 1.0) -> xr.DataArray | None:
        """Label one of PLS's vectors with all the bands, of which the unused ones get NaN."""
        predictor = model.predictor
        if not isinstance(predictor.model, FittedPls):
            return None
        axis = predictor.axis
        values = np.full(axis.size, np.nan)
        values[predictor.input.bands] = factor * getattr(predictor.model, name)
        return xr.DataArray(values, axis.coords, axis.dims, name)

    @property
    def cv(self) -> xr.Dataset:
        """The results of cross-validation.

        ``rmse`` is along ``components`` if the model has any. Each sample has its ``observed`` and
        ``predicted`` value, its ``fold``, its ``held_out_t2`` and ``held_out_q``, and ``suspect``,
        which marks an error beyond 3.5 robust standard deviations. The attribute ``left_out``
        counts the spectra that were excluded, or lacked the property or a band. After
        ``recipes=``, ``rmse`` is along ``recipe`` too, and the rest is that of ``best_recipe``.
        """
        return self._only("cv").predictor.cv.copy(deep=True)

    def predict(
        self, spectra: xr.DataArray, *, resample: bool = False, dim: Hashable | None = None
    ) -> xr.Dataset:
        """Predict the property, in one pass with the preprocessing.

        Parameters
        ----------
        spectra : DataArray
            Raw spectra, or ones that went through the first steps of `recipe`. The model's
            bands are found among theirs.
        resample : bool
            Whether to interpolate spectra on other bands to the model's. A band within half a
            spacing of the end of a run takes the end value. One inside a gap gives a warning.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        xarray.Dataset
            Over the sample dimensions, and lazy if the spectra are. It holds the property by its
            name; ``lower`` and ``upper``, the ends of its interval; ``t2`` and ``q``, the squared
            distances within and from the space of the PLS components; and ``outlier``, where those
            are far beyond the library's. With a list of properties, the names are ``clay``,
            ``clay_lower`` and so on. A spectrum that lacks a band gives NaN.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.tutorial.soil_library(80)
        >>> list(soil[:60].spec.snv().spec.calibrate("clay").predict(soil[60:]))
        ['clay', 'lower', 'upper', 't2', 'q', 'outlier']
        """
        grid = checked_grid(spectra, dim)
        # The properties get their names first, so that no other result hides one.
        names = [f"predicted_{name}" if name in grid.dims else name for name in self.properties]
        variables: dict[str, xr.Variable] = {}
        with check.each_warning_once():
            for model, own_name in zip(self._models, names, strict=True):
                for key, values in model.predictions(grid, resample).items():
                    name = f"{own_name}_{key}" if self._is_list else key
                    if key == "value":
                        name = own_name
                    elif name in names or name in grid.dims:
                        name = f"prediction_{name}"
                    variables[name] = xr.Variable(grid.dims, values, model.result_attrs(key))
        return on_the_map(grid, variables)

    def _with_references(self, grid: SampleGrid, y: Any) -> list[tuple[PropertyModel, Any]]:
        """Pair each property's model with its part of `y`, or with None for its own coordinate."""
        if y is None:
            return [(model, None) for model in self._models]
        if isinstance(y, pd.DataFrame | xr.Dataset) and all(name in y for name in self.properties):
            return [(model, y[model.title]) for model in self._models]
        columns = several_properties(grid, y) or [y]
        # The columns of a table that has other names cannot be assigned to the properties.
        is_misnamed_table = len(columns) > 1 and not isinstance(y, list | tuple)
        if len(columns) != len(self._models) or is_misnamed_table:
            raise ValueError(
                f"Expected reference values for each of the model's properties, "
                f"{list(self.properties)}. "
                + Advice(
                    "Pass y as a table with those columns, or as a list of as many names.",
                    "Give -y once for each, in that order.",
                )
            )
        return list(zip(self._models, columns, strict=True))

    def score(
        self,
        spectra: xr.DataArray | None = None,
        y: Any = None,
        *,
        resample: bool = False,
        dim: Hashable | None = None,
    ) -> pd.Series | pd.DataFrame:
        """Compare predictions with known values.

        Parameters
        ----------
        spectra : DataArray, optional
            As for `predict`. Without them, the figures are those of the cross-validation.
        y : str or array_like, optional
            The known values, if they are not the coordinate that the model was fitted on.
        resample : bool
            As for `predict`.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        pandas.Series
            ``n``, the number of spectra with both values; the ``rmse``, mean (``bias``) and sd
            (``sep``) of predicted − observed; the ``slope`` of observed on predicted; ``r2``, the
            share of the variance explained; and the observed sd (``rpd``) and interquartile range
            (``rpiq``) over the RMSE. A list of properties gives a DataFrame with a row for each.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.tutorial.soil_library(80)
        >>> float(soil[:60].spec.snv().spec.calibrate("clay").score(soil[60:])["n"])
        20.0
        """
        if spectra is None:
            if y is not None:
                raise ValueError("y needs the spectra that it belongs to; pass those too.")
            scores = [model.cross_validated_figures() for model in self._models]
            return pd.DataFrame(scores) if self._is_list else scores[0]
        grid, scores = checked_grid(spectra, dim), []
        with check.each_warning_once():
            for model, own_y in self._with_references(grid, y):
                observed = model.known_values(grid, own_y)
                predicted = np.asarray(model.predictions(grid, resample)["value"]).ravel()
                scores.append(figures_of_merit(model.title, observed, predicted))
        return pd.DataFrame(scores) if self._is_list else scores[0]

    def validate(
        self,
        spectra: xr.DataArray,
        y: Any = None,
        *,
        resample: bool = False,
        dim: Hashable | None = None,
    ) -> Validation:
        """Test the model on new samples for bias, slope and error.

        Parameters
        ----------
        spectra : DataArray
            Samples that took no part in the calibration; there is a warning if some did.
        y, resample, dim
            As for `score`.

        Returns
        -------
        Validation
            The figures, the tests and each sample's result, with plots and an HTML report.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.tutorial.soil_library(100)
        >>> list(soil[:70].spec.calibrate("clay").validate(soil[70:]).tests.index)
        ['bias', 'slope', 'sep']
        """
        grid = checked_grid(spectra, dim)
        with check.each_warning_once():
            parts = [
                compare_with_reference(model, grid, own_y, resample, is_validation=True)
                for model, own_y in self._with_references(grid, y)
            ]
        return Validation(tuple(parts), self._groups()[""].attrs["sha256"], is_list=self._is_list)

    def adjust(
        self,
        spectra: xr.DataArray,
        y: Any = None,
        *,
        slope: bool = False,
        resample: bool = False,
        dim: Hashable | None = None,
    ) -> Calibration:
        """Correct the model for the bias of a new season or instrument.

        Parameters
        ----------
        spectra : DataArray
            About 20 or more samples with known values, measured under the new conditions.
        y : str or array_like, optional
            As for `score`.
        slope : bool
            Whether to correct the slope too. That needs samples from the whole range.
        resample, dim
            As for `predict`.

        Returns
        -------
        Calibration
            A new model, whose interval is rescaled from the leave-one-out errors of these
            samples. Its `cv` and its outlier flag are still those of the library.

        References
        ----------
        Osborne and Fearn (1983). Collaborative evaluation of universal calibrations for the
        measurement of protein and moisture in flour by near infrared reflectance. Journal of Food
        Technology 18, 453–460.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.tutorial.soil_library(100)
        >>> new = soil[70:].assign_coords(clay=soil.clay[70:] + 5)
        >>> model = soil[:70].spec.calibrate("clay").adjust(new)
        >>> abs(round(float(model.score(new)["bias"]), 6))
        0.0
        """
        grid, slope = checked_grid(spectra, dim), check.flag("slope", slope)
        with check.each_warning_once():
            models = []
            for model, own_y in self._with_references(grid, y):
                found = compare_with_reference(model, grid, own_y, resample, is_validation=False)
                models.append(adjusted(found, slope))
        return Calibration(tuple(models), is_list=self._is_list)

    def plot(self) -> Figure:
        """Draw the cross-validation, with the suspect samples named.

        The panels are the error against the components (or the members' weights), predicted
        against observed, the coefficients of PLS, the residuals against the prediction, and the
        influence plot of Q against T². A list of properties gives a set of panels for each.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import xspectra as xs
        >>> len(xs.tutorial.soil_library(60).spec.calibrate("clay").plot().axes)
        5
        """
        from .._plot.calibration import CalibrationView, plot_calibrations

        views = [
            CalibrationView(
                model.title,
                model.predictor.cv,
                sample_names(model.predictor.cv),
                model.predictor.model.components,
                self[model.title].coefficients,
                getattr(model.predictor.model, "members", None),
                model.interval.half_width,
                model.predictor.rule,
            )
            for model in self._models
        ]
        return plot_calibrations(views)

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
        groups = self._groups()
        write_netcdf(groups.pop(""), path, groups=groups)

    def _groups(self) -> Groups:
        holds = "properties" if self._is_list else "property"
        return saving.to_groups(holds, [saving.saved_property(model) for model in self._models])

    # A pickle holds the versioned format, not private classes.
    def __getstate__(self) -> dict[str, Any]:
        return saving.as_plain(self._groups())

    def __setstate__(self, saved: dict[str, Any] | xr.Dataset) -> None:
        if isinstance(saved, xr.Dataset):
            self._models, self._is_list = (read_format1(saved),), False
            return
        holds, targets = saving.from_groups(saving.from_plain(saved))
        self._models = tuple(map(saving.restored_property, targets))
        self._is_list = holds == "properties"

    def __repr__(self) -> str:
        texts = [summary_text(f"Calibration of {m.title}", m.summary()) for m in self._models]
        return "\n".join(texts)

    def _repr_html_(self) -> str:
        return "".join(html_table(f"Calibration of {m.title}", m.summary()) for m in self._models)
