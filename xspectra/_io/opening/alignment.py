"""Putting the spectra of several files on one axis and one scale."""

from typing import Any

import numpy as np
import xarray as xr

from ..._advice import Advice
from ..._checks import warn
from ..._model.axis import Axis
from ..._model.locating import Located, with_labels
from ..._model.matching import match_bands
from ..._model.packing import STORAGE_ATTRS
from ..._model.reading import interpret
from ..._model.units import axis_name
from ..._model.values import is_percent
from ..._recipe.needs import needed_bands, warn_of_bridged_gaps
from ..._recipe.recipe import Recipe
from ..._recipe.run import Run
from ..._recipe.serialise import ATTRIBUTE, recorded_steps
from ..._transforms.arguments import floats, target_axis
from ..._transforms.bands import Crop
from ..._transforms.resampling import resampling_to_reach
from ..._transforms.step import planned
from ..support.errors import FormatError


class DifferentAxesError(FormatError):
    """Files cannot be stacked until they are resampled."""


def aligned(arrays: list[xr.DataArray], labels: list[str], resample: Any) -> list[xr.DataArray]:
    """The arrays on the first one's bands, or on those that `resample` asks for."""
    pairs = [_located(array, label) for array, label in zip(arrays, labels, strict=True)]
    arrays, axes = [array for array, _ in pairs], [found for _, found in pairs]
    if len({repr([array.attrs.get(key) for key in STORAGE_ATTRS]) for array in arrays}) > 1:
        arrays = [interpret(array)[0] for array in arrays]
    arrays = _with_one_record(_on_one_scale(arrays, labels))
    if resample is not None and resample is not False:
        arrays = _resampled(arrays, axes, labels, resample)
        axes = [with_labels(array)[1] for array in arrays]
    return [
        _on_bands_of(arrays[0], axes[0], labels[0], *one)
        for one in zip(arrays, axes, labels, strict=True)
    ]


def _located(array: xr.DataArray, label: str) -> tuple[xr.DataArray, Located]:
    try:
        return with_labels(array)
    except ValueError as error:
        raise FormatError(f"{label} cannot be stacked with other files. {error}") from None


def _on_one_scale(arrays: list[xr.DataArray], labels: list[str]) -> list[xr.DataArray]:
    percent = [is_percent(array.attrs) for array in arrays]
    if any(percent) and not all(percent):
        warn(
            f"Only some files are in percent, such as {labels[percent.index(True)]}; their "
            "values become fractions."
        )
        arrays = [
            _as_fraction(a) if hundredths else a
            for a, hundredths in zip(arrays, percent, strict=True)
        ]
    stated = {
        str(a.attrs["units"]): label
        for a, label in zip(arrays, labels, strict=True)
        if "units" in a.attrs
    }
    if len(stated) > 1:
        warn(f"The files' values are in different units, such as {stated}; none is converted.")
    return arrays


def _with_one_record(arrays: list[xr.DataArray]) -> list[xr.DataArray]:
    """Give files that went through the same steps the same text for them.

    The text also holds the format's version and notes on each step's input, which may differ.
    """
    texts = {array.attrs.get(ATTRIBUTE) for array in arrays}
    if len(texts) == 1 or None in texts:
        return arrays
    if len({recorded_steps({ATTRIBUTE: text}) for text in texts}) > 1:
        return arrays
    return [array.assign_attrs({ATTRIBUTE: arrays[0].attrs[ATTRIBUTE]}) for array in arrays]


def _as_fraction(array: xr.DataArray) -> xr.DataArray:
    array = interpret(array)[0]
    return array.copy(deep=False, data=array.data / 100).assign_attrs(units="1")


