"""Arguments that say something about each spectrum: groups, properties and positions."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._advice import Advice, argument
from .._model.reading import interpret_values
from .._model.values import unmasked
from .grid import SampleGrid
from .pairing import Labels, labels_along, labels_of_table, pair_samples

# `join` puts this attribute on the coordinate of a key that several spectra share. Its value is
# the name of the table's column.
JOIN_KEY = "xspectra_join_key"


def per_spectrum(
    grid: SampleGrid, name: str, given: Any, positions: np.ndarray | None = None
) -> np.ndarray:
    """Return one value for each flat position, or for each of `positions`.

    `given` is the argument called `name`: a coordinate's name, or values.
    """
    variable = on_samples(grid, name, given)
    if positions is None or not variable.ndim:
        values = variable.set_dims(grid.sizes).values
        return values.ravel() if positions is None else values.flat[positions]
    index = dict(zip(grid.dims, np.unravel_index(positions, grid.shape), strict=True))
    return variable.isel({dim: xr.Variable("sample", index[dim]) for dim in variable.dims}).values


def on_samples(grid: SampleGrid, name: str, given: Any) -> xr.Variable:
    """Lay out a coordinate's name or values over some or all of the sample dimensions.

    Labelled values are paired with the spectra by label, and anything else is taken in order.
    """
    if isinstance(given, str):
        return _without_fills(sample_coordinate(grid, name, given)).variable.to_base_variable()
    if isinstance(given, xr.DataArray):
        given = _without_fills(given)
        # A raster of one band has a dimension that the spectra lack.
        lone = [dim for dim, size in given.sizes.items() if size == 1 and dim not in grid.dims]
        given = given.squeeze(lone) if len(lone) < given.ndim else given
        if set(given.dims) <= set(grid.dims):
            return _paired_array(grid, name, given)
        if given.ndim == 1:
            labels = labels_along(given, given.dims[0])
            if (paired := _paired_column(grid, name, given.values, labels)) is not None:
                return paired
    if isinstance(given, pd.Series) and (paired := _paired_series(grid, name, given)) is not None:
        return paired
    return _in_order(grid, name, given)


def sample_coordinate(grid: SampleGrid, name: str, wanted: str) -> xr.DataArray:
    """Return the coordinate of the samples that the argument `name` asks for by its name."""
    coords = grid.coords(*grid.dims)
    # If a joined table calls its key "sample", that is meant, and not the names of the scans.
    for own_name, coord in coords.variables.items():
        if coord.attrs.get(JOIN_KEY) == wanted == "sample":
            return grid.array[own_name]
    known = list(dict.fromkeys([*coords, *grid.dims]))
    if wanted in known:
        return grid.array[wanted]
    # Instruments bring dozens of coordinates, among which "Clay (%)" is easily missed.
    alike = [one for one in known if wanted.casefold() in str(one).casefold()]
    hint = f" (did you mean {alike[0]!r}?)" if len(alike) == 1 else ""
    raise ValueError(
        argument(name, wanted)
        + f" is not a coordinate of the samples{hint}; choose from {known}, or "
        + Advice("pass one value per spectrum.", "attach a table with --join.")
    )


def _without_fills(given: xr.DataArray) -> xr.DataArray:
    """Apply the fills and scales of a map of a property or of classes, as for spectra."""
    return interpret_values(given) if given.dtype.kind in "fiu" else given


def _in_order(grid: SampleGrid, name: str, given: Any) -> xr.Variable:
    values = np.asarray(unmasked(given))
    if values.dtype.kind in "US" and not isinstance(given, np.ndarray):
        values = np.asarray(given, dtype=object)  # or a NaN among text would become "nan"
    if values.shape not in (grid.shape, (grid.size,)):
        raise ValueError(
            f"{name} has shape {values.shape}, but there are {grid.size} spectra in shape "
            f"{grid.shape}; give one value per spectrum, or a coordinate's name."
        )
    return xr.Variable(grid.dims, values.reshape(grid.shape))


def _paired_array(grid: SampleGrid, name: str, given: xr.DataArray) -> xr.Variable:
    """Put an array whose dimensions are all sample dimensions in the order of the spectra."""
    variable = given.variable.to_base_variable()
    for dim in given.dims:
        entries = pair_samples(name, labels_along(given, dim), labels_along(grid.array, dim))
        if entries is not None:
            variable = take_entries(variable, dim, entries)
        if variable.sizes[dim] != grid.array.sizes[dim]:
            raise ValueError(
                f"{name} with sizes {dict(given.sizes)} does not have the length and labels of the "
                f"spectra, {dict(grid.array.sizes)}; give one value per spectrum, or label both."
            )
    return variable


def _paired_series(grid: SampleGrid, name: str, given: pd.Series) -> xr.Variable | None:
    """Pair a Series with the spectra. None means that it is to be taken in order."""
    coords, names = grid.coords(*grid.dims).variables, list(given.index.names)
    is_named_for_coords = all(key in coords and coords[key].ndim for key in names)
    if is_named_for_coords and (len(names) > 1 or len(grid.dims) > 1):
        # The index holds the values of those coordinates, such as (y, x) or an image of plots.
        sizes = {dim: size for key in names for dim, size in coords[key].sizes.items()}
        keys = [coords[key].to_base_variable().set_dims(sizes).values.ravel() for key in names]
        labels = pd.MultiIndex.from_arrays(keys) if len(keys) > 1 else pd.Index(keys[0])
        own = [Labels(given.index.name, labels, True)]
        entries = pair_samples(name, labels_of_table(given), own)
        if entries is None:
            return None
        values = take_entries(xr.Variable("entry", given.to_numpy()), "entry", entries).values
        return xr.Variable(list(sizes), values.reshape(list(sizes.values())))
    if len(names) > 1 and set(names) == set(grid.dims):
        return _paired_array(grid, name, given.to_xarray())
    return _paired_column(grid, name, given.to_numpy(), labels_of_table(given))


def _paired_column(
    grid: SampleGrid, name: str, values: np.ndarray, labels: list[Labels]
) -> xr.Variable | None:
    """Pair one labelled column with the spectra. None means that it is to be taken in order."""
    # A cube takes it along the dimension that it is named for, such as time.
    named = [dim for dim in grid.dims if any(one.name in grid.coords(dim) for one in labels)]
    dims = grid.dims if len(grid.dims) == 1 else named
    if len(dims) != 1:
        return None
    entries = pair_samples(name, labels, labels_along(grid.array, dims[0]))
    return None if entries is None else take_entries(xr.Variable(dims, values), dims[0], entries)


def take_entries(variable: xr.Variable, dim: Hashable, entries: np.ndarray) -> xr.Variable:
    """Take those entries along `dim`, with a missing value where an entry is −1."""
    if np.array_equal(entries, np.arange(variable.sizes[dim])):
        return variable
    taken = variable.isel({dim: entries})
    if (entries >= 0).all():
        return taken
    # As floats, long whole-number labels could run together.
    exact = taken if taken.dtype.kind in "fmM" or taken.ndim > 1 else taken.astype(object)
    return exact.where(xr.Variable(dim, entries >= 0))


def group_numbers(labels: np.ndarray) -> np.ndarray:
    """Number the groups from 0. A spectrum whose label is missing is a group of its own."""
    numbers, names = pd.factorize(labels)
    missing = numbers < 0
    numbers[missing] = len(names) + np.arange(np.count_nonzero(missing))
    return numbers


def properties(grid: SampleGrid, given: Any) -> np.ndarray:
    """Return `y`, which may hold several properties, as a float64 table with a column for each."""
    if isinstance(given, list | tuple) and given and all(isinstance(one, str) for one in given):
        columns = list(given)
    elif isinstance(given, pd.DataFrame):
        columns = [column for _, column in given.items()]
    elif isinstance(given, xr.DataArray) and given.ndim == len(grid.dims) + 1:
        columns = list(given.transpose(..., *grid.dims, missing_dims="ignore"))
    elif np.shape(given) != grid.shape and np.shape(given)[:-1] in (grid.shape, (grid.size,)):
        columns = list(np.moveaxis(np.asarray(unmasked(given)), -1, 0))
    else:
        columns = [given]
    table = np.column_stack([per_spectrum(grid, "y", column) for column in columns])
    try:
        return np.where(pd.isna(table), np.nan, table).astype(np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"y must be numbers: {error}.") from None


def checked_positions(grid: SampleGrid, given: Any) -> np.ndarray:
    """Return `init` as flat positions, which must be in range and must not repeat."""
    positions = np.atleast_1d(given)
    if not positions.size:
        raise ValueError("init is empty; give at least one position, or init=None.")
    if positions.ndim != 1 or positions.dtype.kind not in "iu":
        raise TypeError(f"init must be a list of whole-number positions, got {given!r}.")
    outside = positions[(positions < 0) | (positions >= grid.size)]
    if outside.size:
        raise ValueError(f"init holds {outside[0]}, but positions run from 0 to {grid.size - 1}.")
    unique, counts = np.unique(positions, return_counts=True)
    if (counts > 1).any():
        raise ValueError(f"init repeats position {unique[counts > 1][0]}; give each once.")
    return positions.astype(np.intp)


def rows_of(usable: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return where the positions of `init` are among the ascending positions of usable spectra."""
    rows = np.searchsorted(usable, positions).clip(max=len(usable) - 1)
    lost = positions[usable[rows] != positions]
    if lost.size:
        raise ValueError(
            f"init holds {lost[0]}, a spectrum with missing values or in exclude; leave it out."
        )
    return rows
