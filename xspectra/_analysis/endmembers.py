"""The purest spectra of a scene, by N-FINDR."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

from .. import _checks as check
from .._advice import argument, named
from .._model.record import copy_state
from .._space.components import fit_components
from .._space.grid import SampleGrid
from .._space.samples import Samples

# The search ends in a local optimum, so it starts from both ends of this many components.
_STARTING_COMPONENTS = 3
# A change of vertex must enlarge the simplex by more than rounding could.
_GAIN = 1 + 1e-9


class EndmemberMethods:
    _obj: xr.DataArray

    def endmembers(self, k: int, *, dim: Hashable | None = None) -> xr.DataArray:
        """Find the `k` purest spectra, as endmembers for `unmix`.

        Mixtures of k materials fill a simplex whose corners are the pure ones. N-FINDR looks for
        the k spectra that span the largest simplex in the first k − 1 principal components. It
        favours extremes, so mask clouds and faulty pixels, and drop noisy bands, beforehand.

        A lazy cube is read at once, in streaming passes that keep k − 1 numbers for each pixel.
        Bands that no spectrum has are ignored, and so are spectra that lack any other band.

        Parameters
        ----------
        k : int
            The number of endmembers; 2 or more.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        xarray.DataArray
            The spectra along ``sample``, in memory, with their labels or their ``y`` and ``x``.
            They are ordered from dark to bright, and are the same on every run.

        References
        ----------
        Winter (1999). N-FINDR: an algorithm for fast autonomous spectral end-member determination
        in hyperspectral data. Proceedings of SPIE 3753, 266–275.

        Examples
        --------
        >>> import xspectra as xs
        >>> mixtures = xs.spectra([[0.3, 0.4], [0.1, 0.2], [0.4, 0.5], [0.2, 0.3]])
        >>> mixtures.spec.endmembers(2).sample.values
        array([1, 2])
        """
        k = check.integer(named("k"), k, 2)
        grid = SampleGrid.of(self._obj, dim)
        samples = Samples.of(grid)
        points = samples.points.held_if_small()
        if k > min(len(points), points.width + 1):
            raise ValueError(
                argument("k", k) + f" is too many endmembers for {len(points):,} usable spectra "
                f"of {points.width} bands. Lower it."
            )
        components = fit_components(points, k - 1, samples.precision)
        if components.rank < k - 1:
            raise ValueError(
                argument("k", k) + " is too many: the spectra are mixtures of only "
                f"{components.rank + 1}, so further endmembers would not be independent. Lower it."
            )
        # Standardising scales every volume alike, and keeps the arithmetic well conditioned.
        scores = components.project(points, k - 1, standardise=True).matrix("Scores")
        pure = grid.spectra_at(np.sort(samples.positions[largest_simplex(scores)])).compute()
        brightness = pure.variable.isel({grid.located.dim: samples.bands}).mean([grid.located.dim])
        pure = pure.isel(sample=np.argsort(brightness.values, kind="stable"))
        copy_state(grid.array, pure)
        return pure


def largest_simplex(scores: np.ndarray) -> np.ndarray:
    """Return the rows of `scores` that span the largest simplex found from a few fixed starts."""
    leading = scores[:, :_STARTING_COMPONENTS]
    starts = dict.fromkeys([*leading.argmax(axis=0), *leading.argmin(axis=0)])
    simplices = [_improved(scores, _grown(scores, first)) for first in starts]
    log_volumes = [np.linalg.slogdet(_with_ones(scores[rows]))[1] for rows in simplices]
    return simplices[int(np.argmax(log_volumes))]


def _grown(scores: np.ndarray, first: int) -> np.ndarray:
    """Build a simplex from one row, adding the row farthest from the span of those so far."""
    rows, origin = [first], scores[first]
    squares = np.einsum("ij,ij->i", scores, scores) - 2 * (scores @ origin) + origin @ origin
    for _ in range(scores.shape[1]):
        rows.append(int(squares.argmax()))
        # Take the direction that the new vertex adds out of every squared distance.
        direction = np.linalg.qr((scores[rows[1:]] - origin).T)[0][:, -1]
        squares -= (scores @ direction - origin @ direction) ** 2
    return np.array(rows)


def _improved(scores: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Replace each vertex in turn by the row that enlarges the simplex most, until none does."""
    has_changed = True
    while has_changed:
        has_changed = False
        for vertex in range(len(rows)):
            # By Cramer's rule, the volume changes by the size of a row's barycentric coordinate.
            weights = np.linalg.inv(_with_ones(scores[rows]))[:, vertex]
            gains = np.abs(scores @ weights[1:] + weights[0])
            best = gains.argmax()
            if gains[best] > _GAIN * gains[rows[vertex]]:
                rows[vertex], has_changed = best, True
    return rows


def _with_ones(vertices: np.ndarray) -> np.ndarray:
    """Return the matrix whose determinant is proportional to the simplex' volume."""
    return np.column_stack([np.ones(len(vertices)), vertices])
