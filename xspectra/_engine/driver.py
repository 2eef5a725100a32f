"""Running a sequence of kernels over spectra, so that memory is read and written once."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._model.values import is_lazy, working_dtype
from .chunks import whole_spectra
from .threads import as_worker, shrinking_jobs, thread_map
from .tiles import Tile, cut, gathered

# Small enough to stay in cache, large enough that threads seldom meet at the GIL between kernels.
_TILE_BYTES = 2**20
_SINGLE_USE_TILE_BYTES = 2**22
_MIN_TILE_ROWS = 8
_CHAIN = "_xspectra_chain"


class Stage:
    """Kernel calls that together fill a tile of `width` bands from another tile.

    Each call is ``(kernel, *args)`` and runs as ``kernel(tile, out, *args)``.
    """

    def __init__(self, width: int, *calls: tuple[Any, ...]) -> None:
        self.width = width
        self.calls: list[tuple[Callable[..., None], tuple[Any, ...]]] = [
            (call[0], call[1:]) for call in calls
        ]


class _Chain(NamedTuple):
    """How a lazy result was made, so that the next step can join the same pass."""

    name: str
    band_axis: int
    source: Any
    stages: tuple[Stage, ...]


def staged_tiles(
    tiles: Sequence[Tile], stages: Sequence[Stage], dtype: Any, out: np.ndarray | None = None
) -> Iterator[np.ndarray]:
    """Yield each tile after all stages; the last stage writes into `out`, if given."""
    rows = max((view.size // view.shape[-1] for _, view in tiles), default=0)
    buffers = [np.empty((rows, stage.width), dtype) for stage in stages]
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
    dtype, widest = working_dtype(block.dtype), max([block.shape[-1], *(s.width for s in stages)])
    in_place = block.flags.c_contiguous and block.dtype == dtype
    single_use = in_place and sum(len(stage.calls) for stage in stages) <= 1
    size = _SINGLE_USE_TILE_BYTES if single_use else _TILE_BYTES
    return cut(block, max(_MIN_TILE_ROWS, size // (widest * dtype.itemsize)))


def _run_block(block: np.ndarray, stages: Sequence[Stage], threaded: bool) -> np.ndarray:
    # Visit the samples in the order in which they lie in memory.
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
    return out.reshape(*block.shape[:-1], width).transpose([*np.argsort(order[:-1]), -1])


def staged_rows(rows: np.ndarray, stages: Sequence[Stage]) -> np.ndarray:
    """Run the stages on a small table of spectra, in the calling thread."""
    return _run_block(rows, stages, threaded=False) if stages else rows


def unchained(variable: xr.Variable, dim: Hashable) -> tuple[Any, tuple[Stage, ...]]:
    """Values with the bands last, and the stages that still have to run to give `variable`."""
    chain = getattr(variable.data, _CHAIN, None)
    # Assigning into a dask array renames it; persisting or slicing makes another object.
    if chain and (chain.name, chain.band_axis) == (variable.data.name, variable.get_axis_num(dim)):
        return chain.source, chain.stages
    last = variable if variable.dims[-1] == dim else variable.transpose(..., dim)
    return whole_spectra(last.data), ()


def run_stages(variable: xr.Variable, dim: Hashable, stages: Sequence[Stage]) -> Any:
    """The values of `variable` after the stages, in its dimension order; lazy if it is."""
    if not is_lazy(variable.data):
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

    from dask.array import moveaxis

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
