"""A spectral library, brought onto the bands of the spectra that are to be matched with it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._checks import warn
from .._engine.driver import run_stages
from .._model.axis import Axis, in_units, steps_back, uncovered_ranges
from .._model.matching import match_bands, on_axis, warn_of_small_overlap
from .._model.reading import argument_spectra, interpret
from .._model.units import convert, convert_width, parse_units
from .._model.values import is_percent
from .._recipe.comparing import Past, warn_if_not_comparable
from .._space.grid import SampleGrid
from .._transforms.arguments import floats
from .._transforms.resampling import Resample
from .._transforms.responses import ResampleFwhm
from .._transforms.step import Step, planned


class LibraryOnBands(NamedTuple):
    """Spectra in rows, on those `bands` of the other spectra that any of them has."""

    values: np.ndarray
    bands: np.ndarray
    labels: np.ndarray


def library_for(
    grid: SampleGrid, given: Any, name: str = "library", *, fewest_bands: int = 1
) -> LibraryOnBands:
    """Put a library on the bands and the scale of the spectra, and warn if they do not compare."""
    values, own, labels = _rows(name, given, grid)
    values = _on_bands_of(name, grid, values, own)
    if isinstance(given, xr.DataArray) and is_percent(given.attrs):
        values = values / 100
    if is_percent(grid.array.attrs) and isinstance(given, xr.DataArray):
        values = values * 100
    finite = np.isfinite(values)
    bands = np.flatnonzero(finite.any(axis=0))
    if not len(bands):
        raise ValueError(
            f"{name} ({own or 'unlabelled'}) has no values at the bands of the spectra "
            f"({grid.located.axis}); check that both state their axis' unit."
        )
    if len(bands) < fewest_bands:
        raise ValueError(
            f"{name} shares {len(bands)} of the spectra's {grid.located.axis}, and this method "
            f"needs {fewest_bands}. Use spectra that cover more of that range."
        )
    _compare(name, grid, given, own)
    partial = labels[finite.sum(axis=1) < len(bands) / 2]
    if len(partial):
        warn(
            f"{len(partial)} spectra of {name}, such as {partial[:3].tolist()}, lack over half of "
            "the bands. A distance over few bands tends to be small, so they may match too well. "
            "Leave them out, or crop the spectra to their range."
        )
    return LibraryOnBands(values[:, bands], bands, labels)


def _compare(name: str, grid: SampleGrid, given: Any, own: Axis | None) -> None:
    ours, theirs = Past.of(grid.array), Past.of(given)
    assert ours is not None
    # Percent that the unit states is converted. Behind a derivative, only the record shows it.
    is_percent_hidden = any(
        past and past.in_percent and not past.facts.units for past in (ours, theirs)
    )
    warn_if_not_comparable(ours, theirs, name, check_percent=is_percent_hidden)
    if own is not None:
        was_cropped = ours.was_cropped or (theirs is not None and theirs.was_cropped)
        warn_of_small_overlap("the spectra", grid.located.axis, name, own, was_cropped=was_cropped)


def _rows(name: str, given: Any, grid: SampleGrid) -> tuple[np.ndarray, Axis | None, np.ndarray]:
    """The library as a table, its axis, and a label for each row: by default its position."""
    labels = None
    if isinstance(given, xr.DataArray):
        dim = grid.located.dim if grid.located.dim in given.dims else None
        given, found = interpret(given, given.dims[0] if given.ndim == 1 else dim)
        values, own = given.transpose(..., found.dim).values, found.labels
        along = [dim for dim in given.dims if dim != found.dim] or ["sample"]
        if len(along) == 1 and along[0] in given.coords:
            labels = given[along[0]].values.ravel()
    else:
        values, own = argument_spectra(given)
        labels = given.index.to_numpy() if isinstance(given, pd.DataFrame) else None
    values = floats(name, values, max(2, np.ndim(values)))
    values = values.reshape(-1, values.shape[-1])
    return values, own, np.arange(len(values)) if labels is None else labels


def _on_bands_of(name: str, grid: SampleGrid, values: np.ndarray, own: Axis | None) -> np.ndarray:
    """NaN where the library has nothing to say of a band."""
    axis = grid.located.axis
    if own is None or axis.is_bare:
        return on_axis(name, values, own, axis)
    found = match_bands(axis, own)
    positions = in_units(axis, own.units)
    is_apart = positions.min() > own.values.max() or positions.max() < own.values.min()
    if axis.names or own.names or is_apart or _is_same_grid(found, axis, own):
        return np.where(found >= 0, values[:, found], np.nan)
    step: Step
    if (fwhm := _fwhm(grid)) is not None:
        step = ResampleFwhm(axis.values, axis.units, fwhm, np.nan)
    else:
        # A spline overshoots where overlapping detectors interleave their bands.
        method = "linear" if len(steps_back(own.values)) else "spline"
        step = Resample(axis.values, axis.units, method, False)
    resampled = run_stages(xr.Variable(("row", "band"), values), "band", planned(step, own).stages)
    for low, high in uncovered_ranges(own.values):
        resampled[:, (positions > low) & (positions < high)] = np.nan
    return resampled


def _is_same_grid(found: np.ndarray, axis: Axis, own: Axis) -> bool:
    """Whether the two differ only in bands left out. A finer grid through ours is another one."""
    shared = np.unique(found[found >= 0])
    if len(shared) in (len(own), 0):
        return bool(len(shared))
    positions = in_units(own, axis.units)
    within = np.count_nonzero((positions >= axis.values.min()) & (positions <= axis.values.max()))
    is_adjacent = len(shared) > 1 and np.median(np.diff(shared)) == 1
    return bool(is_adjacent and (len(shared) == len(axis) or len(shared) > within / 2))


def _fwhm(grid: SampleGrid) -> np.ndarray | None:
    """The widths of the bands in the axis' unit, if all are known."""
    fwhm, axis = grid.array.coords.get("fwhm"), grid.located.axis
    if fwhm is None or not set(fwhm.dims) <= {grid.located.dim}:
        return None
    widths = np.broadcast_to(floats("fwhm", fwhm.values), len(axis))
    if not (widths > 0).all():
        return None
    stated = parse_units(fwhm.attrs.get("units"))
    if stated is None or axis.units is None:
        return widths
    return convert_width(widths, convert(axis.values, axis.units, stated), stated, axis.units)
