"""The accessor's calibration methods."""

from collections.abc import Hashable, Sequence
from typing import Any, Literal

import xarray as xr
from numpy.typing import ArrayLike

from .._recipe.recipe import Recipe
from .estimator import predict_with
from .fitting import Settings, fit
from .model import Calibration
from .sample_size import SampleSizes, sample_sizes


class CalibrationMethods:
    """Every method that fits a model, or predicts with one."""

    _obj: xr.DataArray

    def calibrate(
        self,
        y: str | ArrayLike,
        method: Literal["pls", "local"] = "pls",
        *,
        components: int | tuple[int, int] | None = None,
        max_components: int = 20,
        cv: int | Literal["loo"] = 10,
        group: str | ArrayLike | None = None,
        k: int = 100,
        recipes: Sequence[Recipe] | None = None,
        dim: Hashable | None = None,
    ) -> Calibration:
        """Fit and cross-validate a model that predicts a property from the spectra.

        Spectra that lack the property, or a band that others have, are left out and counted.

        Parameters
        ----------
        y : str or array_like
            A coordinate's name, or a value for each spectrum; labelled ones are matched by label.
        method : {"pls", "local"}
            Partial least squares on centred spectra, which may be larger than memory; or LOCAL,
            which fits one for each new spectrum on the `k` that correlate best with it.
        components : int or (int, int), optional
            By default, the fewest whose cross-validated RMSE is within 2 % of the lowest. For
            LOCAL, the range whose predictions are averaged, by default (3, 15).
        max_components : int
            The most to try, as far as the data allow.
        cv : int or "loo"
            The i-th spectrum or group is in fold i mod `cv`; "loo" gives each its own.
        group : str or array_like, optional
            Spectra with the same label, such as replicate scans, stay in one fold.
        k : int
            The number of LOCAL's neighbours.
        recipes : list of Recipe, optional
            Further preprocessing to choose among, by the lowest RMSE. Its statistics are fitted
            within each fold, while those of the spectra's own steps came from all of them.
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

        Examples
        --------
        >>> import xspectra as xs
        >>> soil = xs.tutorial.soil_library(200)
        >>> model = soil.spec.savgol(11, 2, 1).spec.calibrate("clay", group="site")
        >>> bool(model.score()["r2"] > 0.8)
        True
        """
        settings = Settings.checked(method, components, max_components, cv, k)
        return Calibration(fit(self._obj, y, settings, group, recipes, dim))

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
        """How many samples to send to the laboratory, judged from the spectra alone.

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
