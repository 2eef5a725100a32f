"""The accessor's calibration methods."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Literal

import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks as check
from .._recipe.recipe import Recipe
from .._space.grid import SampleGrid
from .calibration import Calibration
from .classes import read_labels
from .classification import classification_model, fit_classes
from .classifier import Classifier
from .estimator import predict_with
from .fitting import Experiment
from .regression import fit_property, regression_model
from .sample_size import SampleSizes, sample_sizes
from .targets import TRANSFORMS, read_property, several_properties


class CalibrationMethods:
    """Every method that fits a model, or predicts with one."""

    _obj: xr.DataArray

    def calibrate(
        self,
        y: str | Sequence[str] | ArrayLike,
        method: Literal["pls", "local", "gp", "auto"] = "pls",
        *,
        components: int | tuple[int, int] | None = None,
        max_components: int = 20,
        cv: Any = 10,
        group: str | ArrayLike | None = None,
        k: int = 100,
        recipes: Recipe | Sequence[Recipe] | None = None,
        transform: Literal["sqrt", "log"] | None = None,
        coverage: float = 0.9,
        exclude: ArrayLike | None = None,
        dim: Hashable | None = None,
    ) -> Calibration:
        """Fit and cross-validate a model that predicts a property from the spectra.

        Spectra that lack the property, or a band that others have, are left out and counted.

        Parameters
        ----------
        y : str, list of str, or array_like
            A coordinate's name, or a value for each spectrum; labelled ones are paired by label.
            A list of names, or a table, gives a model for each property.
        method : {"pls", "local", "gp", "auto"}
            "auto" is usually the most accurate, and takes raw spectra. It is a weighted mean of
            Gaussian processes, ridge regressions and PLS, on four pretreatments. "pls" is partial
            least squares on centred spectra. "local" fits PLS for each new spectrum, on the `k`
            that correlate best with it. "gp" is one Gaussian process, on autoscaled spectra.
        components : int or (int, int), optional
            For PLS, by default the fewest whose cross-validated RMSE is within 2 % of the lowest.
            For LOCAL, the range whose predictions are averaged, by default (3, 15).
        max_components : int
            The most to try, as far as the data allow.
        cv : int, "loo", or a scikit-learn splitter
            The i-th spectrum or group is in fold i mod `cv`, and "loo" gives each its own. The
            test sets of a splitter must not overlap. "auto" and "gp" leave out one spectrum or
            group at a time, unless there is a splitter, or a recipe that learns from the spectra.
        group : str or array_like, optional
            Spectra with the same label, such as replicate scans, stay in one fold.
        k : int
            The number of LOCAL's neighbours.
        recipes : Recipe or list of Recipe, optional
            Further preprocessing; of several, the one with the lowest RMSE is kept. What it learns
            is fitted within each fold, while the spectra's own steps have seen all of them.
        transform : {"sqrt", "log"}, optional
            Fit this function of a skewed property. Predictions, errors and intervals are still on
            the property's own scale, and never below 0.
        coverage : float
            The share of true values that the prediction interval should hold.
        exclude : array_like, optional
            The spectra to leave out, as a mask, as positions or as labels.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        Calibration

        References
        ----------
        Dayal and MacGregor (1997). Improved PLS algorithms. Journal of Chemometrics 11, 73–85.

        Shenk, Westerhaus and Berzaghi (1997). Investigation of a LOCAL calibration procedure for
        near infrared instruments. Journal of Near Infrared Spectroscopy 5, 223–232.

        Rasmussen and Williams (2006). Gaussian Processes for Machine Learning. MIT Press.

        Breiman (1996). Stacked regressions. Machine Learning 24, 49–64.

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.tutorial.soil_library(100)
        >>> model = soil.spec.calibrate("clay", method="auto", group="site")
        >>> bool(model.score()["r2"] > 0.8)
        True
        """
        model = regression_model(method, components, max_components, k)
        coverage = check.number("coverage", coverage, 0, 1)
        if transform is not None:
            check.choice("transform", transform, *TRANSFORMS)
        grid = SampleGrid.of(self._obj, dim)
        columns = several_properties(grid, y)
        with check.each_warning_once():
            targets = [read_property(grid, column, transform) for column in columns or [y]]
            experiment = Experiment(grid, "calibrate", cv, group, recipes, exclude)
            # Find any fault of a later property before time is spent on the first.
            for target in targets:
                experiment.without_excluded(target).check_enough()
            models = tuple(fit_property(experiment, model, one, coverage) for one in targets)
        return Calibration(models, is_list=columns is not None)

    def classify(
        self,
        labels: str | ArrayLike,
        method: Literal["plsda", "auto", "simca"] = "plsda",
        *,
        components: int | None = None,
        max_components: int = 20,
        cv: Any = 10,
        group: str | ArrayLike | None = None,
        recipes: Recipe | Sequence[Recipe] | None = None,
        exclude: ArrayLike | None = None,
        alpha: float = 0.05,
        dim: Hashable | None = None,
    ) -> Classifier:
        """Fit and cross-validate a model that predicts a class from the spectra.

        Parameters
        ----------
        labels : str or array_like
            A coordinate's name, a label for each spectrum, or an image. Spectra whose label is
            missing or empty take no part.
        method : {"plsda", "auto", "simca"}
            "plsda" is PLS on the class indicators, followed by linear discriminant analysis of the
            scores. "auto" is the automatic model of `calibrate`, and is usually the most accurate.
            Both put every spectrum in one of the classes. "simca" describes each class by its own
            PCA, so one class is enough, and a spectrum may belong to none.
        components : int, optional
            For PLS-DA, by default the fewest with the least cross-validated error. For SIMCA, by
            default those that hold 99 % of a class's variance, up to a quarter of its samples.
        max_components : int
            The most that the default may come to.
        cv, group, recipes, exclude
            As for `calibrate`. Each fold gets its share of every class, and groups stay whole.
        alpha : float
            The share of a class's own spectra that SIMCA is expected to reject.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        Classifier

        References
        ----------
        Barker and Rayens (2003). Partial least squares for discrimination. Journal of
        Chemometrics 17, 166–173.

        Pomerantsev and Rodionova (2014). Concept and role of extreme objects in PCA/SIMCA. Journal
        of Chemometrics 28, 429–438.

        Examples
        --------
        >>> import numpy as np, xspectra as xs
        >>> soil = xs.tutorial.soil_library(100)
        >>> model = soil.spec.classify(np.where(soil.clay > 25, "heavy", "light"), group="site")
        >>> bool(model.score()["accuracy"] > 0.8)
        True
        """
        model = classification_model(method, components, max_components, alpha)
        grid = SampleGrid.of(self._obj, dim)
        with check.each_warning_once():
            target = read_labels(grid, labels)
            experiment = Experiment(grid, "classify", cv, group, recipes, exclude)
            return Classifier(fit_classes(experiment, model, target))

    def predict(self, estimator: Any, *, dim: Hashable | None = None) -> xr.DataArray:
        """Run a fitted scikit-learn regressor, classifier or pipeline over the spectra.

        A spectrum with a missing value is skipped and comes back missing, unless the pipeline's
        own steps fill or drop that band.

        Parameters
        ----------
        estimator : object with a ``predict`` method
            Bands are matched by label if it was fitted on a DataFrame or starts with
            ``xspectra.sklearn.Preprocessor``; otherwise they must be those it was fitted on.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        xarray.DataArray
            Over the sample dimensions, and ``output`` if there are several; lazy if the input is.

        Examples
        --------
        >>> import xspectra as xs
        >>> from sklearn.neighbors import KNeighborsClassifier
        >>> nearest = KNeighborsClassifier(1).fit([[0.1, 0.5], [0.3, 0.3]], ["leaf", "soil"])
        >>> xs.spectra([[0.3, 0.35], [0.1, float("nan")]]).spec.predict(nearest).values
        array(['soil', nan], dtype=object)
        """
        return predict_with(estimator, self._obj, dim)

    def sample_size(
        self,
        sizes: ArrayLike | None = None,
        *,
        method: Literal["naes", "kenstone"] = "naes",
        pc: float = 0.99,
        seed: int | None = 0,
        dim: Hashable | None = None,
    ) -> SampleSizes:
        """Suggest how many samples to send to the laboratory, from the spectra alone.

        Parameters
        ----------
        sizes : list of int, optional
            The numbers of picks to try; by default up to 16, to half of the spectra or 400.
        method : {"naes", "kenstone"}
            How to pick. Of more than 20,000 spectra, that many are drawn at random first.
        pc : int or float
            The number of principal components or, below 1, their share of the variance.
        seed : int, optional
            Makes the result repeatable.
        dim : str, optional
            The spectral dimension, if it is not found automatically.

        Returns
        -------
        xarray.Dataset
            ``msd`` along ``size``: the mean squared distance between the densities of the picks'
            standardised scores and of all. ``suggested`` is the elbow of that curve, and
            ``plot()`` draws both.

        References
        ----------
        Ramirez-Lopez, Schmidt, Behrens, van Wesemael, Demattê and Scholten (2014). Sampling
        optimal calibration sets in soil infrared spectroscopy. Geoderma 226–227, 140–150.

        Examples
        --------
        >>> import xspectra as xs
        >>> curve = xs.tutorial.soil_library(200).spec.sample_size([5, 20, 60, 100])
        >>> int(curve.suggested)
        20
        """
        return sample_sizes(self._obj, sizes, method, pc, seed, dim)
