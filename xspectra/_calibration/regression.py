"""The model of one property: a predictor, with the property's scale, interval and correction."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .. import _checks as check
from .._advice import Advice, argument, named
from .._space.grid import SampleGrid
from .._space.label_spelling import listed
from .figures import figures_of_merit
from .fitting import Experiment
from .interval import Interval, suspect_values
from .models.local import Local
from .models.pls import PlsRegression, counted
from .models.protocol import Model
from .models.stack import Stack
from .predictor import Predictor
from .replicates import ID_NAME
from .targets import Property, on_own_scale, read_property

METHODS = ("pls", "local", "gp", "auto")

_LONG_NAMES = {
    "t2": "Hotelling's T squared",
    "q": "sum of squared residuals",
    "outlier": "unlike the calibration spectra",
}


class Correction(NamedTuple):
    """The line that `adjust` has put through the predictions, fitted on `samples` samples."""

    offset: float = 0.0
    slope: float = 1.0
    samples: int = 0


_NO_CORRECTION = Correction()


@dataclass(frozen=True, eq=False)
class PropertyModel:
    """All the fitted parameters of a calibration of one property.

    Attributes
    ----------
    predictor : Predictor
    name : str or None
        The property's name.
    attrs : dict
        Its ``long_name`` and ``units``.
    interval : Interval
    transform : str or None
        The function of the property that `predictor` gives.
    is_derived : bool
        Whether y only shared the name of a coordinate, with which it must not be compared.
    correction : Correction
    """

    predictor: Predictor
    name: str | None
    attrs: dict[str, str]
    interval: Interval
    transform: str | None = None
    is_derived: bool = False
    correction: Correction = _NO_CORRECTION

    @property
    def title(self) -> str:
        return self.name or "y"

    def predictions(self, grid: SampleGrid, resample: bool = False) -> dict[str, Any]:
        """Return the value, its interval, T², Q and the flag, each over the sample dimensions."""
        outputs = self.predictor.outputs(grid, resample)
        value = self.corrected(on_own_scale(outputs[..., 0], self.transform))
        half_width = self.interval.half_width(value)
        lower = value - half_width
        return {
            "value": value,
            "lower": lower if self.transform is None else np.maximum(lower, 0),
            "upper": value + half_width,
            "t2": outputs[..., -2],
            "q": outputs[..., -1],
            "outlier": self.predictor.flags(outputs),
        }

    def corrected(self, value: Any) -> Any:
        """Apply the correction of `adjust`, if there is one."""
        if not self.correction.samples:
            return value
        value = self.correction.offset + self.correction.slope * value
        return value if self.transform is None else np.maximum(value, 0)

    def result_attrs(self, key: str) -> dict[str, str]:
        """Return the attributes of one of the `predictions`."""
        if key == "value":
            return self.attrs
        if key in _LONG_NAMES:
            return {"long_name": _LONG_NAMES[key]}
        units = {name: text for name, text in self.attrs.items() if name == "units"}
        return {
            "long_name": f"{key} end of the {100 * self.interval.coverage:g} % interval"
        } | units

    def known_values(self, grid: SampleGrid, y: Any) -> np.ndarray:
        """Return the reference value of each spectrum, or NaN, from `y` or else the coordinate."""
        if y is None:
            y = self.title
            is_map_coordinate = self.name is None and "x" in grid.array.coords
            if y not in grid.array.coords or is_map_coordinate:
                raise ValueError(
                    f"The spectra have no property {y!r} to compare with; "
                    + Advice(
                        "attach it with .spec.join or .assign_coords, or pass its name or values "
                        "as y=.",
                        "attach it with --join, or name its column with -y.",
                    )
                )
            if self.is_derived:
                raise ValueError(
                    f"The model was fitted on values that were only named {y!r}, such as its "
                    "logarithm, so it cannot be compared with that coordinate. Pass the same kind "
                    "of values with "
                    + argument("y")
                    + f", or calibrate on {y!r} itself with "
                    + argument("transform", "log")
                    + " or "
                    + argument("transform", "sqrt")
                    + "."
                )
        known = read_property(grid, y)
        return grid.spread(known.values, known.positions, np.nan).ravel()

    def cross_validated_figures(self) -> Any:
        cv = self.predictor.cv
        return figures_of_merit(self.title, cv["observed"].values, cv["predicted"].values)

    def summary(self) -> list[tuple[str, str]]:
        """Return the rows of the summary, each with its heading."""
        cv, figures = self.predictor.cv, self.cross_validated_figures()
        units = f" {self.attrs['units']}" if "units" in self.attrs else ""
        error = f"RMSE {figures['rmse']:.3g}{units}, R² {figures['r2']:.3f}"
        rows = [
            *self.predictor.summary(),
            ("cross-validation", f"{error}, {cv.attrs['folds']:,} folds"),
        ]
        if self.transform:
            rows.insert(1, ("transform", f"fitted to the {self.transform} of {self.title}"))
        if "suspect" in cv.data_vars and (suspects := suspect_names(cv)):
            rows.append(("suspect reference values", listed(suspects)))
        if (correction := self.correction).samples:
            line = f"{correction.offset:+.4g}{units}"
            if correction.slope != 1:
                line = f"× {correction.slope:.4g}, then {line}"
            rows.append(("adjusted", f"{line}, from {counted(correction.samples, 'sample')}"))
        return rows + [("note", note) for note in self.predictor.notes]


def sample_names(labelled: Any) -> np.ndarray:
    """Return the labels by which a person knows the samples: their IDs, or else their index."""
    names = labelled["sample"].values
    ids = [name for name in labelled.coords if name != "sample" and ID_NAME.fullmatch(str(name))]
    return labelled[ids[0]].values if ids and names.dtype.kind in "iu" else names


def suspect_names(cv: xr.Dataset) -> list[Any]:
    """Return the names of the suspect samples, with the largest error first."""
    rows = np.flatnonzero(cv["suspect"].values)
    sizes = np.abs(cv["predicted"].values[rows] - cv["observed"].values[rows])
    return sample_names(cv)[rows[np.argsort(-sizes)]].tolist()


def regression_model(method: Any, components: Any, max_components: Any, k: Any) -> Model:
    """Check the arguments of `calibrate` that choose the model, and return its settings."""
    method = check.choice("method", method, *METHODS)
    most, k = check.integer("max_components", max_components, 1), check.integer("k", k, 2)
    if method == "pls":
        count = None if components is None else check.integer("components", components, 1)
        return PlsRegression(count, most)
    if method != "local":
        refuse_components(method, components)
        return Stack(only_gp=method == "gp", max_components=most)
    if components is None:
        return Local(k, None, most)
    pair = components if np.shape(components) == (2,) else (components, components)
    low, high = (check.integer("components", one, 1) for one in pair)
    if low > high:
        raise ValueError(f"components must be (low, high), got {(low, high)}; swap them.")
    return Local(k, (low, high), most)


def refuse_components(method: str, components: Any) -> None:
    if components is not None:
        raise ValueError(
            argument("method", method)
            + " chooses its own settings; leave "
            + named("components")
            + " out."
        )


def fit_property(
    experiment: Experiment, model: Model, target: Property, coverage: float
) -> PropertyModel:
    """Fit and cross-validate the model of one property, and fit its interval."""
    predictor, tested, outputs = experiment.fit(model, experiment.without_excluded(target), "rmse")
    observed, predicted = tested.values, on_own_scale(outputs[:, 0], target.transform)
    interval = Interval.fit(predicted, predicted - observed, coverage)
    is_suspect, is_gross = suspect_values(observed, predicted, interval)
    results = {
        "observed": ("sample", observed, target.attrs),
        "predicted": ("sample", predicted, target.attrs),
        "suspect": ("sample", is_suspect, {"long_name": "the error is far beyond the others'"}),
    }
    predictor = replace(predictor, cv=predictor.cv.assign(results))

    if is_gross.any():
        worst = np.flatnonzero(is_gross)[np.argmax(np.abs(predicted - observed)[is_gross])]
        names = sample_names(predictor.cv)
        check.warn(
            f"The reference value of {target.name or 'y'} looks wrong for {listed(names[is_gross])}"
            f": {observed[worst]:.4g} is given for {listed(names[[worst]])}, where the other "
            f"samples predict {predicted[worst]:.4g}. Has a decimal point slipped? Nothing was "
            "removed; correct the value, or " + Advice("pass it to exclude=.", "delete it.")
        )
    return PropertyModel(
        predictor, target.name, target.attrs, interval, target.transform, target.is_derived
    )
