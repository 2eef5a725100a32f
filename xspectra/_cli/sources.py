"""Opening what the command line names."""

import os
import re
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from .._calibration.calibration import Calibration
from .._calibration.classifier import Classifier
from .._calibration.opening import open_calibration
from .._calibration.saving import FORMAT
from .._io.opening.alignment import DifferentAxesError
from .._io.opening.sources import open_spectra
from .._io.support.netcdf_access import is_netcdf, raw_group
from .._recipe.recipe import Recipe
from .reporting import UsageError

AXIS_RANGE = re.compile(":".join([r"(-?\d+\.?\d*)"] * 3))

_MOST_BANDS = 1_000_000
_NEEDED_FLAGS = {"on": "join", "dark": "white", "crs": "at", "radius": "at"}


def saved_model(path: str) -> Calibration | Classifier | None:
    return open_calibration(path) if _is_model(path) else None


def _is_model(source: str) -> bool:
    path = Path(os.path.expanduser(source))
    if not os.path.isfile(path):
        return False
    with path.open("rb") as file:
        if not is_netcdf(file.read(8)):
            return False
    with raw_group(path, None) as raw:
        return str(raw.attrs.get("format")) == FORMAT


def same_file(first: Any, second: Any) -> bool:
    try:
        return os.path.samefile(os.path.expanduser(first), os.path.expanduser(second))
    except (OSError, TypeError):
        return False


def sources_of(given: Namespace) -> list[str]:
    """Return the sources without the files of other flags, which a shell's scans/* brings along."""
    others = [given.join, given.at, given.white, given.dark]
    kept = [one for one in given.sources if not any(same_file(one, other) for other in others)]
    return kept or given.sources


def opened(given: Namespace, recipe: Recipe | None = None) -> xr.DataArray:
    """Open the spectra as the flags ask. A bare --resample goes to the axis of `recipe`."""
    for flag, needed in _NEEDED_FLAGS.items():
        if getattr(given, flag) is not None and getattr(given, needed) is None:
            raise UsageError(f"--{flag} goes with --{needed}; give that too.")
    sources = sources_of(given)
    if len(sources) == 1 and _is_model(sources[0]):
        raise UsageError(f"{sources[0]} is a model, not spectra: use it as the MODEL of predict.")
    options: dict[str, Any] = dict(given.option)
    options.setdefault("errors", "skip" if given.skip_errors else "raise")
    options.setdefault("resample", _bands(given.resample, recipe))
    mosaic = options.pop("mosaic", given.mosaic)
    spectra = open_spectra(sources[0] if len(sources) == 1 else sources, mosaic=mosaic, **options)
    if spectra.ndim == 1:  # in a list, it is labelled by its file's name
        spectra = spectra.expand_dims("sample")
        spectra = spectra.assign_coords(sample=[os.path.basename(sources[0])])

    if given.white is not None:
        # The references come from the same instrument, and must be on the same bands.
        options["resample"] = spectra if options["resample"] is True else options["resample"]
        white = open_spectra(given.white, **options)
        dark = None if given.dark is None else open_spectra(given.dark, **options)
        spectra = spectra.spec.white_reference(white, dark)
    if given.at is not None:
        spectra = spectra.spec.extract(given.at, crs=given.crs, radius=given.radius or 0)
    return spectra if given.join is None else spectra.spec.join(given.join, given.on)


def opened_for_model(given: Namespace, recipe: Recipe) -> xr.DataArray:
    """Open spectra to predict. A bare --resample is left to the model, if the files allow it."""
    if given.resample != "":
        return opened(given)
    try:
        return opened(Namespace(**vars(given) | {"resample": None}))
    except DifferentAxesError:
        return opened(given, recipe)


def _bands(asked: str | None, recipe: Recipe | None) -> Any:
    if not asked:
        fitted = recipe is not None and recipe.axis is not None
        return None if asked is None else recipe if fitted else True
    parts = AXIS_RANGE.fullmatch(asked)
    start, stop, step = map(float, parts.groups()) if parts else (0, 0, 0)
    if not step or not 1 <= abs((stop - start) / step) <= _MOST_BANDS:
        raise UsageError(
            f"--resample takes no value, or START:STOP:STEP in the files' unit, such as "
            f"400:2400:10, with 2 to {_MOST_BANDS:,} bands; got {asked!r}."
        )
    count = int(abs((stop - start) / step) + 1e-9) + 1
    return np.round(start + np.copysign(step, stop - start) * np.arange(count), 10)
