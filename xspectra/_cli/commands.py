"""The commands that write a file. Each docstring is the command's help."""

import inspect
from argparse import Namespace
from typing import Any

import pandas as pd
import xarray as xr

from .._calibration.opening import open_calibration
from .._checks import warn
from .._io.formats.table.writer import write_frame
from .._model.locating import find_axis
from .._recipe.recipe import Recipe
from .._selection.methods import SelectionMethods
from .outputs import ENDINGS, TABLES, check_plot, checked_writer, save_plot
from .recipes import recipe_from
from .reporting import UsageError
from .sources import opened, opened_for_model

SELECTIONS = ("kenstone", "duplex", "naes", "honigs", "shenkwest", "puchwein")

_CHOOSE_THEIR_COUNT = ("shenkwest", "puchwein")


def convert(given: Namespace) -> None:
    """Write the spectra to one file, in the format that its ending names."""
    writer = checked_writer(given, *ENDINGS)
    spectra = _prepared(given)
    getattr(spectra.spec, writer)(given.out)
    print(f"Wrote {given.out}: {counted(spectra)} of {find_axis(spectra).axis}")


def select(given: Namespace) -> None:
    """List the samples to send to the laboratory."""
    checked_writer(given, *TABLES)
    settings = _selection_settings(given)
    selection = getattr(_prepared(given).spec, given.method)(**settings)
    picks = selection.to_dataframe()
    write_frame(picks, given.out)
    if len(selection.excluded):
        warn(f"Left out for their missing values: {len(selection.excluded):,} of the spectra.")
    print(f"Wrote {given.out}: {len(picks):,} picks")


def calibrate(given: Namespace) -> None:
    """Fit a model of one property, and print its cross-validation."""
    checked_writer(given, "to_netcdf")
    check_plot(given)
    recipes = [recipe_from(text) for text in given.recipe]
    spectra = opened(given, recipes[0] if recipes else None)
    for recipe in recipes:
        _warn_if_applied(recipe, spectra)
    # As candidates, the recipes have their statistics fitted within each fold.
    model = spectra.spec.calibrate(
        given.y,
        given.method,
        components=given.components,
        cv=given.cv,
        group=given.group,
        recipes=recipes or None,
    )
    model.to_netcdf(given.out)
    figures = ", ".join(
        f"{name} {value:.4g}" for name, value in model.score().items() if name != "n"
    )
    print(f"{model!r}\n  in full: {figures}\nWrote {given.out}")
    if given.plot:
        save_plot(model.plot, given.plot)


def predict(given: Namespace) -> None:
    """Predict with a model: a table with flags, or a map for a cube."""
    writer = checked_writer(given, *TABLES, "to_netcdf", "to_geotiff", "to_zarr")
    model = open_calibration(given.model)
    spectra = opened_for_model(given, model.recipe)
    result = model.predict(spectra, resample=given.resample == "")
    summary = f"predictions for {counted(spectra)}"
    if writer in TABLES:
        table = _as_table(result)
        write_frame(table, given.out)
        summary += f", {int(table['outlier'].sum()):,} flagged as unlike the model's library"
        if 0 < (lacking := int(table[next(iter(result))].isna().sum())) < len(table):
            warn(f"No prediction for {lacking:,} of the spectra, which lack bands that it needs.")
    else:
        getattr(result.spec, writer)(given.out)
    print(f"Wrote {given.out}: {summary}")


def counted(spectra: xr.DataArray) -> str:
    bands = find_axis(spectra).dim
    sizes = [size for dim, size in spectra.sizes.items() if dim != bands]
    if all(size == 1 for size in sizes):
        return "1 spectrum"
    return " x ".join(f"{size:,}" for size in sizes) + " spectra"


def _prepared(given: Namespace) -> xr.DataArray:
    if len(given.recipe) > 1:
        raise UsageError('Give --recipe once, with all its steps: "savgol(11, 2, 1) snv".')
    if not given.recipe:
        return opened(given)
    recipe = recipe_from(given.recipe[0])
    spectra = opened(given, recipe)
    _warn_if_applied(recipe, spectra)
    return recipe.apply(spectra)


def _warn_if_applied(recipe: Recipe, spectra: xr.DataArray) -> None:
    if recipe and str(spectra.spec.recipe[-len(recipe) :]) == str(recipe):
        warn(f"These spectra have been through {recipe} already, and --recipe applies it again.")


def _selection_settings(given: Namespace) -> dict[str, Any]:
    method = given.method
    if method in _CHOOSE_THEIR_COUNT and given.k is not None:
        raise UsageError(f"--method {method} chooses how many to pick; leave -k out.")
    if method not in _CHOOSE_THEIR_COUNT and given.k is None:
        raise UsageError("Say how many samples to pick: -k N.")
    taken = inspect.signature(getattr(SelectionMethods, method)).parameters
    settings = {name: getattr(given, name) for name in ("k", "pc", "group")}
    settings = {name: value for name, value in settings.items() if value is not None}
    for name in settings.keys() - taken.keys():
        raise UsageError(f"--method {method} takes no --{name}; leave it out, or use kenstone.")
    # The same command should give the laboratory the same list.
    return settings | ({"seed": 0} if "seed" in taken else {})


def _as_table(result: xr.Dataset) -> pd.DataFrame:
    """A row per spectrum: what names it, the results, then its other labels."""
    dims = next(iter(result.values())).dims
    table = result.drop_vars([name for name in result.coords if not result[name].dims])
    frame = table.to_dataframe(dims)
    first = [name for name in ("file", "id") if name in table.coords] + list(result)
    return frame[first + [name for name in frame if name not in first]]
