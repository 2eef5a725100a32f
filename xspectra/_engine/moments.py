"""Each band's count, mean and spread over all spectra, in one streaming pass."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from .._kernels.moments import add_moments, rounding_noise
from .._model.values import working_dtype
from .driver import Stage, staged_tiles, tiles_for, unchained
from .streaming import reduce_blocks


class Moments(NamedTuple):
    """For each band, the number of finite values, their mean, and their sum of squares about it."""

    counts: np.ndarray
    mean: np.ndarray
    squares: np.ndarray

    @property
    def sd(self) -> np.ndarray:
        return np.sqrt(self.squares / np.maximum(self.counts - 1, 1))


def _summarise(block: np.ndarray, stages: Sequence[Stage]) -> Moments:
    """Compute the moments of one block. The sums are taken about each band's first value."""
    width = stages[-1].width if stages else block.shape[-1]
    counts, shift, total, squares = (np.zeros(width) for _ in range(4))
    for tile in staged_tiles(tiles_for(block, stages), stages, working_dtype(block.dtype)):
        add_moments(tile, counts, shift, total, squares)
    offset = total / np.maximum(counts, 1)
    return Moments(counts, shift + offset, np.maximum(squares - total * offset, 0))


def _combine(first: Moments, second: Moments) -> Moments:
    """Merge the moments of two blocks (Chan, Golub and LeVeque 1983)."""
    counts = first.counts + second.counts
    step, share = second.mean - first.mean, second.counts / np.maximum(counts, 1)
    squares = first.squares + second.squares + step**2 * first.counts * share
    return Moments(counts, first.mean + step * share, squares)


def band_moments(variable: xr.Variable, dim: Hashable, stages: Sequence[Stage]) -> Moments:
    """Compute the moments of `variable` after `stages`, without holding the result in memory.

    A band without values gives NaN.
    """
    source, earlier = unchained(variable, dim)
    summarise = partial(_summarise, stages=(*earlier, *stages))
    counts, mean, squares = reduce_blocks(source, summarise, _combine, "Band statistics")
    if not counts.any():
        raise ValueError("The spectra hold no finite value, so there is nothing to fit on.")
    # A band whose spread is only rounding error counts as constant.
    noise = rounding_noise(working_dtype(variable.dtype))
    squares = np.where(squares <= (counts - 1) * (noise * mean) ** 2, 0.0, squares)
    return Moments(counts, *np.where(counts > 0, [mean, squares], np.nan))
