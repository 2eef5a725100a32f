"""Spectra or maps summarised by group, each variable in the way that suits its values."""

import operator
from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from .._model.classes import classes_of
from .._model.locating import with_labels
from .._model.maps import RESULT_DIMS, has_class, holds_classes, no_class, spectral_dim
from .._model.reading import interpret, interpret_values
from .._model.record import copy_state
from .grouping import group_means, group_medians, group_modes
from .labels import unstacked, unwrapped

Summarised = TypeVar("Summarised", xr.DataArray, xr.Dataset)


@dataclass(frozen=True)
class Contents:
    """A DataArray, or the variables of a Dataset, with fills and scales applied.

    Attributes
    ----------
    source : DataArray or Dataset
        What the user gave.
    arrays : dict of DataArray
        The variables by name.
    band_dim : hashable or None
        The spectral dimension, or None for maps.
    """

    source: xr.DataArray | xr.Dataset
    arrays: dict[Hashable, xr.DataArray]
    band_dim: Hashable | None

    @classmethod
    def of(cls, obj: xr.DataArray | xr.Dataset, dim: Hashable | None) -> "Contents":
        band_dim = spectral_dim(obj, dim)
        if isinstance(obj, xr.DataArray):
            arrays = {obj.name: obj}
        else:
            arrays = dict((obj if band_dim is None else with_labels(obj, dim)[0]).data_vars)
        if not arrays:
            raise ValueError("Expected spectra or maps, but the Dataset has no data variables.")
        for name, array in arrays.items():
            if band_dim in array.dims:
                array = interpret(array, dim or band_dim)[0]
            elif array.dtype.kind in "fiu":
                array = interpret_values(array)
            arrays[name] = unwrapped(array)
        return cls(obj, arrays, band_dim)

    @property
    def sizes(self) -> dict[Hashable, int]:
        """The sizes of the dimensions along which the samples or pixels lie."""
        return {
            dim: size
            for array in self.arrays.values()
            for dim, size in array.sizes.items()
            if dim != self.band_dim and dim not in RESULT_DIMS
        }

    @property
    def coords(self) -> dict[Hashable, xr.Variable]:
        """The coordinates of all variables, with the levels of a MultiIndex as plain ones."""
        coords: dict[Hashable, xr.Variable] = {}
        for array in self.arrays.values():
            coords |= unstacked(array).coords.variables
        return coords

    def freeing(self, dims: Iterable[Hashable]) -> "Contents":
        """Return the contents with the prefix ``source_`` on those of `dims` that they have."""
        arrays = {
            name: array.rename({dim: f"source_{dim}" for dim in dims if dim in array.dims})
            for name, array in self.arrays.items()
        }
        return replace(self, arrays=arrays)

    def result(
        self, variables: Mapping[Hashable, xr.Variable], coords: Mapping[Hashable, xr.Variable]
    ) -> Any:
        """Return an object of the source's type. Each variable keeps the state of its record."""
        for name, variable in variables.items():
            own = self.arrays[name]
            if own.encoding.get("grid_mapping") in coords:
                variable.encoding = {"grid_mapping": own.encoding["grid_mapping"]}
            copy_state(own, variable)
        if isinstance(self.source, xr.Dataset):
            named = {
                f"source_{name}" if name in coords else name: variables[name] for name in variables
            }
            return xr.Dataset(named, coords, self.source.attrs)
        (variable,) = variables.values()
        array = xr.DataArray(variable, coords)
        array.name, array.encoding = self.source.name, variable.encoding
        return array


def summarise(
    contents: Contents, numbers: xr.Variable, statistic: str
) -> tuple[dict[Hashable, xr.Variable], xr.Variable]:
    """Return the variables summarised along ``sample``, and the count of members with data.

    Numbers give their mean or median, flags the share that is set, and classes the most frequent.
    `numbers` holds the groups, as `grouping` describes it.
    """
    pooled = {
        name: array
        for name, array in contents.arrays.items()
        if not set(array.dims).isdisjoint(numbers.dims)
    }
    # Spectra alone need no mask, since summing them also counts them.
    is_plain_mean = statistic == "mean" and all(map(_holds_numbers, pooled.values()))
    is_one_array = len(pooled) == 1 and all(
        set(array.dims).isdisjoint(RESULT_DIMS) for array in pooled.values()
    )
    present = None if is_plain_mean and is_one_array else has_data(pooled.values(), contents.sizes)

    summaries = {name: array.variable.copy(deep=False) for name, array in contents.arrays.items()}
    for name, array in pooled.items():
        attrs = {key: value for key, value in array.attrs.items() if key != "actual_range"}
        variable = _spanning(array.variable, numbers)
        if holds_classes(array):
            summary = group_modes(variable, numbers, no_class(array), classes_of(attrs) or ())
        elif array.dtype == bool:
            # A flag is False where there are no data, which must not dilute its share.
            summary, _ = group_means(variable.astype(np.float32).where(present), numbers, None)
            attrs["long_name"] = f"{attrs.get('long_name', name or 'flagged')}, as a share"
        elif statistic == "median":
            summary = group_medians(variable, numbers)
        else:
            summary, count = group_means(variable, numbers, contents.band_dim)
        summaries[name] = xr.Variable(summary.dims, summary.data, attrs)
    if present is not None:
        _, count = group_means(_spanning(present.where(present), numbers), numbers, None)
    return summaries, xr.Variable(count.dims, count.data, {"long_name": "spectra in the mean"})


def has_data(arrays: Iterable[xr.DataArray], dims: Collection[Hashable]) -> xr.Variable:
    """Return where along `dims` any of the arrays has a finite number, a class or a set flag.

    Flags alone cannot tell, and then every pixel counts as having data.
    """
    arrays = list(arrays)
    only_flags = all(array.dtype == bool for array in arrays)
    masks = []
    for array in arrays:
        if holds_classes(array):
            mask = has_class(array).variable
        elif array.dtype == bool:
            mask = array.variable | only_flags
        else:
            mask = array.variable.copy(data=np.isfinite(array.data))
        masks.append(mask.any([dim for dim in mask.dims if dim not in dims]))
    return reduce(operator.or_, masks)


def _holds_numbers(array: xr.DataArray) -> bool:
    return array.dtype != bool and not holds_classes(array)


def _spanning(variable: xr.Variable, numbers: xr.Variable) -> xr.Variable:
    """Repeat the variable along any pooled dimension that it lacks."""
    if set(numbers.dims) <= set(variable.dims):
        return variable
    return variable.set_dims({**numbers.sizes, **variable.sizes})
