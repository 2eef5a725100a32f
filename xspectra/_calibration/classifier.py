"""The public `Classifier`."""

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
from .._model.classes import class_attrs, labels_at
from .._plot.annotations import Figure
from .._recipe.recipe import Recipe
from .._space.grid import SampleGrid
from . import saving
from .classes import (
    agreement,
    class_coordinate,
    codes_among,
    confusion_matrix,
    read_labels,
    unseen_classes,
)
from .classification import class_index
from .models.protocol import Groups
from .models.simca import FittedSimca
from .predictor import checked_grid, on_the_map, summary_text

_SHOWN_CLASSES = 12


class Classifier:
    """A model from spectra to classes, with its preprocessing and its cross-validation.

    It comes from ``.spec.classify`` or :func:`open_calibration`.

    Examples
    --------
    >>> import numpy as np, xspectra as xs
    >>> soil = xs.tutorial.soil_library(80)
    >>> soil.spec.classify(np.where(soil.clay > 25, "heavy", "light")).classes
    array(['heavy', 'light'], dtype=object)
    """

    __module__ = "xspectra"

    def __init__(self, target: saving.SavedTarget) -> None:
        if not isinstance(target, saving.SavedTarget):
            raise TypeError("A Classifier comes from .spec.classify or xs.open_calibration.")
        self._target, self._predictor = target, target.predictor

    @property
    def classes(self) -> np.ndarray:
        """The labels of the classes, in sorted order. ``index`` counts in this array."""
        return class_coordinate(self._target.settings["classes"]).values

    @property
    def recipe(self) -> Recipe:
        """The fitted steps, which the model applies to raw spectra itself."""
        return self._predictor.recipe

    @property
    def components(self) -> int | tuple[int, ...] | None:
        """The number of PLS components; for SIMCA, those of each class; otherwise None."""
        return self._predictor.model.components

    @property
    def cv(self) -> xr.Dataset:
        """The results of cross-validation.

        ``error`` is the share of wrong classes, along ``components`` for PLS-DA. Each sample has
        its ``observed`` and ``predicted`` label, and its ``fold``.
        """
        cv = self._predictor.cv.copy(deep=True)
        for name in ("observed", "predicted"):
            cv[name] = ("sample", labels_at(self.classes, cv[name].values))
        return cv

    @property
    def _name(self) -> str:
        return self._target.settings["name"] or "labels"

    @property
    def _is_simca(self) -> bool:
        return isinstance(self._predictor.model, FittedSimca)

    def _outputs(self, grid: SampleGrid, resample: bool) -> Any:
        check.unused_dim("class", grid.dims)
        return self._predictor.outputs(grid, resample)

    def _by_class(self, grid: SampleGrid, outputs: Any, name: str) -> xr.Variable:
        """Take the outputs that have one column for each class, such as "probability 0"."""
        first = self._predictor.model.outputs.index(f"{name} 0")
        return xr.Variable((*grid.dims, "class"), outputs[..., first : first + len(self.classes)])

    def _labelled(self, grid: SampleGrid, variables: dict[str, xr.Variable]) -> xr.Dataset:
        free = {name: f"predicted_{name}" if name in grid.dims else name for name in variables}
        variables = {free[name]: variable for name, variable in variables.items()}
        if any("class" in variable.dims for variable in variables.values()):
            variables["class"] = class_coordinate(self._target.settings["classes"])
        return on_the_map(grid, variables)

    def predict(
        self, spectra: xr.DataArray, *, resample: bool = False, dim: Hashable | None = None
    ) -> xr.Dataset:
        """Predict the class of each spectrum, in one pass with the preprocessing.

        Parameters
        ----------
        spectra, resample, dim
            As for :meth:`Calibration.predict`.

        Returns
        -------
        xarray.Dataset
            Over the sample dimensions, and lazy if the spectra are. ``index`` is the position in
            `classes`, or −1 for no data or no class, and ``label`` is that class. ``probability``
            lies along ``class``; SIMCA has ``member`` instead, since a spectrum may belong to
            several classes or to none. ``outlier`` marks spectra that are unlike the library.

        Examples
        --------
        >>> import numpy as np, xspectra as xs
        >>> soil = xs.tutorial.soil_library(80)
        >>> model = soil[:60].spec.classify(np.where(soil.clay[:60] > 25, "heavy", "light"))
        >>> list(model.predict(soil[60:]))
        ['index', 'label', 'probability', 'outlier']
        """
        grid, classes = checked_grid(spectra, dim), self.classes
        outputs = self._outputs(grid, resample)
        index, listing = class_index(self._predictor.model, outputs), class_attrs(classes)
        variables = {
            "index": xr.Variable(grid.dims, index, {"long_name": self._name} | listing),
            "label": xr.Variable(
                grid.dims, labels_at(classes, index), {"long_name": self._name} | listing
            ),
        }
        if self._is_simca:
            variables["member"] = self._by_class(grid, outputs, "member") > 0
            variables["member"].attrs = {"long_name": "accepted by the class"}
        else:
            variables["probability"] = self._by_class(grid, outputs, "probability")
            variables["probability"].attrs = {"long_name": "probability"}
        flag_attrs = {"long_name": "unlike the calibration spectra"}
        variables["outlier"] = xr.Variable(grid.dims, self._predictor.flags(outputs), flag_attrs)
        return self._labelled(grid, variables)

    def distances(
        self, spectra: xr.DataArray, *, resample: bool = False, dim: Hashable | None = None
    ) -> xr.Dataset:
        """Measure how far each spectrum lies from the library or, for SIMCA, from each class.

        Parameters
        ----------
        spectra, resample, dim
            As for `predict`.

        Returns
        -------
        xarray.Dataset
            ``t2`` and ``q``, the squared distances within and from the space of the components.
            For SIMCA they lie along ``class``, and show why a spectrum was rejected: a high ``t2``
            is an extreme of the usual variation, and a high ``q`` is something new.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.tutorial.soil_library(80)
        >>> soil[:60].spec.classify(["soil"] * 60, "simca").distances(soil[60:]).q.shape
        (20, 1)
        """
        grid = checked_grid(spectra, dim)
        outputs = self._outputs(grid, resample)
        if self._is_simca:
            return self._labelled(grid, {n: self._by_class(grid, outputs, n) for n in ("t2", "q")})
        t2, q = (xr.Variable(grid.dims, outputs[..., column]) for column in (-2, -1))
        return self._labelled(grid, {"t2": t2, "q": q})

    def _outcomes(
        self, spectra: xr.DataArray | None, labels: Any, resample: bool, dim: Hashable | None
    ) -> tuple[np.ndarray, np.ndarray, list[Any]]:
        """Return the codes of the known and the predicted classes, and the classes not ours."""
        if spectra is None:
            if labels is not None:
                raise ValueError("labels needs the spectra that it belongs to; pass those too.")
            return self._predictor.cv["observed"].values, self._predictor.cv["predicted"].values, []
        grid, classes = checked_grid(spectra, dim), self._target.settings["classes"]
        if labels is None and self._name not in grid.array.coords:
            raise ValueError(
                f"The spectra have no coordinate {self._name!r} to compare with; "
                + Advice(
                    "attach it with .spec.join, or pass its name or values as labels=.",
                    "attach it with --join.",
                )
            )
        known = read_labels(grid, self._name if labels is None else labels)
        # Only the labelled spectra are read, which of an image may be few.
        labelled = SampleGrid.of(grid.spectra_at(known.positions), grid.located.dim)
        outputs = np.asarray(self._predictor.outputs(labelled, resample))
        has_data = np.isfinite(outputs[:, 0])
        if not has_data.any():
            raise ValueError(
                f"No spectrum has both a label ({len(has_data)} do) and all the bands that the "
                "model needs, so none can be scored."
            )
        known = known.subset(has_data).without_empty_classes()
        observed = codes_among(known, classes, expects_others=self._is_simca)
        predicted = class_index(self._predictor.model, outputs[has_data])
        return observed, predicted, unseen_classes(known, classes)

    def score(
        self,
        spectra: xr.DataArray | None = None,
        labels: Any = None,
        *,
        resample: bool = False,
        dim: Hashable | None = None,
    ) -> pd.Series:
        """Compare the predicted classes with the known ones.

        Samples of a class that the model never saw count as errors, with a warning. For SIMCA
        they are expected, and count as right if no class accepts them.

        Parameters
        ----------
        spectra : DataArray, optional
            As for `predict`. Without them, the figures are those of the cross-validation.
        labels : str or array_like, optional
            The known classes, if they are not the coordinate that the model was fitted on.
        resample, dim
            As for `predict`.

        Returns
        -------
        pandas.Series
            ``n``, the number of spectra; ``accuracy``, the share that is right;
            ``balanced_accuracy``, its mean over the classes; and Cohen's ``kappa``, which is 0 for
            guessing and 1 for no error.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.tutorial.soil_library(80)
        >>> list(soil.spec.classify(soil.clay.values > 25).score().index)
        ['n', 'accuracy', 'balanced_accuracy', 'kappa']
        """
        observed, predicted, _ = self._outcomes(spectra, labels, resample, dim)
        if self._is_simca:
            observed = np.where(observed < len(self.classes), observed, -1)
        return agreement(self._name, observed, predicted)

    def confusion(
        self,
        spectra: xr.DataArray | None = None,
        labels: Any = None,
        *,
        resample: bool = False,
        dim: Hashable | None = None,
    ) -> pd.DataFrame:
        """Count which classes are taken for which.

        Parameters
        ----------
        spectra, labels, resample, dim
            As for `score`. Without spectra, the counts are those of the cross-validation.

        Returns
        -------
        pandas.DataFrame
            A row for each known class, and a column for each predicted one. Spectra that SIMCA
            put in no class are in a last column, "(none)".

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.tutorial.soil_library(80)
        >>> int(soil.spec.classify(soil.clay.values > 25).confusion().to_numpy().sum())
        80
        """
        observed, predicted, unseen = self._outcomes(spectra, labels, resample, dim)
        return confusion_matrix(observed, predicted, self._target.settings["classes"], unseen)

    def plot(
        self,
        spectra: xr.DataArray | None = None,
        labels: Any = None,
        *,
        resample: bool = False,
        dim: Hashable | None = None,
    ) -> Figure:
        """Draw the confusion matrix, shaded by each row's shares.

        Parameters
        ----------
        spectra, labels, resample, dim
            As for `confusion`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.tutorial.soil_library(80)
        >>> soil.spec.classify(soil.clay.values > 25).plot().axes[0].get_xlabel()
        'predicted in cross-validation'
        """
        from .._plot.confusion import plot_confusion

        counts = self.confusion(spectra, labels, resample=resample, dim=dim)
        return plot_confusion(counts, self._name, is_cross_validation=spectra is None)

    def to_netcdf(self, path: str | os.PathLike[str]) -> None:
        """Save the model, its recipe and its cross-validation, for :func:`open_calibration`.

        Parameters
        ----------
        path : str or path-like
            An existing file is replaced, and stays whole if the write fails.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.tutorial.soil_library(80)
        >>> soil.spec.classify(soil.clay.values > 25).to_netcdf("heavy.nc")
        >>> xs.open_calibration("heavy.nc").classes
        array([False,  True])
        """
        groups = self._groups()
        write_netcdf(groups.pop(""), path, groups=groups)

    def _groups(self) -> Groups:
        return saving.to_groups("classes", [self._target])

    # A pickle holds the versioned format, not private classes.
    def __getstate__(self) -> dict[str, Any]:
        return saving.as_plain(self._groups())

    def __setstate__(self, saved: dict[str, Any]) -> None:
        (self._target,) = saving.from_groups(saving.from_plain(saved))[1]
        self._predictor = self._target.predictor

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        cv, scores = self._predictor.cv, self.score()
        counts = np.bincount(cv["observed"].values, minlength=len(self.classes))
        names = [f"{label} ({count:,})" for label, count in zip(self.classes, counts, strict=True)]
        if len(names) > _SHOWN_CLASSES:
            names[_SHOWN_CLASSES:] = [f"and {len(names) - _SHOWN_CLASSES} more"]
        result = f"accuracy {scores['accuracy']:.3f}, balanced {scores['balanced_accuracy']:.3f}"
        return f"Classifier of {self._name}", [
            *self._predictor.summary(),
            ("classes", ", ".join(names)),
            ("cross-validation", f"{result}, {cv.attrs['folds']:,} folds"),
            *(("note", note) for note in self._predictor.notes),
        ]

    def __repr__(self) -> str:
        return summary_text(*self._summary())

    def _repr_html_(self) -> str:
        return html_table(*self._summary())
