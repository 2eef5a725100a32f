"""Arguments that say something about each spectrum: groups, properties and positions."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._model.reading import interpret_values
from .._model.values import unmasked
from .sample_matching import matched_array, matched_series
from .samples import SampleGrid, Samples


def per_spectrum(
    grid: SampleGrid, name: str, given: Any, positions: np.ndarray | None = None
) -> np.ndarray:
    """One value for each flat position, or for each of `positions`."""
    variable = on_samples(grid, name, given)
    if positions is None or not variable.ndim:
        sizes = dict(zip(grid.dims, grid.shape, strict=True))
        values = variable.set_dims(sizes).values
        return values.ravel() if positions is None else values.flat[positions]
    index = dict(zip(grid.dims, np.unravel_index(positions, grid.shape), strict=True))
    return variable.isel({dim: xr.Variable("sample", index[dim]) for dim in variable.dims}).values


def on_samples(grid: SampleGrid, name: str, given: Any) -> xr.Variable:
    """A coordinate's name or values, over some or all of the sample dimensions.

    What has labels is matched to the labels of the spectra; anything else is taken in order.
    """
    if isinstance(given, str):
        known = list(dict.fromkeys([*grid.coords(*grid.dims), *grid.dims]))
        if given not in known:
            # Instruments bring dozens of coordinates, among which "Clay (%)" is easily missed.
            alike = [one for one in known if given.casefold() in str(one).casefold()]
            hint = f" (did you mean {alike[0]!r}?)" if len(alike) == 1 else ""
            raise ValueError(
                f"{name}={given!r} is not a coordinate of the samples{hint}; choose from "
                f"{known}, or pass one value per spectrum."
            )
        given = grid.array[given]
    if isinstance(given, xr.DataArray):
        given = _without_fills(given)
        lone = [dim for dim, size in given.sizes.items() if size == 1 and dim not in grid.dims]
        given = given.squeeze(lone) if len(lone) < given.ndim else given  # a raster's one band
        if set(given.dims) <= set(grid.dims):
            return matched_array(grid, name, given)
        given = given.to_series() if given.ndim == 1 and given.dims[0] in given.indexes else given
    if isinstance(given, pd.Series) and (found := matched_series(grid, name, given)) is not None:
        return found
    values = np.asarray(unmasked(given))
    if values.dtype.kind in "US" and not isinstance(given, np.ndarray):
        values = np.asarray(given, dtype=object)  # or a NaN among text would become "nan"
    if values.shape not in (grid.shape, (grid.size,)):
        raise ValueError(
            f"{name} has shape {values.shape}, but there are {grid.size} spectra in shape "
            f"{grid.shape}; give one value per spectrum, or a coordinate's name."
        )
    return xr.Variable(grid.dims, values.reshape(grid.shape))


def _without_fills(given: xr.DataArray) -> xr.DataArray:
    """A map of a property or of classes has its fills and scales, as spectra have."""
    return interpret_values(given) if given.dtype.kind in "fiu" else given


def group_numbers(labels: np.ndarray) -> np.ndarray:
    """Number the groups from 0. A spectrum whose label is missing is a group of its own."""
    numbers, names = pd.factorize(labels)
    missing = numbers < 0
    numbers[missing] = len(names) + np.arange(np.count_nonzero(missing))
    return numbers


def properties(grid: SampleGrid, given: Any) -> np.ndarray:
    """`y` as a (spectra, properties) table of float64."""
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
    """`init` as flat positions, which must be in range and must not repeat."""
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


def rows_of(samples: Samples, positions: np.ndarray) -> np.ndarray:
    """Where the positions of `init` are among the usable spectra."""
    rows = np.searchsorted(samples.positions, positions).clip(max=len(samples) - 1)
    lost = positions[samples.positions[rows] != positions]
    if lost.size:
        raise ValueError(
            f"init holds {lost[0]}, a spectrum with missing values or in exclude; leave it out."
        )
    return rows
