"""Array arguments of steps: references, targets and per-band values."""

from typing import Any

import numpy as np
import xarray as xr

from .._model.axis import Axis, find_axis, in_units
from .._model.matching import match_bands
from .._model.units import parse_units
from .._model.values import unpacked


def floats(name: str, value: Any, ndim: int = 1, *, finite: bool = False) -> np.ndarray:
    """A read-only float64 copy with `ndim` dimensions, in which missing values are NaN."""
    try:
        values = np.array(value, dtype=np.float64, ndmin=ndim, order="C")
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


def labelled(value: Any) -> tuple[Any, Axis | None]:
    """Split spectra given as an argument into their values, bands last, and their axis."""
    if not isinstance(value, xr.DataArray):
        return value, None
    found = find_axis(value, value.dims[0] if value.ndim == 1 else None)
    values = unpacked(value).transpose(..., found.dim).values
    single = values.size == len(found.axis)
    return values.ravel() if single else values, None if found.coord is None else found.axis


def on_axis(name: str, values: np.ndarray, labels: Axis | None, axis: Axis) -> np.ndarray:
    """Per-band `values` for the bands of `axis`: by wavelength if labelled, else by position."""
    if labels is None:
        if values.shape[-1] != len(axis):
            raise ValueError(
                f"{name} has {values.shape[-1]} bands, but the spectra have {len(axis)}. "
                "Give one value per band, or a DataArray with a wavelength coordinate."
            )
        return values
    bands = match_bands(axis, labels)
    if (bands < 0).any():
        raise ValueError(
            f"{name} ({labels}) has no band at {axis.values[bands < 0][0]:g}; "
            f"resample it first: {name}.spec.resample(spectra)."
        )
    return values[..., bands]


def target_axis(wavelength: Any) -> tuple[Any, str | None]:
    """Positions and unit of a resampling target: numbers, or anything with a spectral axis."""
    if not isinstance(wavelength, xr.DataArray | xr.Dataset):
        return wavelength, None
    try:
        found = find_axis(wavelength)
    except ValueError:
        if isinstance(wavelength, xr.Dataset) or wavelength.ndim > 1:
            raise
        found = None
    if found is not None and found.coord is not None:
        return found.axis.values, found.axis.units
    if isinstance(wavelength, xr.Dataset) or wavelength.ndim > 1:
        raise ValueError("wavelength has no wavelength coordinate; give the new positions.")
    return wavelength.values, parse_units(wavelength.attrs.get("units"))


def positions_on(target: Axis, axis: Axis) -> np.ndarray:
    """The target's positions in the unit of `axis`, which may be unset if the ranges agree."""
    positions = in_units(target, axis.units)
    apart = positions.min() > axis.values.max() or positions.max() < axis.values.min()
    if apart and target.units and not axis.units:
        raise missing_units(f"Matching the target ({target}) to the spectra ({axis})")
    return positions


def missing_units(purpose: str) -> ValueError:
    return ValueError(
        f"{purpose} needs the unit of the spectral axis, and none is stated. "
        "Set it first, as in spectra.wavelength.attrs['units'] = 'nm' (or 'um', 'cm-1')."
    )
