"""Puchwein's algorithm."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._engine.progress import progress
from .._kernels.neighbours import thin
from .._space.components import checked_pc
from .._space.neighbours import Neighbourhood
from .._space.samples import SampleGrid, Samples
from .._space.scores import Space
from .._space.ties import TOLERANCE, descending, first_largest
from .result import Selection, selection

_FIRST_BATCH, _LARGEST_BATCH = 32, 1024
_MOST_LOOPS = 1_000_000
_FEW_KEPT = 2000


class PuchweinMethods:
    _obj: xr.DataArray

    def puchwein(
        self,
        k: float = 0.2,
        *,
        pc: float = 0.95,
        min_selected: int = 5,
        center: bool = True,
        scale: bool = False,
        exclude: ArrayLike | None = None,
        dim: Hashable | None = None,
    ) -> Selection:
        """Thin the spectra from the outside in, and let leverage decide how far, by Puchwein.

        Loop m goes from the spectrum farthest from the centre inward, and keeps each that is
        farther than ``m * k * max(components - 2, 1)`` from all kept, in squared distance of
        standardised scores. ``model`` is the loop whose spectra have the most leverage beyond
        that of as many average ones.

        Parameters
        ----------
        k : float
            The factor of the limiting distance; not a number of spectra.
        pc : int or float
            A number of principal components or, below 1, a share of the variance.
        min_selected : int
            The first loop that keeps no more than this ends the search, and is discarded.
        center, scale : bool
            Whether the PCA centres each band, and scales it to unit variance.
        exclude : array_like of bool or int, optional
            A mask or the positions of spectra to leave out. The others keep their positions.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        Selection
            The details have ``optimal_loop`` and, along ``loop`` (from 1), the number ``removed``,
            the ``observed`` and ``theoretical`` leverage and their ``difference``. ``samples``
            lists the positions that each loop kept: ``details.samples.sel(sample_loop=2)``.

        References
        ----------
        Puchwein, G. (1988). Selection of calibration samples for near-infrared spectrometry by
        factor analysis of spectra. Analytical Chemistry 60, 569–573.

        Examples
        --------
        >>> import numpy as np, xspectra as xs
        >>> soil = xs.spectra(np.random.default_rng(0).random((200, 6)), range(1100, 1106))
        >>> split = soil.spec.puchwein(pc=3)
        >>> best = split.details.sel(loop=split.details.optimal_loop)
        >>> len(split.model) + int(best.removed)
        200
        """
        grid, space = (
            SampleGrid.of(self._obj, dim),
            Space.standardised(checked_pc(pc), center, scale),
        )
        k = _checks.number("k", k, above=0)
        min_selected = _checks.integer("min_selected", min_selected, 1)
        samples = Samples.of(grid, exclude=exclude)
        if min_selected >= len(samples):
            raise ValueError(
                f"min_selected must be below the {len(samples)} usable spectra, got {min_selected}."
            )
        points = space.points(samples)
        scores = points.matrix()
        order = descending(points.nearest(scores.mean(axis=0)[None]))
        loops = [order[kept] for kept in _loops(scores[order], k, min_selected)]
        if not loops:
            raise ValueError(
                f"k={k:g} keeps no more than min_selected={min_selected} spectra in the first "
                "loop. k scales a distance and is not a count; lower it (the default is 0.2)."
            )

        # Standardised scores have the cross-product matrix (n − 1) × identity.
        leverage = np.einsum("ij,ij->i", scores, scores) / (len(scores) - 1)
        sizes = np.array([len(kept) for kept in loops])
        observed = np.array([leverage[kept].sum() for kept in loops])
        theoretical = leverage.mean() * sizes
        # The offset makes ties relative to the sums, also where they cancel.
        optimal = first_largest(observed - theoretical + leverage.sum())
        numbers = np.arange(1, len(loops) + 1)
        details = xr.Dataset(
            {
                "removed": ("loop", len(scores) - sizes),
                "observed": ("loop", observed),
                "theoretical": ("loop", theoretical),
                "difference": ("loop", observed - theoretical),
                "optimal_loop": optimal + 1,
                "samples": ("sample_loop", samples.positions[np.concatenate(loops)]),
            },
            {"loop": numbers, "sample_loop": np.repeat(numbers, sizes)},
        )
        return selection("puchwein", samples, space, points, loops[optimal], details)


def _loops(scores: np.ndarray, k: float, min_selected: int) -> list[np.ndarray]:
    """The rows that each loop keeps, of `scores` sorted from the outside in."""
    step = k * max(scores.shape[1] - 2, 1) * (1 + TOLERANCE)
    index = Neighbourhood(scores, np.arange(len(scores)))
    slots = np.argsort(index.rows)[-len(scores) :]
    loops: list[np.ndarray] = []
    with progress("puchwein") as report:
        while len(kept := _thinned(scores, index, slots, (len(loops) + 1) * step)) > min_selected:
            # Nothing changes until the limit reaches the closest two that were kept.
            last = max(len(loops) + 1, _closest(scores[kept]) // step - 1)
            if last > _MOST_LOOPS:
                raise ValueError(f"k={k:g} would take over {_MOST_LOOPS:,} loops; raise it.")
            loops += [kept] * (int(last) - len(loops))
            report(np.log(len(scores) / len(kept)), np.log(len(scores) / min_selected))
    return loops


def _thinned(
    scores: np.ndarray, index: Neighbourhood, slots: np.ndarray, limit: float
) -> np.ndarray:
    """Thin a batch of uncovered rows among themselves, then cover the neighbours of those kept."""
    index.counts[:] = 0
    uncovered, kept, size = np.arange(len(scores)), [], _FIRST_BATCH
    while uncovered.size:
        batch, uncovered = uncovered[:size], uncovered[size:]
        keep = np.empty(len(batch), bool)
        thin(scores[batch], limit, keep)
        kept.append(batch[keep])
        index.count(scores[kept[-1]], limit)
        uncovered = uncovered[index.counts[slots[uncovered]] == 0]
        size = min(4 * size, _LARGEST_BATCH)
    return np.concatenate(kept)


def _closest(rows: np.ndarray) -> float:
    """The smallest squared distance between the rows; 0 if they are too many to be worth it."""
    from scipy.spatial.distance import pdist

    return float(pdist(rows, "sqeuclidean").min()) if len(rows) <= _FEW_KEPT else 0.0