def same_bands(wanted: Located, found: Located) -> np.ndarray | None:
    """The order in which `found` has exactly the wanted bands, if it does."""
    if len(wanted.axis) != len(found.axis) or (wanted.labels is None) != (found.labels is None):
        return None
    if wanted.axis == found.axis:
        return np.arange(len(found.axis))
    try:
        bands = match_bands(wanted.axis, found.axis)
    except ValueError:  # units that do not convert
        return None
    return bands if bands.min() >= 0 and len(np.unique(bands)) == len(bands) else None


def _on_bands_of(
    model: xr.DataArray,
    wanted: Located,
    first: str,
    array: xr.DataArray,
    found: Located,
    label: str,
) -> xr.DataArray:
    bands = same_bands(wanted, found)
    if bands is None:
        shift = ""
        if len(wanted.axis) == len(found.axis) and wanted.axis.units == found.axis.units:
            shift = f", up to {np.abs(wanted.axis.values - found.axis.values).max():.2g} apart"
        raise DifferentAxesError(
            f"{first} ({wanted.axis!r}) and {label} ({found.axis!r}) are on different axes{shift}. "
            "To put all on the first file's bands, pass "
            + Advice("resample=True", "--resample")
            + "; or open them apart."
        )
    if (np.diff(bands) != 1).any():
        array = array.isel({found.dim: bands})
    if (found.dim, found.coord) == (wanted.dim, wanted.coord):
        return array
    array = array.drop_vars([] if found.coord is None else [found.coord])
    array = array if found.dim == wanted.dim else array.rename({found.dim: wanted.dim})
    return (
        array
        if wanted.coord is None
        else array.assign_coords({wanted.coord: model[wanted.coord].variable})
    )


def _resampled(
    arrays: list[xr.DataArray], axes: list[Located], labels: list[str], resample: Any
) -> list[xr.DataArray]:
    target = axes[0].axis
    if resample is not True:
        positions, units = target_axis(resample)
        target = Axis(floats("resample", positions, finite=True), units or target.units)
    wanted = Located(axis_name(target.units), axis_name(target.units), target)
    if all(found.axis == target for found in axes):
        return arrays
    # A recipe may need only some of its bands.
    has_steps = isinstance(resample, Recipe) and len(resample) > 0
    needed: Any = needed_bands(resample) if has_steps else slice(None)
    measured = {found.axis for found in axes if found.axis != target and found.coord}
    warn_of_bridged_gaps(measured, resample if has_steps else [Crop(None, None, _axis=target)])
    results, short = [], []
    for array, found, label in zip(arrays, axes, labels, strict=True):
        if found.coord is None:
            raise FormatError(f"{label} states no band positions, so it cannot be resampled.")
        if found.axis == wanted.axis:
            others = [name for name, one in array.coords.items() if found.dim in one.dims]
            results.append(array.drop_vars(set(others) - {found.coord}))
            continue
        try:
            result, covered = _onto(array, found, target)
        except ValueError as error:
            raise FormatError(f"{label} cannot be resampled. {error}") from None
        results.append(result)
        short += [] if covered[needed].all() else [label]
    if short:
        warn(
            f"{len(short)} of {len(arrays)} files, such as {short[0]}, do not cover the whole "
            f"axis ({target}), and are NaN beyond their ends."
        )
    return results


def _onto(array: xr.DataArray, found: Located, target: Axis) -> tuple[xr.DataArray, np.ndarray]:
    """The array on `target`, and which of those bands it covers. No step is recorded."""
    step = resampling_to_reach(found.axis, target, extrapolate=True)
    covered = np.ones(len(target), bool)
    covered[planned(step, found.axis).empty_bands] = False
    if not covered.any():
        raise ValueError(f"Its axis ({found.axis}) does not meet the one asked for ({target}).")
    result = Run(array, [step], found.dim).result()
    result.attrs = {
        key: value for key, value in result.attrs.items() if key not in (ATTRIBUTE, "history")
    }
    result.attrs |= {key: array.attrs[key] for key in (ATTRIBUTE, "history") if key in array.attrs}
    return result, covered
