"""Which spectra of an array are usable, as points for selection, PCA and calibration."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._advice import python_only, transform
from .._engine.blas import serial_blas
from .._engine.chunks import bands_last
from .._model.values import is_lazy
from .exclusion import exclusion_mask
from .grid import SampleGrid
from .points import Points, TileMap, tiles

# Sums of the squares of values below this do not overflow.
_LARGEST = 1e140


@dataclass(frozen=True)
class Samples:
    """The usable spectra of a grid.

    Attributes
    ----------
    grid : SampleGrid
    points : Points
        The spectra that have a value in every one of `bands`.
    bands : ndarray
        The positions of the bands that any spectrum has.
    """

    grid: SampleGrid
    points: Points
    bands: np.ndarray

    @classmethod
    def of(
        cls,
        grid: SampleGrid,
        *,
        bands: np.ndarray | None = None,
        among: np.ndarray | None = None,
        exclude: Any = None,
        convert: TileMap | None = None,
    ) -> "Samples":
        """Drop the bands missing in every spectrum, then the spectra with a missing value.

        Only `bands`, and only the positions `among`, are looked at, after the step `convert`.
        `exclude` is the user's mask or positions, of spectra that are not looked at either.
        """
        data = bands_last(grid.array, grid.located.dim)
        data = data if grid.dims else data[None]
        everything = np.arange(data.shape[-1])
        bands = everything if bands is None else bands
        start = Points(data, np.arange(grid.size) if among is None else among, len(everything))
        if not len(start):
            raise ValueError(f"There are no spectra: the sizes are {dict(grid.array.sizes)}.")
        if exclude is not None:
            start = start.subset(~exclusion_mask(grid, exclude)[start.positions])
            if not len(start):
                raise ValueError("exclude leaves no spectrum; True marks those to leave out.")
        start = start if convert is None else start.then(convert)

        # Count each spectrum's values, and drop the bands that none has.
        counts, is_present = np.empty(len(start), np.int32), np.zeros(len(bands), bool)
        scan = _with_bands(start, bands).scan
        for rows, found in scan(_count_finite, "Finding usable spectra", only_reads=True):
            counts[rows] = found[0]
            is_present |= found[1]
        bands = bands[is_present]
        if not len(bands):
            raise ValueError("No usable spectrum: every value is missing.")
        if counts.max() < len(bands):
            raise ValueError(
                f"No usable spectrum: each lacks some of the {len(bands)} bands that others have "
                f"(the fullest has {counts.max()}). Drop the patchy bands with "
                + transform("drop_bands((start, stop))")
                + python_only(" or .dropna, or fill them with .interpolate_na")
                + "."
            )
        return cls(grid, _with_bands(start, bands).subset(counts == len(bands)), bands)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def positions(self) -> np.ndarray:
        """The flat positions of the usable spectra."""
        return self.points.positions

    @property
    def excluded(self) -> np.ndarray:
        """The flat positions of all other spectra."""
        return np.flatnonzero(self.grid.spread(np.zeros(len(self), bool), self.positions, True))

    @property
    def precision(self) -> float:
        """Variation below this share of a spectrum's length is rounding, not signal."""
        return precision_of(self.points.data.dtype)

    def on_grid(self, points: Points) -> Any:
        """Lay rows made from the usable spectra on the grid, with NaN for the other spectra.

        The result is lazy if the spectra are.
        """
        dtype = self.grid.dtype
        if not is_lazy(points.data):
            values = replace(points, extra=None).map(partial(np.asarray, dtype=dtype), "Scores")
            if len(self) == self.grid.size:
                return values.reshape(*self.grid.shape, points.width)
            return self.grid.spread(values, self.positions, np.nan)
        import dask.array as da

        data = points.data
        usable = self.grid.spread(np.ones(len(self), bool), self.positions, False)
        mask = da.from_array(usable.reshape(*data.shape[:-1], 1), (*data.chunks[:-1], 1))
        values = da.map_blocks(
            partial(_rows_on_chunk, points.steps, points.width, dtype),
            data,
            mask,
            chunks=(*data.chunks[:-1], points.width),
            meta=np.empty((0,) * data.ndim, dtype),
        )
        return values if self.grid.dims else values[0]


def precision_of(dtype: np.dtype) -> float:
    """Return the share of a spectrum's length below which variation is rounding, not signal."""
    return 3e-7 if dtype.kind == "f" and dtype.itemsize <= 4 else 1e-12


def _with_bands(points: Points, bands: np.ndarray) -> Points:
    if np.array_equal(bands, np.arange(points.width)):
        return points
    return points.then(partial(np.take, indices=bands, axis=1), len(bands))


def _count_finite(source: Iterator[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return how many values each spectrum has, and whether any spectrum has each band."""
    counts, present = [], []
    for tile in source:
        count, found = np.full(len(tile), tile.shape[1]), np.ones(tile.shape[1], bool)
        # The extremes show at once that a tile is complete, since NaN fails both comparisons.
        is_complete = float(tile.min()) > -_LARGEST and float(tile.max()) < _LARGEST
        if not is_complete:
            finite = np.isfinite(tile)
            if tile.itemsize > 4 and (huge := tile[finite & (np.abs(tile) >= _LARGEST)]).size:
                raise ValueError(
                    f"The spectra hold {huge[0]:g}, which is too large to measure distances with. "
                    "If it stands for no data, mask it: spectra.where(abs(spectra) < 1e20)."
                )
            patchy, found = ~finite.all(axis=1), finite.any(axis=0)
            count[patchy] = finite[patchy].sum(axis=1)
        counts.append(count)
        present.append(found)
    return np.concatenate(counts, dtype=np.int32), np.any(present, axis=0)


def _rows_on_chunk(
    steps: tuple[TileMap, ...], width: int, dtype: np.dtype, block: np.ndarray, usable: np.ndarray
) -> np.ndarray:
    out = np.full((usable.size, width), np.nan, dtype)
    positions, done = np.flatnonzero(usable), 0
    with serial_blas():
        for tile in tiles(np.asarray(block), positions, steps):
            out[positions[done : done + len(tile)]] = tile
            done += len(tile)
    return out.reshape(*usable.shape[:-1], width)
