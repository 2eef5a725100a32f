"""Means, medians and most frequent values of groups of spectra or pixels.

Each function takes `numbers`: the group of every element of the dimensions that are pooled, counted
from 0 without a gap, or −1 for no group. The result has the groups along ``sample``, followed by
the variable's other dimensions. It is lazy if the variable is.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._engine.driver import Stage, staged_tiles, tiles_for, unchained
from .._kernels.groups import add_to_groups
from .._model.values import is_lazy, working_dtype

_FAN_IN = 4
_ONE_VALUE = "_value"  # stands in for the spectral dimension of a map


def group_means(
    variable: xr.Variable, numbers: xr.Variable, band_dim: Hashable | None
) -> tuple[xr.Variable, xr.Variable]:
    """Return each group's mean without its missing values, and how many members have any value.

    The values are summed chunk by chunk, in the same pass as any steps that are still pending.
    """
    if band_dim not in variable.dims:
        one_band = variable.set_dims((*variable.dims, _ONE_VALUE))
        mean_of_band, members = group_means(one_band, numbers, _ONE_VALUE)
        return mean_of_band.squeeze(_ONE_VALUE), members
    source, stages = unchained(variable, band_dim)
    source_dims = [dim for dim in variable.dims if dim != band_dim]
    kept = [dim for dim in source_dims if dim not in numbers.dims]
    order = [source_dims.index(dim) for dim in (*kept, *numbers.dims)]
    source = source.transpose([*order, len(order)])
    if is_lazy(source):
        means, count = _lazy_means(source, numbers.values, stages)
    else:
        means, count = _finished(_summed(source, numbers.values, stages), source.dtype)
    return (
        xr.Variable((*kept, "sample", band_dim), means).transpose("sample", ...),
        xr.Variable((*kept, "sample"), count).transpose("sample", ...),
    )


class _GroupSums(NamedTuple):
    """Running sums as `add_to_groups` fills them, in the shape (kept..., groups, bands)."""

    groups: np.ndarray
    sums: np.ndarray
    counts: np.ndarray

    @classmethod
    def zeros(cls, kept: tuple[int, ...], groups: np.ndarray, bands: int) -> "_GroupSums":
        shape = (*kept, len(groups))
        return cls(groups, np.zeros((*shape, bands)), np.zeros((*shape, bands + 1), int))


def _summed(block: np.ndarray, numbers: np.ndarray, stages: Sequence[Stage]) -> _GroupSums:
    """Sum a block of the shape (kept..., pooled..., bands).

    Only the block's own groups get a row, so that many objects need little memory.
    """
    kept = block.shape[: -1 - numbers.ndim]
    bands = stages[-1].width if stages else block.shape[-1]
    numbers = numbers.ravel()
    total = _GroupSums.zeros(kept, np.unique(numbers[numbers >= 0]), bands)
    # Every element of the kept dimensions, such as a date, has a set of rows of its own.
    first_rows = np.arange(math.prod(kept))[:, None] * len(total.groups)
    rows = np.where(numbers < 0, -1, first_rows + np.searchsorted(total.groups, numbers)).ravel()
    sums, counts = total.sums.reshape(-1, bands), total.counts.reshape(-1, bands + 1)
    done = 0
    for tile in staged_tiles(tiles_for(block, stages), stages, working_dtype(block.dtype)):
        add_to_groups(tile, rows[done : done + len(tile)], sums, counts)
        done += len(tile)
    return total


def _merged(parts: Sequence[_GroupSums]) -> _GroupSums:
    groups = np.unique(np.concatenate([part.groups for part in parts]))
    total = _GroupSums.zeros(parts[0].sums.shape[:-2], groups, parts[0].sums.shape[-1])
    for part in parts:
        rows = np.searchsorted(groups, part.groups)
        total.sums[..., rows, :] += part.sums
        total.counts[..., rows, :] += part.counts
    return total


def _finished(total: _GroupSums, dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    with np.errstate(invalid="ignore"):
        means = total.sums / total.counts[..., :-1]
    return means.astype(working_dtype(dtype), copy=False), total.counts[..., -1].copy()


def _lazy_means(source: Any, numbers: np.ndarray, stages: Sequence[Stage]) -> tuple[Any, Any]:
    """Give a chunk of the result for each chunk of the kept dimensions."""
    import dask
    import dask.array as da

    kept_ndim = source.ndim - 1 - numbers.ndim
    size, bands = int(numbers.max()) + 1, stages[-1].width if stages else source.shape[-1]
    regions = da.core.slices_from_chunks(source.chunks[kept_ndim:-1])
    summed, plan = dask.delayed(_summed), dask.delayed(stages, traverse=False)
    # Left as it is, the graph lets the variables of a Dataset share the work that made them.
    chunks = source.to_delayed(optimize_graph=False)
    means = np.empty((*chunks.shape[:kept_ndim], 1, 1), object)
    counts = np.empty(means.shape[:-1], object)
    for index in np.ndindex(chunks.shape[:kept_ndim]):
        parts = [
            summed(chunk, numbers[region], plan)
            for chunk, region in zip(chunks[index].flat, regions, strict=True)
            if (numbers[region] >= 0).any()  # a chunk without a member is never read
        ]
        while len(parts) > 1:
            batches = (parts[start : start + _FAN_IN] for start in range(0, len(parts), _FAN_IN))
            parts = list(map(dask.delayed(_merged), batches))
        mean, count = dask.delayed(_finished, nout=2)(parts[0], source.dtype)
        shape = (*(sizes[at] for sizes, at in zip(source.chunks, index, strict=False)), size)
        means[index][0, 0] = da.from_delayed(mean, (*shape, bands), working_dtype(source.dtype))
        counts[index][0] = da.from_delayed(count, shape, int)
    return da.block(means.tolist()), da.block(counts.tolist())


def group_medians(variable: xr.Variable, numbers: xr.Variable) -> xr.Variable:
    """Return each group's median without its missing values."""
    return _reduced(variable.astype(working_dtype(variable.dtype), copy=False), numbers, _medians)


