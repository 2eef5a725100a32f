"""Recipes as scikit-learn transformers. Needs the ``sklearn`` extra."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from . import _extras
from ._model import axis as _axis
from ._model import build as _build
from ._model.matching import match_bands
from ._recipe.recipe import Recipe

if not TYPE_CHECKING:
    _extras.require("sklearn", "sklearn")

from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

__all__ = ["Preprocessor"]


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
        """Fit the recipe on the spectra `X`; `y` is ignored."""
        if not isinstance(self.recipe, Recipe):
            raise TypeError(
                f"recipe must be a Recipe such as xs.Recipe().snv(); got {self.recipe!r}."
            )
        spectra = _rows(X) if isinstance(X, xr.DataArray) else None
        values = self._validated(X if spectra is None else spectra.values, reset=True)
        if spectra is None or _axis.find_axis(spectra).coord is None:
            spectra = self._labelled(values, X)
        elif self.wavelength is not None:
            given = _axis.find_axis(_build.spectra(values, self.wavelength)).axis
            own = _axis.find_axis(spectra).axis
            if not np.array_equal(match_bands(given, own), np.arange(len(own))):
                raise ValueError(f"wavelength ({given}) contradicts X ({own}); leave it out.")
        self.recipe_ = self.recipe.fit(spectra)
        found = _axis.find_axis(spectra)
        self._positions = None if found.coord is None else found.axis.values
        self._units = found.axis.units
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Apply the fitted recipe to the spectra `X`."""
        check_is_fitted(self)
        if isinstance(X, xr.DataArray):
            X = _rows(X)
            if _axis.find_axis(X).coord is not None:
                return self.recipe_.apply(X).values
        spectra = self._on_fitted_axis(self._validated(X, reset=False))
        # scikit-learn compares only column names that are text.
        if isinstance(X, pd.DataFrame) and self.wavelength is None and _named_bands(X):
            spectra = _build.spectra(X.reset_index(drop=True))
        return self.recipe_.apply(spectra).values

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Return the positions of the output bands, as text."""
        check_is_fitted(self)
        if input_features is not None:
            if len(input_features) != self.n_features_in_:
                raise ValueError(
                    "input_features should have length equal to number of features "
                    f"({self.n_features_in_}), got {len(input_features)}."
                )
            if list(input_features) != list(getattr(self, "feature_names_in_", input_features)):
                raise ValueError("input_features is not equal to feature_names_in_.")
        result = self.recipe_.apply(self._on_fitted_axis(np.empty((0, self.n_features_in_))))
        return np.array([f"{band:.12g}" for band in _axis.find_axis(result).axis.values], object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _validated(self, X: Any, reset: bool) -> np.ndarray:
        return validate_data(self, X, reset=reset, dtype="numeric", ensure_all_finite=False)

    def _on_fitted_axis(self, values: np.ndarray) -> xr.DataArray:
        return _build.spectra(values, self._positions, units=self._units)

    def _labelled(self, values: np.ndarray, X: Any) -> xr.DataArray:
        if self.wavelength is not None:
            return _build.spectra(values, self.wavelength)
        if isinstance(X, pd.DataFrame) and _named_bands(X):
            return _build.spectra(X.reset_index(drop=True))
        fitted = self.recipe[0]._axis if self.recipe else None
        if fitted is not None and len(fitted) == values.shape[1]:
            return _build.spectra(values, fitted.values, units=fitted.units)
        return _build.spectra(values)


def _rows(spectra: xr.DataArray) -> xr.DataArray:
    if spectra.ndim != 2:
        raise ValueError(
            f"X must be a table of spectra, got the dimensions {spectra.dims}. For a cube, "
            "use preprocessor.recipe_.apply(cube); for one spectrum, .expand_dims('sample')."
        )
    return spectra.transpose(..., _axis.find_axis(spectra).dim)


def _named_bands(frame: pd.DataFrame) -> bool:
    others = [column for column in frame.columns if _build.band_label(column) is None]
    if 0 < len(others) < frame.shape[1]:
        raise ValueError(f"The columns {others[:5]} of X are not bands; drop them first.")
    return not others and not frame.columns.equals(pd.RangeIndex(frame.shape[1]))
