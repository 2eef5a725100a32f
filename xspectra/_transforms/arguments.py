"""Array arguments of steps: references, targets and per-band values."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._advice import Advice, python_only
from .._model.axis import Axis, in_units
from .._model.locating import AXIS_NAME, find_axis
from .._model.reading import axis_of_labels
from .._model.stated import StatedFacts, stated_facts
from .._model.units import RAMAN, coordinate_units
from .._model.values import unmasked
from .step import Methods


def floats(name: str, value: Any, ndim: int = 1, *, finite: bool = False) -> np.ndarray:
    """Return a read-only float64 copy with `ndim` dimensions, in which missing values are NaN."""
    try:
        values = np.array(unmasked(value), dtype=np.float64, ndmin=ndim, order="C")
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be an array of numbers, got {value!r:.80}.") from None
    if values.ndim != ndim or values.size == 0:
        raise ValueError(f"{name} must be a non-empty {ndim}-D array, got shape {values.shape}.")
    missing = ~np.isfinite(values)
    if finite and missing.any():
        raise ValueError(f"{name} must be finite numbers, got {values[missing][0]}; remove it.")
    values[missing] = np.nan
    values.flags.writeable = False
    return values


def optional_floats(name: str, value: Any, ndim: int = 1) -> np.ndarray | None:
    return None if value is None else floats(name, value, ndim)


def spectra_arguments(**given: Any) -> tuple[tuple[str, StatedFacts], ...]:
    """Note what each labelled argument states, so that it can be compared with the input."""
    stated = {name: stated_facts(value) for name, value in given.items()}
    return tuple((name, facts) for name, facts in stated.items() if facts is not None)


def target_axis(wavelength: Any) -> tuple[Any, str | None]:
    """Return the positions and unit to resample to, from numbers, a recipe or other spectra."""
    if isinstance(wavelength, Methods) and hasattr(wavelength, "axis"):
        if wavelength.axis is None:
            raise ValueError(
                "wavelength is a recipe that is not fitted, and so has no bands to resample to; "
                "fit it first, or give the positions."
            )
        wavelength = wavelength.axis
        if wavelength.dtype.kind != "f":
            raise ValueError(
                "The recipe was fitted on bands that have names but no positions, so spectra "
                "cannot be resampled to it. Use spectra that have the same bands."
            )
    if isinstance(wavelength, pd.Index) and wavelength.dtype.kind not in "fiu":
        stated = axis_of_labels(wavelength)
        return (wavelength, None) if not stated or stated.names else (stated.values, stated.units)
    if not isinstance(wavelength, xr.DataArray | xr.Dataset):
        return wavelength, None
    # A column of positions, which may itself lie along band numbers.
    if isinstance(wavelength, xr.DataArray) and AXIS_NAME.fullmatch(str(wavelength.name)):
        return wavelength.values, coordinate_units(wavelength.name, wavelength.attrs)
    try:
        found = find_axis(wavelength)
    except ValueError:
        if isinstance(wavelength, xr.Dataset) or wavelength.ndim > 1:
            raise
        found = None
    if found is not None and found.coord is not None:
        return found.axis.values, found.axis.units
    if isinstance(wavelength, xr.Dataset) or wavelength.ndim > 1:
        raise ValueError(
            "The spectra to resample to have no wavelength coordinate; give the new positions."
        )
    return wavelength.values, coordinate_units(wavelength.name, wavelength.attrs)


def new_axis(positions: np.ndarray, units: str | None, source: Axis) -> Axis:
    """Return the axis of a resampled result, after checking that `source` can be put on it."""
    if source.names:
        raise ValueError(
            f"Resampling needs the positions of the bands, but these spectra ({source}) have only "
            "names for them." + python_only(" Assign a wavelength coordinate first.")
        )
    target = Axis(positions, units or source.units)
    converted = in_units(target, source.units)
    apart = converted.min() > source.values.max() or converted.max() < source.values.min()
    if apart and target.units and not source.units:
        raise missing_units(f"Matching the target ({target}) to the spectra ({source})")
    return Axis(positions, RAMAN) if source.units == RAMAN else target


def missing_units(purpose: str) -> ValueError:
    return ValueError(
        f"{purpose} needs the unit of the spectral axis, and none is stated. "
        + Advice(
            "Set it first, as in spectra.wavelength.attrs['units'] = 'nm'",
            "Give it with --option units=nm",
        )
        + " (or 'um', 'cm-1')."
    )
