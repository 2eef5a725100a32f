"""The commands that convert spectra and select samples. Each docstring is the command's help."""

import inspect
from argparse import Namespace
from typing import Any

import xarray as xr

from .._checks import warn
from .._io.formats.table.writer import write_frame
from .._model.locating import find_axis
from .._selection.methods import SelectionMethods
from .outputs import ENDINGS, TABLES, checked_writer
from .recipes import recipe_from, warn_if_applied
from .reporting import UsageError
from .results import counted
from .sources import opened

SELECTIONS = ("kenstone", "duplex", "naes", "honigs", "shenkwest", "puchwein")

_CHOOSE_THEIR_COUNT = ("shenkwest", "puchwein")


def convert(given: Namespace) -> None:
    """Write the spectra to one file, in the format that its ending names."""
    writer = checked_writer(given, *ENDINGS)
    spectra = prepared(given)
    getattr(spectra.spec, writer)(given.out)
    print(f"Wrote {given.out}: {counted(spectra)} of {find_axis(spectra).axis}")


def select(given: Namespace) -> None:
    """List the samples to send to the laboratory."""
    checked_writer(given, *TABLES)
    settings = _selection_settings(given)
    selection = getattr(prepared(given).spec, given.method)(**settings)
    picks = selection.to_dataframe()
    write_frame(picks, given.out)
    if len(selection.excluded):
        warn(f"Left out for their missing values: {len(selection.excluded):,} of the spectra.")
    print(f"Wrote {given.out}: {len(picks):,} picks")


def prepared(given: Namespace) -> xr.DataArray:
    """Open the spectra, and apply the one recipe that the command may have."""
    if len(given.recipe) > 1:
        raise UsageError('Give --recipe once, with all its steps: "savgol(11, 2, 1) snv".')
    if not given.recipe:
        return opened(given)
    recipe = recipe_from(given.recipe[0])
    spectra = opened(given, recipe)
    warn_if_applied(recipe, spectra)
    return recipe.apply(spectra)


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
