"""The covariances of an image's pixels and of its noise, in one streaming pass."""

from collections.abc import Iterator
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from .._engine.blas import serial_blas
from .._engine.streaming import tree_reduce
from .._engine.threads import thread_count, thread_map
from .._model.values import is_lazy

_WINDOW_PIXELS = 2048


class Scatter(NamedTuple):
    """Rows by their number, their mean, and their summed products about it."""

    rows: int
    mean: np.ndarray
    products: np.ndarray

    @classmethod
    def of(cls, rows: np.ndarray) -> "Scatter":
        """Centres `rows` in place."""
        mean = rows.sum(axis=0) / max(len(rows), 1)
        rows -= mean
        return cls(len(rows), mean, rows.T @ rows)

    def plus(self, other: "Scatter") -> "Scatter":
        """Chan, Golub and LeVeque's pairwise update."""
        rows, step = self.rows + other.rows, other.mean - self.mean
        share = other.rows / max(rows, 1)
        products = np.outer(step * (self.rows * share), step)
        products += self.products
        products += other.products
        return Scatter(rows, self.mean + step * share, products)

    @property
    def covariance(self) -> np.ndarray:
        return self.products / (self.rows - 1)


class ImageScatter(NamedTuple):
    """The bands that any pixel has; over the pixels that have them all, the two scatters."""

    bands: np.ndarray
    pixels: Scatter
    differences: Scatter

    def plus(self, other: "ImageScatter") -> "ImageScatter":
        bands = self.bands | other.bands
        # A part that lacks a band which the other has holds no complete pixel.
        whole = [part for part in (self, other) if np.array_equal(part.bands, bands)]
        if len(whole) == 2:
            pixels = self.pixels.plus(other.pixels)
            return ImageScatter(bands, pixels, self.differences.plus(other.differences))
        return whole[0] if whole else _without_pixels(bands)


def _without_pixels(bands: np.ndarray) -> ImageScatter:
    nothing = Scatter.of(np.empty((0, np.count_nonzero(bands))))
    return ImageScatter(bands, nothing, nothing)


def image_scatter(data: Any) -> ImageScatter:
    """`data` is (..., lines, columns, bands). A pixel's neighbour is the one at its lower right."""
    *_, lines, columns, _ = data.shape
    if not is_lazy(data):
        height = -(-lines // (2 * thread_count()))

        def strip(top: int) -> ImageScatter:
            return _of_block(data[..., top : top + height + 1, :, :], height, columns)

        return reduce(ImageScatter.plus, thread_map(strip, range(0, lines, height)))
    import dask

    chunks, summarise = data.to_delayed()[..., 0], dask.delayed(_of_chunk)
    edge = dask.delayed(_edge)
    parts = []
    for *outer, down, across in np.ndindex(chunks.shape):
        square = chunks[tuple(outer)][down : down + 2, across : across + 2]
        pieces = [
            [
                edge(chunk, row, column) if row or column else chunk
                for column, chunk in enumerate(line)
            ]
            for row, line in enumerate(square)
        ]
        parts.append(summarise(pieces))
    return tree_reduce(parts, ImageScatter.plus, "Signal and noise")


def _edge(chunk: np.ndarray, is_below: int, is_beside: int) -> np.ndarray:
    """A copy, so that the chunk need not be held for it."""
    return chunk[..., : 1 if is_below else None, : 1 if is_beside else None, :].copy()


def _of_chunk(pieces: list[list[np.ndarray]]) -> ImageScatter:
    """A chunk, with the first pixels of those below and beside it."""
    lines, columns = pieces[0][0].shape[-3:-1]
    return _of_block(np.block([[[piece] for piece in line] for line in pieces]), lines, columns)


def _of_block(block: np.ndarray, lines: int, columns: int) -> ImageScatter:
    """Pixels beyond `lines` and `columns` serve only as neighbours."""
    with serial_blas():
        parts = (_of_window(*window) for window in _windows(block, lines, columns))
        return reduce(ImageScatter.plus, parts, _without_pixels(np.zeros(block.shape[-1], bool)))


def _windows(block: np.ndarray, lines: int, columns: int) -> Iterator[tuple[np.ndarray, int, int]]:
    lines, height = min(lines, block.shape[-3]), max(1, _WINDOW_PIXELS // max(columns, 1))
    for outer in np.ndindex(block.shape[:-3]):
        for top in range(0, lines, height):
            for left in range(0, columns, _WINDOW_PIXELS):
                rows, width = min(height, lines - top), min(_WINDOW_PIXELS, columns - left)
                yield block[outer][top : top + rows + 1, left : left + width + 1], rows, width


def _of_window(window: np.ndarray, lines: int, columns: int) -> ImageScatter:
    finite = np.isfinite(window)
    bands = finite.any(axis=(0, 1))
    if not bands.all():
        window, finite = window.compress(bands, axis=-1), finite.compress(bands, axis=-1)
    values, whole = window.astype(np.float64, order="C"), finite.all(axis=-1)
    with np.errstate(invalid="ignore"):
        differences = values[:-1, :-1] - values[1:, 1:]
    return ImageScatter(
        bands,
        Scatter.of(_rows(values[:lines, :columns], whole[:lines, :columns])),
        Scatter.of(_rows(differences, whole[:-1, :-1] & whole[1:, 1:])),
    )


def _rows(image: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    return image.reshape(chosen.size, image.shape[-1]) if chosen.all() else image[chosen]
