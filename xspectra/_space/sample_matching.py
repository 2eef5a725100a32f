"""Which entry of a Series or DataArray belongs to which spectrum."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from .._checks import warn
from .._model.values import is_lazy
from .samples import SampleGrid

_BY_ORDER = "pass its .values to match by order"
_SAME_PLACE = 1e-3  # of a step


def matched_series(grid: SampleGrid, name: str, given: pd.Series) -> xr.Variable | None:
    """The Series over the sample dimensions; None if it is to be taken in order.

    Its index is compared with the coordinates that it is named for, else with the samples' labels.
    """
    coords, names = grid.coords(*grid.dims).variables, list(given.index.names)
    if all(key in coords and coords[key].ndim for key in names):
        sizes = {dim: size for key in names for dim, size in coords[key].sizes.items()}
        keys = [coords[key].to_base_variable().set_dims(sizes).values.ravel() for key in names]
        labels = pd.MultiIndex.from_arrays(keys) if len(keys) > 1 else pd.Index(keys[0])
    elif len(grid.dims) == 1 and grid.dims[0] in grid.array.indexes:
        sizes, labels = {grid.dims[0]: grid.size}, grid.array.indexes[grid.dims[0]]
    elif len(names) > 1 and set(names) == set(grid.dims):
        return matched_array(grid, name, given.to_xarray())
    else:
        return None
    entries = _entries(name, given.index, labels)
    values = _taken(xr.Variable("entry", given.to_numpy()), "entry", entries).values
    return xr.Variable(list(sizes), values.reshape(list(sizes.values())))


def matched_array(grid: SampleGrid, name: str, given: xr.DataArray) -> xr.Variable:
    """The array, all of whose dimensions are sample dimensions, in the order of the spectra."""
    variable = given.variable.to_base_variable()
    for dim in given.dims:
        if (pair := _shared_labels(given, grid.array, dim)) is not None:
            variable = _taken(variable, dim, _entries(name, *pair))
        if variable.sizes[dim] != grid.array.sizes[dim]:
            raise ValueError(
                f"{name} with sizes {dict(given.sizes)} does not have the length and labels of the "
                f"spectra, {dict(grid.array.sizes)}; give one value per spectrum, or label both."
            )
    return variable


def _shared_labels(
    given: xr.DataArray, spectra: xr.DataArray, dim: Hashable
) -> tuple[pd.Index, pd.Index] | None:
    """The indexes of both along `dim`, else a coordinate of both that tells the spectra apart."""
    if dim in given.indexes and dim in spectra.indexes:
        return given.indexes[dim], spectra.indexes[dim]
    for key in given.coords:
        both = [array.coords.variables.get(key) for array in (given, spectra)]
        if all(one is not None and one.dims == (dim,) and not is_lazy(one.data) for one in both):
            theirs, ours = (pd.Index(array[key].values) for array in (given, spectra))
            if theirs.is_unique and ours.isin(theirs).all():
                return theirs, ours
    return None


def _entries(name: str, given: pd.Index, labels: pd.Index) -> np.ndarray:
    """Where each of `labels` is in `given`, or −1."""
    in_order = np.arange(len(labels))
    if given.equals(labels):
        return in_order
    if not given.is_unique:
        raise ValueError(
            f"{name} repeats the label {given[given.duplicated()].tolist()[0]!r}, and its labels "
            f"are not those of the spectra in order; give each once, or {_BY_ORDER}."
        )
    found = np.full(len(labels), -1)
    if given.dtype.kind == labels.dtype.kind == "f" and len(given) > 1 and _is_sorted(given):
        # Two readers round the coordinates of one map differently.
        slack = _SAME_PLACE * np.abs(np.diff(given)).min()
        found = given.get_indexer(labels, method="nearest", tolerance=slack)
    elif given.nlevels == labels.nlevels:
        found = given.get_indexer(labels)
    lost = labels[found < 0]
    if not len(lost):
        return found
    # pandas numbers the rows of whatever has no labels.
    if given.name is None and given.equals(pd.RangeIndex(len(labels))):
        return in_order
    if len(lost) == len(labels):
        return _without_a_common_label(name, given, labels)
    warn(
        f"{name} has no entry for {len(lost):,} of the {len(labels):,} labels of the spectra, such "
        f"as {lost[:3].tolist()}; those spectra get a missing value."
    )
    return found


def _is_sorted(index: pd.Index) -> bool:
    return index.is_monotonic_increasing or index.is_monotonic_decreasing


def _without_a_common_label(name: str, given: pd.Index, labels: pd.Index) -> np.ndarray:
    """Numbers may have been read as text on one side, or be the rows that a filter left."""
    if given.nlevels == labels.nlevels == 1:
        theirs, ours = given.astype(str), labels.astype(str)
        if ours.isin(theirs).any():
            return _entries(name, theirs, ours)
    found = f"{name} is labelled {given[:3].tolist()}, and the spectra {labels[:3].tolist()}"
    row_numbers = given.name is None and given.dtype.kind == "i" and labels.dtype.kind not in "iuf"
    if row_numbers and len(given) == len(labels):
        warn(f"{found}, so it is matched by order. To say so, pass its .values.")
        return np.arange(len(labels))
    raise ValueError(f"{found}, with none in common; label it as the spectra are, or {_BY_ORDER}.")


def _taken(variable: xr.Variable, dim: Hashable, entries: np.ndarray) -> xr.Variable:
    if np.array_equal(entries, np.arange(variable.sizes[dim])):
        return variable
    taken = variable.isel({dim: entries})
    if (entries >= 0).all():
        return taken
    # As floats, long whole-number labels could run together.
    exact = taken if taken.dtype.kind in "fmM" or taken.ndim > 1 else taken.astype(object)
    return exact.where(xr.Variable(dim, entries >= 0))
