"""A calibration in routine use: comparing it with new reference values, and correcting it."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._advice import Advice
from .._checks import warn
from .._space.grid import SampleGrid
from .._space.label_spelling import listed
from .figures import figures_of_merit
from .fitting import sample_labels
from .regression import Correction, PropertyModel, sample_names
from .replicates import ID_NAME, names_a_sample

# With fewer samples than this, the tests can detect only large faults.
FEWEST_FOR_STRONG_TESTS = 20

_SIGNIFICANCE = 0.05
# Two spectra are one measurement if they agree to this share of the library's spread, which
# allows for the digits that a text file loses.
_SAME_MEASUREMENT = 1e-3


@dataclass(frozen=True)
class Comparison:
    """One property's predictions for new samples, beside their reference values.

    Attributes
    ----------
    model : PropertyModel
    samples : DataFrame
        A row for each sample, including those that are left out.
    signatures : ndarray
        The signatures of the samples that are used.
    """

    model: PropertyModel
    samples: pd.DataFrame
    signatures: np.ndarray

    @property
    def used(self) -> pd.DataFrame:
        """The samples that have both a reference value and a prediction."""
        return self.samples[self.samples["left_out"] == ""]

    @property
    def scores(self) -> pd.Series:
        used = self.used
        observed, predicted = used["observed"].to_numpy(), used["predicted"].to_numpy()
        scores = figures_of_merit(self.model.title, observed, predicted)
        scores["coverage"] = used["observed"].between(used["lower"], used["upper"]).mean()
        scores["flagged"] = used["outlier"].mean()
        return scores

    @property
    def tests(self) -> pd.DataFrame:
        """Test the bias against 0, the slope against 1, and the SEP against the library's."""
        from scipy.special import fdtri, stdtrit

        scores, used = self.scores, self.used
        count, library = len(used), self.model.cross_validated_figures()
        two_sided = 1 - _SIGNIFICANCE / 2
        bias_limit = stdtrit(count - 1, two_sided) * scores["sep"] / np.sqrt(count)

        # The standard error of the slope, from the residuals about the fitted line.
        x, y = (used[name] - used[name].mean() for name in ("predicted", "observed"))
        with np.errstate(divide="ignore", invalid="ignore"):
            variance = np.sum((y - scores["slope"] * x) ** 2) / (count - 2) / np.sum(x**2)
        slope_limit = stdtrit(count - 2, two_sided) * np.sqrt(variance)

        sep_limit = library["sep"] * np.sqrt(fdtri(count - 1, library["n"] - 1, 1 - _SIGNIFICANCE))
        rows = {
            "bias": (scores["bias"], bias_limit, abs(scores["bias"]) <= bias_limit),
            "slope": (scores["slope"], slope_limit, abs(scores["slope"] - 1) <= slope_limit),
            "sep": (scores["sep"], sep_limit, scores["sep"] <= sep_limit),
        }
        return pd.DataFrame.from_dict(rows, "index", columns=["value", "limit", "passed"])


def compare_with_reference(
    model: PropertyModel, grid: SampleGrid, y: Any, resample: bool, is_validation: bool
) -> Comparison:
    """Predict new samples, and set each prediction beside its reference value."""
    observed = model.known_values(grid, y)
    # Of an image, only the pixels that have a reference value are samples.
    positions = np.flatnonzero(~np.isnan(observed)) if len(grid.dims) > 1 else np.arange(grid.size)
    table = SampleGrid.of(grid.spectra_at(positions).compute(), grid.located.dim)
    samples = _sample_table(model, table, observed[positions], resample)

    is_used = (samples["left_out"] == "").to_numpy()
    if is_used.sum() < 3:
        raise ValueError(
            f"Only {is_used.sum()} of the spectra have both a known value of {model.title} and all "
            "the bands that the model needs, but at least 3 are needed, and 20 or more are better."
        )
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # predicting gave them
        signatures = model.predictor.signatures_of(table, resample)
    samples["in_calibration"] = is_used & (
        _has_known_signature(model, signatures)
        | _has_known_label(model, table, observed[positions])
    )
    samples["beyond_3_sep"] = samples["error"].abs() > 3 * samples["error"].std()
    if is_validation and (seen := samples["in_calibration"]).any():
        warn(
            f"{seen.sum()} of these samples took part in the calibration of {model.title} or in "
            f"its adjustment ({listed(samples.index[seen].tolist(), 5)}), so the validation looks "
            "better than it is. Validate on new samples alone."
        )
    return Comparison(model, samples, signatures[is_used])


