"""A DataArray seen as a flat list of spectra, and how results get its labels back."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._engine.chunks import whole_spectra
from .._model.locating import Located
from .._model.reading import interpret
from .._model.record import copy_state
from .._model.values import is_lazy, working_dtype
from .gather import gather


@dataclass(frozen=True)
class SampleGrid:
    """The sample dimensions of an array, over which flat positions count in C order.

    Attributes
    ----------
    array : DataArray
        The spectra, with their fills and scales applied.
    located : Located
        Their spectral dimension and axis.
    """

    array: xr.DataArray
    located: Located

    @classmethod
    def of(cls, array: xr.DataArray, dim: Hashable | None) -> "SampleGrid":
        """Decode an array's values, and find its spectral dimension."""
        array, located = interpret(array, dim)
        if located.dim == "sample":
            raise ValueError(
                "The spectral dimension is named 'sample', but results use that name for the "
                "spectra. Rename it, for example to 'wavelength'."
            )
        return cls(array.copy(deep=False), located)

    @cached_property
    def dims(self) -> tuple[Hashable, ...]:
        return tuple(dim for dim in self.array.dims if dim != self.located.dim)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.array.sizes[dim] for dim in self.dims)

    @property
    def sizes(self) -> dict[Hashable, int]:
        return dict(zip(self.dims, self.shape, strict=True))

    @property
    def size(self) -> int:
        """The number of spectra."""
        return math.prod(self.shape)

    @property
    def dtype(self) -> np.dtype:
        """The float type of results."""
        return working_dtype(self.array.dtype)

    def coords(self, *dims: Hashable) -> xr.Coordinates:
        """Return the array's coordinates that have no dimension other than these."""
        coords = self.array.coords.to_dataset()
        return coords.drop_dims([dim for dim in coords.dims if dim not in dims]).coords

    def labelled(self, result: xr.Dataset, *, flat: bool = False) -> xr.Dataset:
        """Add the coordinates that fit the result's dimensions.

        A coordinate that is named like a result gets the prefix ``source_``. With `flat`, a
        MultiIndex, which netCDF cannot store, becomes plain coordinates.
        """
        coords = self.coords(*result.dims).to_dataset()
        if flat:
            coords = coords.reset_index(self._stacked_dims)
        clashes = {
            name: f"source_{name}"
            for name, coord in coords.variables.items()
            if name in result.variables
            and not (name in result.coords and coord.equals(result[name]))
        }
        return result.assign_coords(coords.rename_vars(clashes).coords)

    @property
    def _stacked_dims(self) -> list[Hashable]:
        indexes = self.array.indexes
        return [dim for dim in self.dims if isinstance(indexes.get(dim), pd.MultiIndex)]

    def spread(self, values: np.ndarray, positions: np.ndarray, fill: Any) -> np.ndarray:
        """Put a value, or a row of values, at each of the positions, and `fill` elsewhere."""
        out = np.full((self.size, *values.shape[1:]), fill, values.dtype)
        out[positions] = values
        return out.reshape(self.shape + values.shape[1:])

    def spectra_at(self, positions: np.ndarray) -> xr.DataArray:
        """Return the spectra at flat positions, along ``sample``. They are lazy if the array is.

        They keep their labels. Spectra without any are labelled by their positions.
        """
        if not self.dims:
            return self.array.expand_dims("sample").isel(sample=positions)
        array = self.array.reset_index(self._stacked_dims)

        # Collect the labels. A pixel keeps its row and column as plain coordinates.
        labels = dict(array.coords.variables)
        if len(self.dims) > 1:
            labels = {dim: array[dim].variable for dim in self.dims} | labels
            if "sample" in labels:  # as in ENVI's (line, sample); it would not label the result
                labels["source_sample"] = labels.pop("sample")
        coords = {name: self._variable_at(label, positions) for name, label in labels.items()}
        if len(self.dims) == 1 and not {"sample", *self.dims} & set(self.array.coords):
            coords["sample"] = xr.Variable("sample", np.array(positions))

        spectra = xr.DataArray(self._variable_at(array.variable, positions), coords)
        spectra.name = array.name
        copy_state(self.array, spectra)
        has_bands_first = array.ndim == 2 and array.dims[1:] == self.dims
        return spectra.T if has_bands_first else spectra

    def _variable_at(self, variable: xr.Variable, positions: np.ndarray) -> xr.Variable:
        """Take the values or a coordinate at flat positions, reading only the chunks needed."""
        if not set(variable.dims) & set(self.dims):
            return variable
        others = [dim for dim in variable.dims if dim not in self.dims]
        if is_lazy(variable.data) and set(self.dims) <= set(variable.dims):
            data = variable.transpose(*self.dims, *others).data
            rows = gather(whole_spectra(data if others else data[..., None]), positions)
            return xr.Variable(["sample", *others], rows if others else rows[:, 0], variable.attrs)
        index = dict(zip(self.dims, np.unravel_index(positions, self.shape), strict=True))
        at = {dim: xr.Variable("sample", index[dim]) for dim in variable.dims if dim in index}
        return variable.to_base_variable().isel(at).transpose("sample", ...).drop_encoding()
