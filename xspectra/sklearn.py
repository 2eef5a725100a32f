"""Recipes as scikit-learn transformers. Needs the ``sklearn`` extra."""

from __future__ import annotations

import warnings
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from . import _extras
from ._model.axis import Axis
from ._model.band_names import band_label
from ._model.build import spectra as build
from ._model.locating import Located, find_axis
from ._model.matching import match_bands
from ._model.reading import axis_of_labels, interpret
from ._model.stated import stated_facts
from ._model.units import axis_attrs, axis_name
from ._model.values import unmasked
from ._recipe.recipe import Recipe
from ._recipe.run import Run
from ._recipe.supervision import supervision_from
from ._space.grid import SampleGrid

if not TYPE_CHECKING:
    _extras.require("sklearn", "sklearn")

from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

__all__ = ["Preprocessor"]

_ANY_NUMBERS = {"dtype": "numeric", "ensure_all_finite": False}


class Preprocessor(TransformerMixin, BaseEstimator):
    """Apply a recipe in a scikit-learn pipeline, with its statistics from the training fold.

    Takes arrays, DataFrames and DataArrays with a spectrum per row, and returns an array (or what
    ``set_output`` asks for). Missing values pass through as they do in ``.spec``.

    Parameters
    ----------
    recipe : Recipe
        Its statistics are learned afresh by every `fit`, even if it is already fitted.
    wavelength : array_like or DataArray, optional
        Position of each column; a coordinate such as ``soil.wavelength`` brings its unit. By
        default a DataArray's axis or a DataFrame's column names, else the axis on which `recipe`
        was fitted, else band numbers.

    Attributes
    ----------
    recipe_ : Recipe
        The fitted recipe, which can be saved or applied to a whole image.
    n_features_in_ : int
        The number of bands seen by `fit`.

    Examples
    --------
    >>> import xspectra as xs
    >>> from xspectra.sklearn import Preprocessor
    >>> preprocessor = Preprocessor(xs.Recipe().crop(1100, 1102).center(), [1100, 1102, 1104])
    >>> preprocessor.fit([[1, 2, 9], [3, 6, 9]]).transform([[5, 5, 5]])
    array([[3., 1.]])
    >>> preprocessor.get_feature_names_out()
    array(['1100', '1102'], dtype=object)
    """

    def __init__(self, recipe: Recipe, wavelength: Any = None) -> None:
        self.recipe = recipe
        self.wavelength = wavelength

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit the recipe on training spectra.

        Parameters
        ----------
        X : array_like, DataFrame or DataArray
            A spectrum per row.
        y : array_like, optional
            The reference values, which only ``select_bands`` uses.

        Returns
        -------
        Preprocessor
            This same object, with the fitted recipe in ``recipe_``.

        Examples
        --------
        >>> import xspectra as xs
        >>> from xspectra.sklearn import Preprocessor
        >>> Preprocessor(xs.Recipe().center()).fit([[1, 2], [3, 6]]).recipe_[0].mean
        array([2., 4.])
        """
        if not isinstance(self.recipe, Recipe):
            raise TypeError(
                f"recipe must be a Recipe such as xs.Recipe().snv(); got {self.recipe!r}."
            )
        spectra, own = self._read(X, reset=True)
        given = None
        if self.wavelength is not None:
            given = find_axis(build(spectra.values, self.wavelength)).axis
        # Column names may be anything; `wavelength` then says what they stand for.
        self._columns = None if own is None else (own.values, own.units, own.names)
        if own is not None and given is not None and not own.names:
            bands = match_bands(given, own)
            shuffled = (bands >= 0).all() and (np.diff(bands) != 1).any()
            if shuffled or (isinstance(X, xr.DataArray) and (bands < 0).any()):
                raise ValueError(f"wavelength ({given}) contradicts X ({own}); leave it out.")
        fitted = self.recipe[0]._axis if self.recipe else None
        axis = given or (own if own is not None and not own.names else None)
        if axis is None and fitted is not None and len(fitted) == spectra.shape[1]:
            axis = None if own is not None and fitted.names else fitted
        if axis is not None and not (isinstance(X, xr.DataArray) and own and not own.names):
            spectra = _on_axis(spectra, axis)
        supervision = None
        if y is not None and any(step._learns_from_y for step in self.recipe):
            supervision = supervision_from(SampleGrid.of(spectra, None), np.ravel(y))
        self.recipe_ = Recipe(Run(spectra, self.recipe, None, True, supervision=supervision).steps)
        # .spec.predict compares other spectra with these. Plain values keep a pickle readable.
        facts = stated_facts(X)
        self._facts = None if facts is None else asdict(facts)
        found = find_axis(spectra)
        self._positions = None if found.coord is None else found.axis.values
        self._units, self._names = found.axis.units, found.axis.names
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Apply the fitted recipe.

        Parameters
        ----------
        X : array_like, DataFrame or DataArray
            A spectrum per row. Labelled bands are matched with those that `fit` saw.

        Returns
        -------
        numpy.ndarray
            The preprocessed spectra, one per row, unless ``set_output`` asks for a DataFrame.

        Examples
        --------
        >>> import xspectra as xs
        >>> from xspectra.sklearn import Preprocessor
        >>> Preprocessor(xs.Recipe().center()).fit([[1, 2], [3, 6]]).transform([[5, 5]])
        array([[3., 1.]])
        """
        check_is_fitted(self)
        spectra, own = self._read(X, reset=False)
        axis = self._axis()
        seen = getattr(self, "_columns", None)  # a pickle of format 1 has none
        columns = None if seen is None else Axis(*seen)
        if own is not None:
            known = [one for one in (columns, axis) if one is not None and not one.is_bare]
            for labels in known:
                if ((bands := match_bands(labels, own)) >= 0).all():
                    return self.recipe_.apply(_on_axis(spectra[:, bands], axis)).values
            # The recipe may need only some of its bands. Else it says which are lacking.
            if known and self.recipe_ and (columns or self.wavelength is None or not own.names):
                return self.recipe_.apply(spectra).values
            if columns is not None or (known and not own.names):
                raise ValueError(f"X ({own}) lacks bands of {known[0]}; resample it first.")
        if spectra.shape[1] != len(axis):
            raise ValueError(f"X has {spectra.shape[1]} bands, but fit saw {len(axis)}.")
        return self.recipe_.apply(_on_axis(spectra, axis)).values

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the columns that `transform` gives.

        Parameters
        ----------
        input_features : array_like of str, optional
            The names of the input's columns. They are only checked against those that `fit` saw.

        Returns
        -------
        numpy.ndarray
            The position of each output band as text, or its name.

        Examples
        --------
        >>> import xspectra as xs
        >>> from xspectra.sklearn import Preprocessor
        >>> preprocessor = Preprocessor(xs.Recipe().diff(), [1100, 1102, 1104])
        >>> preprocessor.fit([[1, 2, 4]]).get_feature_names_out()
        array(['1102', '1104'], dtype=object)
        """
        check_is_fitted(self)
        if input_features is not None:
            if len(input_features) != self.n_features_in_:
                raise ValueError(
                    "input_features should have length equal to number of features "
                    f"({self.n_features_in_}), got {len(input_features)}."
                )
            if list(input_features) != list(getattr(self, "feature_names_in_", input_features)):
                raise ValueError("input_features is not equal to feature_names_in_.")
        empty = build(np.empty((0, self.n_features_in_)))
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # fit gave them
            axis = find_axis(self.recipe_.apply(_on_axis(empty, self._axis()))).axis
        return np.array(axis.names or [f"{band:.12g}" for band in axis.values], object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _axis(self) -> Axis:
        positions = np.arange(self.n_features_in_) if self._positions is None else self._positions
        return Axis(positions, self._units, getattr(self, "_names", None))

    def _read(self, X: Any, reset: bool) -> tuple[xr.DataArray, Axis | None]:
        """Return `X` with a spectrum per row, and the labels of its bands."""
        if isinstance(X, xr.DataArray):
            spectra, found = _rows(X)
            if reset or found.labels is None:
                validate_data(self, spectra.values, reset=reset, **_ANY_NUMBERS)
            return spectra, found.labels
        spectra = build(validate_data(self, unmasked(X), reset=reset, **_ANY_NUMBERS))
        own = None
        if isinstance(X, pd.DataFrame):
            own = axis_of_labels(X.columns)
            others = [column for column in X.columns if band_label(column) is None]
            if 0 < len(others) < X.shape[1] and self.wavelength is None:
                raise ValueError(f"The columns {others[:5]} of X are not bands; drop them first.")
        return spectra if own is None else _on_axis(spectra, own), own


def _rows(spectra: xr.DataArray) -> tuple[xr.DataArray, Located]:
    if spectra.ndim != 2:
        raise ValueError(
            f"X must be a table of spectra, got the dimensions {spectra.dims}. For a cube, "
            "use preprocessor.recipe_.apply(cube); for one spectrum, .expand_dims('sample')."
        )
    spectra, found = interpret(spectra)
    return spectra.transpose(..., found.dim), found


def _on_axis(spectra: xr.DataArray, axis: Axis) -> xr.DataArray:
    """Label the columns with `axis`, keeping the rows' coordinates and the unit of the values."""
    samples, bands = spectra.dims
    coords: dict[Any, Any] = {
        name: coord.variable for name, coord in spectra.coords.items() if bands not in coord.dims
    }
    dim = "band" if axis.names else axis_name(axis.units)
    if axis.names:
        coords |= {dim: axis.values, "band_name": (dim, list(axis.names))}
    elif not axis.is_bare:
        coords[dim] = (dim, axis.values, axis_attrs(axis.units))
    attrs = {key: value for key, value in spectra.attrs.items() if key == "units"}
    return xr.DataArray(spectra.data, coords, (samples, dim), attrs=attrs)