def _sample_table(
    model: PropertyModel, table: SampleGrid, observed: np.ndarray, resample: bool
) -> pd.DataFrame:
    results = model.predictions(table, resample)
    columns = {"observed": observed, "predicted": results["value"].astype(np.float64)}
    columns |= {"error": columns["predicted"] - observed}
    columns |= {name: results[name] for name in ("lower", "upper", "outlier")}
    reasons = np.where(np.isnan(results["value"]), "the spectrum lacks a band", "")
    columns["left_out"] = np.where(np.isnan(observed), "no reference value", reasons)
    return pd.DataFrame(columns, pd.Index(sample_names(table.array), name="sample"))


def _has_known_signature(model: PropertyModel, signatures: np.ndarray) -> np.ndarray:
    """Mark the spectra that are, value for value, among those that the model was fitted on."""
    from scipy.spatial import KDTree

    known, is_found = model.predictor.signatures, np.zeros(len(signatures), bool)
    is_complete = np.isfinite(signatures).all(axis=1)
    # With fewer bands, two different spectra could agree by chance.
    if len(known) and known.shape[1] > 3 and is_complete.any():
        spread = np.where(known.std(axis=0) > 0, known.std(axis=0), 1)
        distances, _ = KDTree(known / spread).query(signatures[is_complete] / spread, p=np.inf)
        is_found[is_complete] = distances < _SAME_MEASUREMENT / max(1, len(known) / 100)
    return is_found


def _has_known_label(model: PropertyModel, table: SampleGrid, observed: np.ndarray) -> np.ndarray:
    """Mark the samples that have the ID and the reference value of one in the library."""
    cv, is_found = model.predictor.cv, np.zeros(len(observed), bool)
    for name, label in sample_labels(table, np.arange(table.size)).items():
        # Whole numbers along ``sample`` may be mere positions, which every table has.
        is_position = name == "sample" and label.dtype.kind in "iu"
        if ID_NAME.fullmatch(str(name)) and name in cv.coords and not is_position:
            ids, values = cv[name].values, cv["observed"].values
            named = names_a_sample(ids, values)
            known = set(zip(ids[named].tolist(), values[named].tolist(), strict=True))
            pairs = zip(label.values.tolist(), observed.tolist(), strict=True)
            is_found |= np.array([pair in known for pair in pairs], bool)
    return is_found


def adjusted(comparison: Comparison, with_slope: bool) -> PropertyModel:
    """Correct a model by the line through new samples, and rescale its interval from them."""
    model, used = comparison.model, comparison.used
    observed, predicted = used["observed"].to_numpy(), used["predicted"].to_numpy()
    count, deviations = len(used), predicted - predicted.mean()

    slope, leverages = 1.0, np.full(count, 1 / count)
    if with_slope:
        slope = float(comparison.scores["slope"])
        if count < 4 or not slope > 0 or len(np.unique(predicted)) < 3:
            raise ValueError(
                f"The {count} samples give {model.title} a slope of {slope:.3g}, but correcting it "
                "needs 4 or more, whose reference values rise with their predictions. "
                + Advice("Leave slope=True out", "Leave --slope out")
                + ", or add samples from the whole range."
            )
        leverages += deviations**2 / (deviations @ deviations)
    offset = float(observed.mean() - slope * predicted.mean())

    # A sample's leave-one-out error is its residual over 1 minus its leverage.
    corrected = offset + slope * predicted
    interval = model.interval.rescaled(corrected, (corrected - observed) / (1 - leverages))
    if count / (count + 1) < interval.coverage:
        warn(
            f"{count} samples are too few for an interval of {100 * interval.coverage:g} %: it "
            f"will hold about {100 * count / (count + 1):.0f} %. Adjust with more samples."
        )

    # An earlier correction is part of these predictions, so the two lines are joined.
    earlier = model.correction
    correction = Correction(offset + slope * earlier.offset, slope * earlier.slope, count)
    signatures = np.vstack([model.predictor.signatures, comparison.signatures])
    predictor = replace(model.predictor, signatures=signatures)
    return replace(model, predictor=predictor, interval=interval, correction=correction)
