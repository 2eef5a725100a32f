"""The metadata about an array's values, by which two inputs are compared."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .record import RECIPE_ATTRIBUTE
from .values import without_computing

# ASD, SED and SIG files call the exposure integration_time, and ENVI headers call it tint.
_EXPOSURE_NAMES = ("integration_time", "tint")
# This attribute of such a coordinate says that the values no longer grow with the exposure.
_DIVIDED_OUT = "xspectra_divided_out"


@dataclass(frozen=True)
class StatedFacts:
    """The metadata that say what the values of some spectra are.

    Attributes
    ----------
    record : str or None
        The steps that the spectra went through, as JSON.
    units : str
        The unit of the values, or an empty string if none is stated.
    names : str
        The array's name and ``long_name`` in lower case, which may name the measured quantity.
    exposures : tuple of float
        The distinct integration times.
    """

    record: str | None = None
    units: str = ""
    names: str = ""
    exposures: tuple[float, ...] = ()


def stated_facts(spectra: Any) -> StatedFacts | None:
    """Return what a DataArray states about its values. Plain numbers state nothing."""
    if not isinstance(spectra, xr.DataArray):
        return None
    attrs = spectra.attrs
    names = [name for name in (spectra.name, attrs.get("long_name")) if isinstance(name, str)]
    exposure = exposure_of(spectra)
    times = () if exposure is None else np.unique(exposure.values[np.isfinite(exposure.values)])
    return StatedFacts(
        record=str(attrs[RECIPE_ATTRIBUTE]) if RECIPE_ATTRIBUTE in attrs else None,
        units=value_units(attrs),
        names=" ".join(names).lower(),
        exposures=tuple(map(float, times)),
    )


def value_units(attrs: Mapping[Any, Any]) -> str:
    """Return the unit of the values, or an empty string. rioxarray repeats it for each band."""
    units = attrs.get("units", "")
    if isinstance(units, tuple | list):
        return str(units[0]) if len(set(units)) == 1 else ""
    return str(units)


def exposure_of(spectra: xr.DataArray) -> xr.Variable | None:
    """Return the integration time of all spectra or of each, if one is stated."""
    for name in _EXPOSURE_NAMES:
        if name in spectra.coords:
            stated = spectra.coords.variables[name]
        elif name in spectra.attrs and np.ndim(spectra.attrs[name]) == 0:
            stated = xr.Variable((), spectra.attrs[name])
        else:
            continue
        times = without_computing(stated.data)
        if times is None or _DIVIDED_OUT in stated.attrs:
            return None
        # A header's fields are text, and one that is no number states nothing.
        numbers = pd.to_numeric(times.ravel(), errors="coerce")
        return xr.Variable(stated.dims, np.asarray(numbers, float).reshape(stated.shape))
    return None


def with_exposure_divided_out(spectra: xr.DataArray) -> xr.DataArray:
    """Mark the stated exposure as one that no longer matters, as for a ratio of counts."""
    marked = {}
    for name in _EXPOSURE_NAMES:
        if name in spectra.coords:
            marked[name] = spectra.coords.variables[name].copy(deep=False)
        elif name in spectra.attrs and np.ndim(spectra.attrs[name]) == 0:
            marked[name] = xr.Variable((), spectra.attrs[name])
        else:
            continue
        marked[name].attrs = marked[name].attrs | {_DIVIDED_OUT: "yes"}
    return spectra.assign_coords(marked) if marked else spectra