def group_modes(
    variable: xr.Variable, numbers: xr.Variable, missing: Any, classes: Sequence[Any]
) -> xr.Variable:
    """Return each group's most frequent value, not counting NaN and the value `missing`.

    A tie goes to the text that comes first in `classes`, or else to the lowest value.
    """
    return _reduced(variable, numbers, partial(_modes, missing=missing, classes=classes))


def _reduced(
    variable: xr.Variable, numbers: xr.Variable, reduce: Callable[..., np.ndarray]
) -> xr.Variable:
    """Bring each group's members together, and call ``reduce(members, bounds=...)``.

    The members of group i are the rows from ``bounds[i]`` up to ``bounds[i + 1]``.
    """
    flat = numbers.values.ravel()
    positions = np.argsort(flat, kind="stable")[np.count_nonzero(flat < 0) :]
    bounds = np.searchsorted(flat[positions], np.arange(flat.max() + 2))
    members = taken(variable, numbers.sizes, positions, "sample")
    data = members.data
    if not is_lazy(data):
        return xr.Variable(members.dims, reduce(data, bounds=bounds))
    import dask.array as da

    # Cut between groups, into pieces of about the present size of a chunk.
    starts = np.searchsorted(bounds, range(0, len(data), data.chunksize[0]))
    pieces = []
    for first, stop in pairwise(np.unique([*starts, len(bounds) - 1]).tolist()):
        piece = data[bounds[first] : bounds[stop]].rechunk({0: -1})
        function = partial(reduce, bounds=bounds[first : stop + 1] - bounds[first])
        chunks = ((stop - first,), *piece.chunks[1:])
        meta = np.empty((0,) * piece.ndim, piece.dtype)
        pieces.append(piece.map_blocks(function, chunks=chunks, meta=meta))
    return xr.Variable(members.dims, da.concatenate(pieces))


def taken(variable: xr.Variable, sizes: Any, positions: np.ndarray, dim: str) -> xr.Variable:
    """Return the elements at flat `positions` over the dimensions in `sizes`, along `dim` first.

    Of a lazy variable, only the chunks that hold them are read.
    """
    indices = np.unravel_index(positions, tuple(sizes.values()))
    at = {name: xr.Variable(dim, index) for name, index in zip(sizes, indices, strict=True)}
    return variable.to_base_variable().isel(at, missing_dims="ignore").transpose(dim, ...)


def _medians(members: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    medians = np.empty((len(bounds) - 1, *members.shape[1:]), members.dtype)
    for group, (start, stop) in enumerate(pairwise(bounds)):
        finite = np.isfinite(members[start:stop])
        # Missing values sort last, so the middle of the finite ones is found by their count.
        ordered = np.sort(np.where(finite, members[start:stop], np.nan), axis=0)
        count = finite.sum(axis=0, keepdims=True)
        middle = np.concatenate([(count - 1) // 2, count // 2])
        medians[group] = np.take_along_axis(ordered, middle, axis=0).mean(axis=0)
    return medians


def _modes(
    members: np.ndarray, bounds: np.ndarray, missing: Any, classes: Sequence[Any]
) -> np.ndarray:
    codes, values = pd.factorize(members.ravel(), sort=True)
    codes = codes.reshape(members.shape)
    rank = {label: code for code, label in enumerate(classes) if isinstance(label, str)}
    modes = np.full((len(bounds) - 1, *members.shape[1:]), missing, members.dtype)
    most = np.zeros(modes.shape, int)
    for code in sorted(range(len(values)), key=lambda code: rank.get(values[code], len(rank))):
        if values[code] != missing:
            count = np.add.reduceat(codes == code, bounds[:-1], axis=0, dtype=int)
            modes[count > most] = values[code]
            np.maximum(most, count, out=most)
    return modes
