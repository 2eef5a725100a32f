"""The loops of Puchwein's algorithm, and the list of what each keeps."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .._kernels.neighbours import thin
from .._space.neighbours import Neighbourhood

# A longer list is made on use, in pieces of about this many entries.
MOST_LISTED = 2**20
_FIRST_BATCH, _LARGEST_BATCH = 32, 1024
_FEW_KEPT = 2000


@dataclass(frozen=True)
class Loops:
    """Loop m thins `scores`, sorted from the outside in, to the squared distance m × `step`."""

    scores: np.ndarray
    positions: np.ndarray
    step: float

    def runs(self, first: int, last: int) -> Iterator[tuple[np.ndarray, int]]:
        """Yield the rows that the loops keep, each set with how many loops in a row keep it."""
        thinning = _Thinning(self.scores)
        while first <= last:
            kept = thinning.kept(first * self.step)
            # Nothing changes until the limit reaches the closest two that were kept.
            same = min(_closest(self.scores[kept]) / self.step - 1, last) if first < last else 0
            count = int(max(first, same)) - first + 1
            yield kept, count
            first += count

    def keeps_more_than(self, count: int, loop: int) -> bool:
        return len(_Thinning(self.scores).kept(loop * self.step, count + 1)) > count

    def listed(self, first: int, last: int) -> np.ndarray:
        """Return the positions that those loops keep, one loop after the other."""
        runs = self.runs(first, last)
        return np.concatenate([np.tile(self.positions[kept], count) for kept, count in runs])

    def lazy_list(self, sizes: np.ndarray) -> xr.DataArray:
        """Build ``details.samples`` lazily, for loops that keep `sizes` spectra."""
        import dask.array as da

        edges = np.append(0, np.cumsum(sizes))
        cuts = np.append(np.unique(edges[:-1] // MOST_LISTED, return_index=True)[1], len(sizes))
        chunks, meta = (tuple(np.diff(edges[cuts]).tolist()),), np.empty(0, np.intp)
        samples = da.map_blocks(partial(_samples_piece, self, cuts), chunks=chunks, meta=meta)
        numbers = da.map_blocks(partial(_numbers_piece, sizes, cuts), chunks=chunks, meta=meta)
        dim = "sample_loop"
        coords = xr.Coordinates({dim: xr.Variable(dim, numbers)}, {dim: _LoopIndex(edges)})
        return xr.DataArray(samples, coords, [dim])


def _samples_piece(loops: Loops, cuts: np.ndarray, block_id: Any = None) -> np.ndarray:
    return loops.listed(int(cuts[block_id[0]]) + 1, int(cuts[block_id[0] + 1]))


def _numbers_piece(sizes: np.ndarray, cuts: np.ndarray, block_id: Any = None) -> np.ndarray:
    start, stop = cuts[block_id[0] :][:2]
    return np.repeat(np.arange(start + 1, stop + 1), sizes[start:stop])


class _LoopIndex(xr.Index):
    """Serves ``.sel(sample_loop=m)`` from where each loop's entries start."""

    def __init__(self, edges: np.ndarray) -> None:
        self._edges = edges

    def equals(self, other: xr.Index, *, exclude: Any = None) -> bool:
        return isinstance(other, _LoopIndex) and np.array_equal(self._edges, other._edges)

    def sel(self, labels: dict[Hashable, Any], **_: Any) -> xr.IndexSelResult:
        ((dim, label),) = labels.items()
        edges, numbers = self._edges, np.arange(1, len(self._edges))
        if isinstance(label, slice):
            first, last = label.start or 1, len(numbers) if label.stop is None else label.stop
            start, stop = edges[np.clip([first - 1, last], 0, len(numbers))]
            return xr.IndexSelResult({dim: slice(start, stop, label.step)})
        if np.ndim(label) or np.asarray(label) not in numbers:
            raise KeyError(f"{dim} must be a loop from 1 to {len(numbers)}, or a slice of them.")
        return xr.IndexSelResult({dim: slice(*edges[int(label) - 1 :][:2])})


class _Thinning:
    def __init__(self, scores: np.ndarray) -> None:
        self._scores, self._index = scores, Neighbourhood(scores, np.arange(len(scores)))
        self._slots = np.argsort(self._index.rows)[-len(scores) :]

    def kept(self, limit: float, enough: float = np.inf) -> np.ndarray:
        """Thin a batch of uncovered rows among themselves, then cover the kept ones' neighbours."""
        scores, index = self._scores, self._index
        index.counts[:] = 0
        uncovered, kept, size = np.arange(len(scores)), [], _FIRST_BATCH
        while uncovered.size and enough > 0:
            batch, uncovered = uncovered[:size], uncovered[size:]
            keep = np.empty(len(batch), bool)
            thin(scores[batch], limit, keep)
            kept.append(batch[keep])
            index.count(scores[kept[-1]], limit)
            uncovered = uncovered[index.counts[self._slots[uncovered]] == 0]
            size, enough = min(4 * size, _LARGEST_BATCH), enough - len(kept[-1])
        return np.concatenate(kept)


def _closest(rows: np.ndarray) -> float:
    """Return the smallest squared distance between the rows, or 0 if there are too many."""
    from scipy.spatial.distance import pdist

    return float(pdist(rows, "sqeuclidean").min()) if 1 < len(rows) <= _FEW_KEPT else 0.0
