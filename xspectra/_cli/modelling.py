"""The commands that fit, validate and run models. Each docstring is the command's help."""

from argparse import Namespace
from typing import Any

import xarray as xr

from .._calibration.calibration import Calibration
from .._calibration.classifier import Classifier
from .._calibration.opening import open_calibration
from .._checks import warn
from .._extras import require
from .._recipe.recipe import Recipe
from .outputs import check_other_output, check_plot, checked_writer, save_plot
from .recipes import recipe_from, warn_if_applied
from .reporting import UsageError
from .results import checked_result_writer, counted, write_result
from .sources import opened, opened_for_model, same_file


def calibrate(given: Namespace) -> None:
    """Fit a model of one or more properties, and print its cross-validation."""
    spectra, settings = _for_fitting(given)
    y = given.y[0] if len(given.y) == 1 else given.y
    model = spectra.spec.calibrate(
        y, transform=given.transform, coverage=given.coverage, **settings
    )
    model.to_netcdf(given.out)
    for name in model.properties:
        scores = model[name].score().drop("n")
        figures = ", ".join(f"{figure} {value:.4g}" for figure, value in scores.items())
        print(f"{model[name]!r}\n  in full: {figures}")
    _finish(given, model)


def classify(given: Namespace) -> None:
    """Fit a model of classes, and print its cross-validation."""
    if len(given.y) > 1:
        raise UsageError("A classifier predicts one column of labels; give -y once.")
    spectra, settings = _for_fitting(given)
    model = spectra.spec.classify(given.y[0], alpha=given.alpha, **settings)
    model.to_netcdf(given.out)
    print(f"{model!r}\n{model.confusion().to_string()}")
    _finish(given, model)


def _for_fitting(given: Namespace) -> tuple[xr.DataArray, dict[str, Any]]:
    """Open the spectra, and gather the arguments that `calibrate` and `classify` share."""
    checked_writer(given, "to_netcdf")
    check_plot(given)
    recipes = [recipe_from(text) for text in given.recipe]
    spectra = opened(given, recipes[0] if recipes else None)
    for recipe in recipes:
        warn_if_applied(recipe, spectra)
    settings = {name: getattr(given, name) for name in ("method", "components", "cv", "group")}
    # As candidates, the recipes have their statistics fitted within each fold.
    return spectra, settings | {"recipes": recipes or None}


def _finish(given: Namespace, model: Calibration | Classifier) -> None:
    print(f"Wrote {given.out}")
    if given.plot:
        save_plot(model.plot, given.plot)


def predict(given: Namespace) -> None:
    """Predict with a model or a classifier: a table with flags, or a map for a cube."""
    writer = checked_result_writer(given)
    model = open_calibration(given.model)
    spectra = opened_for_model(given, _first_recipe(model))
    result = model.predict(spectra, resample=given.resample == "")
    table = write_result(result, writer, given.out)
    summary = f"predictions for {counted(spectra)}"
    if table is not None:
        flags = [name for name, one in result.items() if one.dtype == bool and name in table]
        summary += (
            f", {int(table[flags].any(axis=1).sum()):,} flagged as unlike the model's library"
        )
        # If no spectrum has a prediction, the model itself has said why.
        numbers = [name for name in table if str(name).startswith("probability_")] or [*result][:1]
        if 0 < (lacking := int(table[numbers[0]].isna().sum())) < len(table):
            warn(f"No prediction for {lacking:,} of the spectra, which lack bands that it needs.")
    print(f"Wrote {given.out}: {summary}")


def _first_recipe(model: Calibration | Classifier) -> Recipe:
    return model.recipe if isinstance(model, Classifier) else model[model.properties[0]].recipe


def validate(given: Namespace) -> None:
    """Test a model on new samples for bias, slope and error, and write a report."""
    check_other_output(given, "-o", given.out, (".html", ".htm"))
    require("matplotlib", "plot").use("agg")
    if given.adjust is not None:
        check_other_output(given, "--adjust", given.adjust, (".nc",))
        if same_file(given.adjust, given.model):
            raise UsageError("--adjust needs a new name, since the report describes the old model.")
    elif given.slope:
        raise UsageError("--slope is part of --adjust; give that too.")
    model = open_calibration(given.model)
    if isinstance(model, Classifier):
        raise UsageError(
            f"{given.model} is a classifier, and bias and slope are tests of a property. To check "
            "it, run 'xspectra predict' with --join, and compare the two columns of labels."
        )
    spectra, resample = opened_for_model(given, _first_recipe(model)), given.resample == ""
    report = model.validate(spectra, given.y or None, resample=resample)
    adjusted = None
    if given.adjust is not None:
        adjusted = model.adjust(spectra, given.y or None, slope=given.slope, resample=resample)
    report.to_html(given.out)
    print(f"{report!r}\nWrote {given.out}")
    if adjusted is not None:
        adjusted.to_netcdf(given.adjust)
        print(f"Wrote {given.adjust}: the adjusted model; the report is of the one before")
