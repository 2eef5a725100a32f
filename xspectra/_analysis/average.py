"""The mean spectrum of each group of samples or pixels."""

import re
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._engine.driver import Stage, staged_tiles, tiles_for, unchained
from .._kernels.groups import add_to_groups
from .._model.values import is_lazy, working_dtype
from .._space.per_spectrum import per_spectrum
from .._space.samples import SampleGrid
from .labels import unstacked, unwrapped

_FAN_IN = 4
_JOIN = re.compile(r"splice\d")


class AverageMethods:
    _obj: xr.DataArray

    def average(self, group: Any, *, dim: Hashable | None = None) -> xr.DataArray:
        """The mean spectrum of each group, such as a plot's scans or an object's pixels.

        Each band's mean skips its missing values. The spectra stay lazy; `group` and the
        coordinates are read at once, since they decide the result's shape.

        Parameters
        ----------
        group : str or array_like
            A coordinate's name, or a label for each spectrum: for a cube, an image of objects.
            A spectrum whose label is missing belongs to no group.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        xarray.DataArray
            Along ``sample``, which holds the sorted labels. ``count`` is the number of spectra
            in each mean, without no-data pixels. Coordinates that are constant within every
            group are kept; the detector joins only if all of them are.

        Examples
        --------
        >>> import xspectra as xs
        >>> scans = xs.spectra([[1, 2], [5, 5], [3, 4]], [500, 600], coords={"plot": list("bab")})
        >>> plots = scans.spec.average("plot")
        >>> plots.sel(sample="b").values, plots["count"].values
        (array([2., 3.]), array([1, 2]))
        """
        grid = SampleGrid.of(unwrapped(self._obj), dim)
        numbers, labels = _numbered(grid, group)
        array, bands = grid.array, grid.located.dim
        source, stages = unchained(array.variable, bands)
        means, count = _means(source, stages, numbers.reshape(grid.shape), len(labels))
        coords = _constant_coords(grid, numbers)
        if "count" in coords:
            coords["source_count"] = coords["count"]
        coords["sample"] = xr.Variable("sample", labels)
        coords["count"] = xr.Variable("sample", count, {"long_name": "spectra in the mean"})
        attrs = {name: value for name, value in array.attrs.items() if name != "actual_range"}
        result = xr.DataArray(means, coords, ("sample", bands), attrs=attrs)
        result.name = array.name
        return result.T if array.dims[1:] == grid.dims and array.ndim == 2 else result


def _numbered(grid: SampleGrid, group: Any) -> tuple[np.ndarray, np.ndarray]:
    """Each spectrum's group, or −1, and the groups' labels."""
    if isinstance(group, xr.DataArray):  # a raster of objects comes with one band
        lone = [dim for dim, size in group.sizes.items() if size == 1 and dim not in grid.dims]
        group = group.squeeze(lone, drop=True)
    try:
        numbers, labels = pd.factorize(per_spectrum(grid, "group", group), sort=True)
    except TypeError as error:
        raise TypeError(f"group must hold labels that can be sorted: {error}.") from None
    if not len(labels):
        raise ValueError("group has no label that is not missing, so there is nothing to average.")
    return numbers, pd.Index(labels).infer_objects().to_numpy()


def _constant_coords(grid: SampleGrid, numbers: np.ndarray) -> dict[Hashable, xr.Variable]:
    members = np.flatnonzero(numbers >= 0)
    _, first = np.unique(numbers[members], return_index=True)
    leaders = members[first]
    sizes = dict(zip(grid.dims, grid.shape, strict=True))
    kept, varying = {}, []
    for name, coord in unstacked(grid.array).coords.variables.items():
        if sizes.keys().isdisjoint(coord.dims):
            kept[name] = coord
            continue
        spread = coord.to_base_variable().set_dims(sizes | dict(coord.sizes))
        values = spread.values.reshape(grid.size, *spread.shape[len(sizes) :])
        codes = _codes(values)
        if np.array_equal(codes[members], codes[leaders[numbers[members]]]):
            dims = ("sample", *spread.dims[len(sizes) :])
            kept[name] = xr.Variable(dims, values[leaders], coord.attrs)
        else:
            varying.append(str(name))
    # With only some of its joins, a spectrum would be spliced at those without a word.
    if any(map(_JOIN.fullmatch, varying)):
        return {name: coord for name, coord in kept.items() if not _JOIN.fullmatch(str(name))}
    return kept


def _codes(values: np.ndarray) -> np.ndarray:
    """Equal numbers for equal values, missing ones too."""
    try:
        codes, _ = pd.factorize(values.ravel())
    except TypeError:  # lists, which attributes of files may be
        codes, _ = pd.factorize(np.array([repr(value) for value in values.flat], dtype=object))
    return codes.reshape(values.shape)


class _Sums(NamedTuple):
    """A row for each of `groups`, as `add_to_groups` fills it."""

    groups: np.ndarray
    sums: np.ndarray
    counts: np.ndarray

    @classmethod
    def zeros(cls, groups: np.ndarray, bands: int) -> "_Sums":
        return cls(groups, np.zeros((len(groups), bands)), np.zeros((len(groups), bands + 1), int))


def _summed(block: np.ndarray, numbers: np.ndarray, stages: Sequence[Stage]) -> _Sums:
    """Only the block's own groups get a row, so that many objects need little memory."""
    numbers = numbers.ravel()
    groups = np.unique(numbers[numbers >= 0])
    rows = np.where(numbers < 0, -1, np.searchsorted(groups, numbers))
    total = _Sums.zeros(groups, stages[-1].width if stages else block.shape[-1])
    done = 0
    for tile in staged_tiles(tiles_for(block, stages), stages, working_dtype(block.dtype)):
        add_to_groups(tile, rows[done : done + len(tile)], total.sums, total.counts)
        done += len(tile)
    return total


def _merged(parts: Sequence[_Sums]) -> _Sums:
    groups = np.unique(np.concatenate([part.groups for part in parts]))
    total = _Sums.zeros(groups, parts[0].sums.shape[1])
    for part in parts:
        rows = np.searchsorted(groups, part.groups)
        total.sums[rows] += part.sums
        total.counts[rows] += part.counts
    return total


def _finished(total: _Sums, dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    with np.errstate(invalid="ignore"):
        means = total.sums / total.counts[:, :-1]
    return means.astype(dtype, copy=False), total.counts[:, -1].copy()


def _means(source: Any, stages: Sequence[Stage], numbers: np.ndarray, size: int) -> tuple[Any, Any]:
    dtype = working_dtype(source.dtype)
    if not is_lazy(source):
        return _finished(_summed(source, numbers, stages), dtype)
    import dask
    import dask.array as da

    # A chunk without an object is never read.
    summed, plan = dask.delayed(_summed), dask.delayed(stages, traverse=False)
    regions = da.core.slices_from_chunks(source.chunks)
    parts = [
        summed(chunk, numbers[region[:-1]], plan)
        for chunk, region in zip(source.to_delayed().flat, regions, strict=True)
        if (numbers[region[:-1]] >= 0).any()
    ]
    while len(parts) > 1:
        batches = (parts[start : start + _FAN_IN] for start in range(0, len(parts), _FAN_IN))
        parts = list(map(dask.delayed(_merged), batches))
    means, count = dask.delayed(_finished, nout=2)(parts[0], dtype)
    bands = stages[-1].width if stages else source.shape[-1]
    return da.from_delayed(means, (size, bands), dtype), da.from_delayed(count, (size,), int)
