"""Puchwein's algorithm."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._advice import Advice
from .._engine.progress import progress
from .._space.components import checked_pc
from .._space.grid import SampleGrid
from .._space.samples import Samples
from .._space.scores import Space
from .._space.ties import TOLERANCE, descending, first_largest
from .puchwein_loops import MOST_LISTED, Loops
from .result import Selection, selection

_MOST_LOOPS = 1_000_000
# The command has no flag for Puchwein's own settings.
_OTHER_METHOD = "Use --method kenstone."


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
            Beyond a million entries that list is lazy.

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
                Advice(
                    f"min_selected must be below the {len(samples)} usable spectra, got "
                    f"{min_selected}.",
                    f"Puchwein's algorithm needs more than {min_selected} usable spectra, but "
                    f"there are {len(samples)}. {_OTHER_METHOD}",
                )
            )
        points = space.points(samples)
        scores = points.matrix()
        order = descending(points.nearest(scores.mean(axis=0)[None]))
        step = k * max(points.width - 2, 1) * (1 + TOLERANCE)
        loops = Loops(scores[order], samples.positions[order], step)
        if loops.keeps_more_than(min_selected, _MOST_LOOPS + 1):
            raise ValueError(
                Advice(f"k={k:g}", "Puchwein's algorithm")
                + f" would take over {_MOST_LOOPS:,} loops. "
                + Advice("Raise it; the default is 0.2.", _OTHER_METHOD)
            )
        # Standardised scores have the cross-product matrix (n − 1) × identity.
        leverage = np.einsum("ij,ij->i", loops.scores, loops.scores) / (len(scores) - 1)
        sizes, observed, listed = _search(loops, leverage, min_selected)
        if not len(sizes):
            raise ValueError(
                Advice(
                    f"k={k:g} keeps no more than min_selected={min_selected} spectra in the first "
                    "loop. k scales a distance and is not a count; lower it (the default is 0.2).",
                    f"Puchwein's first loop keeps no more than {min_selected} spectra, because "
                    f"they lie close together. {_OTHER_METHOD}",
                )
            )

        theoretical = leverage.mean() * sizes
        # The offset makes ties relative to the sums, also where they cancel.
        optimal = first_largest(observed - theoretical + leverage.sum()) + 1
        details = xr.Dataset(
            {
                "removed": ("loop", len(scores) - sizes),
                "observed": ("loop", observed),
                "theoretical": ("loop", theoretical),
                "difference": ("loop", observed - theoretical),
                "optimal_loop": optimal,
                "samples": listed,
            },
            {"loop": np.arange(1, len(sizes) + 1)},
        )
        model = order[next(loops.runs(optimal, optimal))[0]]
        return selection("puchwein", samples, space, points, model, details)


def _search(
    loops: Loops, leverage: np.ndarray, min_selected: int
) -> tuple[np.ndarray, np.ndarray, xr.DataArray]:
    """Return how many spectra each loop keeps, their summed leverage, and the list of them."""
    counts, sizes, sums, pieces, entries = [], [], [], [np.empty(0, np.intp)], 0
    with progress("puchwein") as report:
        for kept, count in loops.runs(1, _MOST_LOOPS):
            if len(kept) <= min_selected:
                break
            counts.append(count)
            sizes.append(len(kept))
            sums.append(leverage[kept].sum())
            if (entries := entries + count * len(kept)) <= MOST_LISTED:
                pieces.append(np.tile(loops.positions[kept], count))
            report(np.log(len(leverage) / len(kept)), np.log(len(leverage) / min_selected))
    per_loop = np.repeat(np.array(sizes, np.intp), counts)
    if entries > MOST_LISTED:
        listed = loops.lazy_list(per_loop)
    else:
        numbers = np.repeat(np.arange(1, len(per_loop) + 1), per_loop)
        listed = xr.DataArray(np.concatenate(pieces), [("sample_loop", numbers)])
    return per_loop, np.repeat(sums, counts), listed
