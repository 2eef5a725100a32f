"""Running a sequence of kernels over spectra, so that memory is read and written only once.

The spectra are cut into tiles that fit in the processor's cache. Each tile goes through all the
stages before the next one is read.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._kernels.scatter import snv
from .._model.values import is_lazy, working_dtype
from .chunks import whole_spectra
from .threads import as_worker, shrinking_jobs, thread_map
from .tiles import Tile, cut, gathered

# Small enough to stay in cache, large enough that threads seldom meet at the GIL between kernels.
_TILE_BYTES = 2**20
# A tile that only one kernel reads need not stay in cache.
_SINGLE_USE_TILE_BYTES = 2**22
_MIN_TILE_ROWS = 8
# The attribute of a dask array that holds its `_Chain`.
_CHAIN = "_xspectra_chain"


class Stage:
    """Kernel calls that together fill a tile of `width` bands from another tile.

    Each call is ``(kernel, *args)`` and runs as ``kernel(tile, out, *args)``. If an SNV comes just
    before this stage, then `with_snv_first`, where given, does the work of both in less time.
    """

    def __init__(
        self, width: int, *calls: tuple[Any, ...], with_snv_first: "Stage | None" = None
    ) -> None:
        self.width = width
        self.calls: list[tuple[Callable[..., None], tuple[Any, ...]]] = [
            (call[0], call[1:]) for call in calls
        ]
        self.with_snv_first = with_snv_first


class _Chain(NamedTuple):
    """How a lazy result was made, so that the next step can join the same pass.

    Attributes
    ----------
    name, band_axis
        The dask name of the result, and the position of its spectral dimension.
    source, stages
        The dask array that it was made from, with the bands last, and the stages that make it.
    """

    name: str
    band_axis: int
    source: Any
    stages: tuple[Stage, ...]


def _merged(stages: Sequence[Stage]) -> list[Stage]:
    """Fold each SNV into the next stage, where that stage offers it."""
    merged: list[Stage] = []
    for stage in stages:
        follows_snv = bool(merged) and merged[-1].calls[0][0] is snv
        if follows_snv and stage.with_snv_first is not None:
            merged[-1] = stage.with_snv_first
        else:
            merged.append(stage)
    return merged


def staged_tiles(
    tiles: Sequence[Tile], stages: Sequence[Stage], dtype: Any, out: np.ndarray | None = None
) -> Iterator[np.ndarray]:
    """Yield each tile after all stages. The last stage writes into `out`, if that is given."""
    stages = _merged(stages)
    most_rows = max((view.size // view.shape[-1] for _, view in tiles), default=0)
    buffers = [np.empty((most_rows, stage.width), dtype) for stage in stages]
    for start, tile in gathered(tiles, dtype):
        targets = [buffer[: len(tile)] for buffer in buffers]
        if out is not None:
            targets[-1] = out[start : start + len(tile)]
        for stage, target in zip(stages, targets, strict=True):
            for kernel, args in stage.calls:
                kernel(tile, target, *args)
            tile = target
        yield tile


def tiles_for(block: np.ndarray, stages: Sequence[Stage]) -> list[Tile]:
    """Cut a block, with its bands last, into tiles of the size that suits these stages."""
    dtype = working_dtype(block.dtype)
    widest = max([block.shape[-1], *(stage.width for stage in stages)])
    needs_no_copy = block.flags.c_contiguous and block.dtype == dtype
    is_read_once = needs_no_copy and sum(len(stage.calls) for stage in stages) <= 1
    size = _SINGLE_USE_TILE_BYTES if is_read_once else _TILE_BYTES
    return cut(block, max(_MIN_TILE_ROWS, size // (widest * dtype.itemsize)))


def _run_block(block: np.ndarray, stages: Sequence[Stage], threaded: bool) -> np.ndarray:
    """Run the stages on an array with its bands last, and return the result in the same shape."""
    # Visit the spectra in the order in which they lie in memory.
    order = [*sorted(range(block.ndim - 1), key=lambda axis: -abs(block.strides[axis])), -1]
    block = block.transpose(order)
    dtype, width = working_dtype(block.dtype), stages[-1].width
    out = np.empty((math.prod(block.shape[:-1]), width), dtype)
    tiles = tiles_for(block, stages)

    def run(job: Sequence[Tile]) -> None:
        for _ in staged_tiles(job, stages, dtype, out):
            pass

    if threaded:
        thread_map(run, shrinking_jobs(tiles) if len(tiles) > 1 else [tiles])
    else:
        with as_worker():
            run(tiles)

    # Put the sample dimensions back in their own order.
    return out.reshape(*block.shape[:-1], width).transpose([*np.argsort(order[:-1]), -1])


def staged_rows(rows: np.ndarray, stages: Sequence[Stage]) -> np.ndarray:
    """Run the stages on a small table of spectra, in the calling thread."""
    return _run_block(rows, stages, threaded=False) if stages else rows


def unchained(variable: xr.Variable, dim: Hashable) -> tuple[Any, tuple[Stage, ...]]:
    """Return values with the bands last, and the stages that turn them into `variable`.

    There are stages only if `variable` is the lazy result of earlier steps, untouched since.
    """
    chain = getattr(variable.data, _CHAIN, None)
    # Assigning into a dask array renames it; persisting or slicing makes another object.
    if chain and (chain.name, chain.band_axis) == (variable.data.name, variable.get_axis_num(dim)):
        return chain.source, chain.stages
    bands_last = variable if variable.dims[-1] == dim else variable.transpose(..., dim)
    return whole_spectra(bands_last.data), ()


def run_stages(variable: xr.Variable, dim: Hashable, stages: Sequence[Stage]) -> Any:
    """Return the values of `variable` after the stages, in its dimension order; lazy if it is."""
    if is_lazy(variable.data):
        return _run_lazily(variable, dim, stages)
    result = xr.apply_ufunc(
        _run_block,
        variable,
        input_core_dims=[[dim]],
        output_core_dims=[[dim]],
        exclude_dims={dim},
        kwargs={"stages": stages, "threaded": True},
        keep_attrs=False,
    )
    return np.moveaxis(result.data, -1, variable.get_axis_num(dim))


def _run_lazily(variable: xr.Variable, dim: Hashable, stages: Sequence[Stage]) -> Any:
    from dask.array import moveaxis

    # Go back to the input of any earlier lazy steps, so that all run in one task for each chunk.
    source, earlier = unchained(variable, dim)
    stages = (*earlier, *stages)
    source = whole_spectra(source, stages[-1].width)
    lazy = source.map_blocks(
        partial(_run_block, stages=stages, threaded=False),
        chunks=(*source.chunks[:-1], (stages[-1].width,)),
        meta=np.empty((0,) * source.ndim, working_dtype(source.dtype)),
    )
    band_axis = variable.dims.index(dim)
    if band_axis != lazy.ndim - 1:
        lazy = moveaxis(lazy, -1, band_axis)
    setattr(lazy, _CHAIN, _Chain(lazy.name, band_axis, source.copy(), stages))
    return lazy
