"""White and dark references, laid out so that they broadcast against the spectra."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from .._advice import named, python_only
from .._checks import warn
from .._model.matching import on_axis
from .._model.reading import argument_spectra, interpret
from .._model.stated import exposure_of
from .._model.values import is_lazy
from .._recipe.comparing import Past, warn_if_not_comparable
from .._space.grid import SampleGrid
from .._space.pairing import NoCommonLabelError, labels_along, pair_samples
from .._transforms.arguments import floats


def reference_for(grid: SampleGrid, name: str, given: Any) -> Any:
    """float64 values over the grid's dimensions and then the bands; size 1 where all share them.

    They are lazy only if both the reference and the spectra are.
    """
    if isinstance(given, xr.DataArray) and given.ndim:
        dim = grid.located.dim if grid.located.dim in given.dims else None
        array, found = interpret(given, given.dims[0] if given.ndim == 1 else dim)
        array, labels = array.transpose(..., found.dim), found.labels
    else:
        values, labels = argument_spectra(given)
        array = _with_dims(grid, name, values)
    if not array.size:
        raise ValueError(named(name) + f" is empty: its sizes are {dict(array.sizes)}.")
    *dims, bands = array.dims
    averaged: list[Hashable] = []
    for dim in dims:
        paired = None if _counts_scans(grid, array, dim) else _paired(grid, name, array, dim)
        if paired is None:
            averaged.append(dim)
        else:
            array = paired
    if isinstance(given, xr.DataArray):
        _compare(grid, name, array, averaged)
    mean = _mean(array.variable, [dim for dim in averaged if dim in array.dims])
    sizes = {dim: mean.sizes.get(dim, 1) for dim in grid.dims}
    values = mean.set_dims(sizes | {bands: mean.sizes[bands]}).data
    if is_lazy(values) and not is_lazy(grid.array.data):
        values = values.compute()
    return on_axis(name, values, labels, grid.located.axis)


def _with_dims(grid: SampleGrid, name: str, values: Any) -> xr.DataArray:
    """Name the dimensions of plain values: a number, a spectrum, a line of spectra, or frames."""
    if not is_lazy(values):
        is_number = np.ndim(values) == 0
        values = floats(name, values, max(1, np.ndim(values)))
        values = values.repeat(len(grid.located.axis)) if is_number else values
    if values.ndim > 3:
        raise ValueError(f"{name} has shape {values.shape}; give a spectrum, or (y, x, bands).")
    across = "x" if "x" in grid.dims else ("scan", *grid.dims)[-1]
    dims = ("frame", across, grid.located.dim)
    return xr.DataArray(values, dims=dims[-values.ndim :])


def _counts_scans(grid: SampleGrid, array: xr.DataArray, dim: Hashable) -> bool:
    """Whether the dimension runs over repeated measurements, whatever the spectra's own does."""
    is_line = array.ndim > 2 and {"y", "x"}.isdisjoint(array.dims) and dim == array.dims[0]
    return dim == "y" or is_line or (dim not in grid.dims and dim != "x")


def _paired(grid: SampleGrid, name: str, array: xr.DataArray, dim: Hashable) -> xr.DataArray | None:
    """Give each column or sample its own reference. None means that they are to be averaged."""
    size, is_column = array.sizes[dim], dim == "x" or array.ndim > 2
    if size == 1:
        return None
    if not is_column and len(grid.dims) < 2:
        return _paired_scans(grid, name, array, dim)

    # Every column of a line scanner needs its own reference.
    has_it = dim in grid.array.coords and dim not in grid.dims
    spectra = grid.array.expand_dims(dim) if has_it else grid.array  # a single column was picked
    try:
        own = labels_along(spectra, dim)
        entries = pair_samples(name, labels_along(array, dim), own, consequence=None)
    except NoCommonLabelError:
        entries = np.array([-1])
    if entries is None and size == grid.array.sizes.get(dim):
        return array
    if entries is not None and (entries >= 0).all():
        return array.isel({dim: entries[0] if has_it else entries})
    raise ValueError(
        named(name) + f" has {size} columns along {dim!r}, which are not those of the spectra "
        f"({dict(grid.array.sizes)}). Cut both to the same columns, with the same labels or none"
        + python_only(f"; or, for one reference for all pixels, pass {name}.mean({dim!r})")
        + "."
    )


def _paired_scans(
    grid: SampleGrid, name: str, scans: xr.DataArray, dim: Hashable
) -> xr.DataArray | None:
    """Pair reference scans with the samples of a table, or return None if they are for all."""
    given, own = labels_along(scans, dim), labels_along(grid.array, dim)
    is_one_each = scans.sizes[dim] == grid.array.sizes[dim]
    if scans.sizes[dim] < grid.array.sizes[dim]:
        # A few scans that are merely numbered do not belong to the first few samples.
        given = [labels for labels in given if not labels.count_from_zero]
    try:
        entries = pair_samples(name, given, own)
    except NoCommonLabelError:
        # The scans have names of their own, as white1.asd has.
        if is_one_each and dim not in scans.indexes:
            warn(
                named(name)
                + " has as many scans as there are spectra, but none of their labels, so the "
                "scans are averaged." + python_only(" To pair them by order, pass its .values.")
            )
        return None
    if entries is None:
        return scans if is_one_each else None
    paired = scans.isel({dim: entries})
    return paired if (entries >= 0).all() else paired.where(xr.Variable(dim, entries >= 0))


def _compare(grid: SampleGrid, name: str, array: xr.DataArray, averaged: list[Hashable]) -> None:
    """Warn if the reference went through other steps, or had another exposure, than its spectra."""
    ours, theirs = Past.of(grid.array), Past.of(array)
    assert ours is not None and theirs is not None
    own_times, their_times = exposure_of(grid.array), exposure_of(array)
    if own_times is not None and their_times is not None:
        # Compare each spectrum with the scans that it is divided by, and name one that differs.
        scans = [dim for dim in averaged if dim in their_times.dims]
        extremes = their_times.min(scans), their_times.max(scans)
        pairs = np.column_stack([_side_by_side(own_times, times) for times in extremes])
        differing = pairs[:, np.isfinite(pairs).all(axis=0) & (pairs[0] != pairs[1])][:, :1]
        ours, theirs = (
            replace(past, facts=replace(past.facts, exposures=tuple(times)))
            for past, times in zip((ours, theirs), differing, strict=True)
        )
    warn_if_not_comparable(ours, theirs, name, check_exposure=True)


def _side_by_side(first: xr.Variable, second: xr.Variable) -> np.ndarray:
    sizes = {**first.sizes, **second.sizes}
    return np.array([one.set_dims(sizes).values.ravel() for one in (first, second)])


def _mean(variable: xr.Variable, dims: list[Hashable]) -> xr.Variable:
    if not is_lazy(variable.data):  # most frames lack nothing, and need a single pass
        with np.errstate(invalid="ignore"):
            mean = variable.reduce(np.mean, dims, dtype=np.float64)
        if np.isfinite(mean.data).all():
            return mean
    finite: Any = np.isfinite(variable)
    total = variable.where(finite, 0).sum(dims, dtype=np.float64, skipna=False)
    count = finite.sum(dims)
    return total / count.where(count > 0)
