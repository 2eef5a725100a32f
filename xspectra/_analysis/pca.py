"""Principal components with the T² and Q outlier statistics."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .. import _checks
from .._kernels.pairwise import products
from .._model.matching import match_bands
from .._model.values import is_lazy
from .._recipe.comparing import Past, warn_if_not_comparable
from .._space.components import Components, checked_pc, fit_components
from .._space.grid import SampleGrid
from .._space.points import Points
from .._space.samples import Samples
from .outliers import GrossRule

# As a share of a spectrum's squared length; a difference then still has ten digits.
_SMALLEST_Q_BY_DIFFERENCE = 1e-5

# A larger reference library fits new spectra about as well as its own, and needs no folds.
_MOST_CROSS_VALIDATED = 2000
_FOLDS = 10

_LONG_NAMES = {
    "scores": "principal component scores",
    "loadings": "principal component loadings",
    "variance_ratio": "share of the variance",
    "t2": "Hotelling's T squared",
    "q": "sum of squared residuals",
    "t2_limit": "upper limit of t2",
    "q_limit": "upper limit of q",
    "outlier": "t2 or q is over its limit",
    "gross_outlier": "far outside the spread of t2 and q",
    "excluded": "left out for a missing value",
}


class PcaMethods:
    _obj: xr.DataArray

    def pca(
        self,
        pc: float = 0.99,
        *,
        center: bool = True,
        scale: bool = False,
        reference: xr.DataArray | None = None,
        alpha: float = 0.05,
        dim: Hashable | None = None,
    ) -> xr.Dataset:
        """Principal components, and the spectra that are outliers in or off their space.

        Parameters
        ----------
        pc : int or float
            The number of components or, below 1, the share of variance that they must reach.
        center, scale : bool
            Whether to centre each band, and to scale it to unit variance.
        reference : xarray.DataArray, optional
            A library to fit the components and limits on, in place of these spectra. Its bands
            are found among theirs by wavelength. The limit of ``q`` and ``gross_outlier`` then
            come from the distances of its spectra in 10-fold cross-validation.
        alpha : float
            The share of ordinary spectra that each of the two limits is expected to flag, and
            the chance that ``gross_outlier`` flags any spectrum of an ordinary library.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        xarray.Dataset
            For each spectrum, and lazy if the input is: ``scores``, ``t2`` (squared distance
            from the centre, in standard deviations), ``q`` (squared distance from the components'
            space), ``outlier`` (either is over its limit) and ``gross_outlier``. Also
            ``loadings``, ``variance_ratio``, ``t2_limit``, ``q_limit``, and ``excluded``, which
            marks the spectra with a missing value.

        Notes
        -----
        The two limits assume normal scores, which real libraries seldom have, so ``outlier`` can
        flag a fifth of good spectra. To leave spectra out, use ``gross_outlier``, whose limit
        comes from the spread of ``t2`` and ``q`` in the library itself.

        References
        ----------
        Nomikos, P. and MacGregor, J. F. (1995). Multivariate SPC charts for monitoring batch
        processes. Technometrics 37, 41–59.

        Pomerantsev, A. L. and Rodionova, O. Ye. (2014). Concept and role of extreme objects in
        PCA/SIMCA. Journal of Chemometrics 28, 429–438.

        Examples
        --------
        >>> import numpy as np, xspectra as xs
        >>> rng = np.random.default_rng(0)
        >>> values = rng.random((60, 2)) @ rng.random((2, 30)) + rng.normal(0, 0.001, (60, 30))
        >>> values[17, 4] += 0.1
        >>> found = xs.spectra(values, range(1100, 1130)).spec.pca(2, alpha=0.001)
        >>> np.flatnonzero(found.outlier)
        array([17])
        """
        grid, pc = SampleGrid.of(self._obj, dim), checked_pc(pc)
        center, scale = _checks.flag("center", center), _checks.flag("scale", scale)
        alpha = _checks.number("alpha", alpha, 0, 1)
        _checks.unused_dim("component", self._obj.dims)
        if reference is None:
            samples = library = Samples.of(grid)
        else:
            samples, library = _on_shared_bands(grid, reference)
        points = library.points.held_if_small()
        model = fit_components(
            points, pc, library.precision, center=center, scale=scale, allow_float32=True
        )
        if not model.rank:
            raise ValueError("The spectra are all the same, so they have no principal components.")
        count = model.count(pc)

        # Project the spectra.
        loadings = np.ascontiguousarray(model.loadings[:count])
        step = partial(_statistics, model.offset, model.divisor, loadings, model.sd[:count])
        values = samples.on_grid(samples.points.then(step, count + 2))
        t2, q = values[..., -2], values[..., -1]

        # Set the limits. New spectra are judged by the distances of the reference's.
        t2_limit = _t2_limit(len(library), count, alpha, center, new=reference is not None)
        q_limit = _q_limit(model, count, alpha, samples.precision / library.precision)
        of_library = values
        if reference is not None and len(library) > _MOST_CROSS_VALIDATED:
            of_library = library.points.then(step, count + 2).matrix()
        elif reference is not None:
            of_library = _held_out_distances(points, count, library.precision, center, scale)
            if count < model.rank:
                q_limit = max(q_limit, _limit_from_moments(of_library[:, 1], alpha))
        # Where the components leave a distance no freedom, its spread is only rounding.
        varies = count < len(library) - center, count < model.rank
        gross = _gross_outliers(t2, q, of_library[..., -2:], varies, alpha)

        on_all_bands = np.full((count, len(grid.located.axis)), np.nan, grid.dtype)
        on_all_bands[:, samples.bands] = loadings
        excluded = grid.spread(np.zeros(len(samples), bool), samples.positions, True)
        variables: dict[str, tuple[Any, Any]] = {
            "scores": ((*grid.dims, "component"), values[..., :count]),
            "loadings": (("component", grid.located.dim), on_all_bands),
            "variance_ratio": ("component", model.variance_ratio[:count]),
            "t2": (grid.dims, t2),
            "q": (grid.dims, q),
            "t2_limit": ((), t2_limit),
            "q_limit": ((), q_limit),
            "outlier": (grid.dims, (t2 > t2_limit) | (q > q_limit)),
            "gross_outlier": (grid.dims, gross),
            "excluded": (grid.dims, excluded),
        }
        named = {name: (*one, {"long_name": _LONG_NAMES[name]}) for name, one in variables.items()}
        components = {"component": np.arange(1, count + 1)}
        return grid.labelled(xr.Dataset(named, components, {"alpha": alpha}))


def _on_shared_bands(grid: SampleGrid, reference: Any) -> tuple[Samples, Samples]:
    """Return the spectra and the reference, on the bands in which both have values."""
    if not isinstance(reference, xr.DataArray):
        raise TypeError(
            f"reference must be a DataArray of spectra, got {type(reference).__name__}; "
            "build one with xs.spectra."
        )
    dim = grid.located.dim
    library = Samples.of(SampleGrid.of(reference, dim if dim in reference.dims else None))
    warn_if_not_comparable(Past.of(grid.array), Past.of(library.grid.array), "reference")
    wanted, available = library.grid.located.axis, grid.located.axis
    if wanted.is_bare or available.is_bare:
        if len(wanted) != len(available):
            raise ValueError(
                f"reference has {len(wanted)} bands, but the spectra have {len(available)}. Give "
                "both the same bands, or label the bands of both with their wavelengths."
            )
        ours = library.bands
    else:
        ours = match_bands(wanted, available)[library.bands]
    if (ours < 0).any():
        raise ValueError(
            f"reference has {wanted}, of which these spectra ({available}) lack "
            f"{np.count_nonzero(ours < 0)}; put both on one axis with .spec.resample."
        )
    samples = Samples.of(grid, bands=ours)
    if len(samples.bands) < len(ours):
        library = Samples.of(library.grid, bands=library.bands[np.isin(ours, samples.bands)])
    return samples, library


def _held_out_distances(
    points: Points, count: int, precision: float, center: bool, scale: bool
) -> np.ndarray:
    """Return each spectrum's T² and Q under a PCA of the other folds.

    A PCA lies closer to its own spectra than to new ones, and much closer if they are few.
    """
    distances, folds = np.empty((len(points), 2)), np.arange(len(points)) % _FOLDS
    for fold in np.unique(folds):
        others = points.subset(folds != fold)
        if len(others) < 2:  # one spectrum has no components
            others = points
        model = fit_components(
            others, min(count, len(others)), precision, center=center, scale=scale
        )
        kept = max(1, min(count, model.rank))
        sd = np.maximum(model.sd[:kept], model.noise)
        loadings = np.ascontiguousarray(model.loadings[:kept])
        held_out = points.take(folds == fold)
        statistics = _statistics(model.offset, model.divisor, loadings, sd, held_out)
        distances[folds == fold] = statistics[:, -2:]
    return distances


def _limit_from_moments(distances: np.ndarray, alpha: float) -> float:
    """Return the upper `alpha` quantile of the scaled χ² with their mean and variance."""
    from scipy.special import chdtri

    mean, variance = distances.mean(), distances.var(ddof=1)
    return (
        float(variance / (2 * mean) * chdtri(2 * mean**2 / variance, alpha)) if variance else mean
    )


def _statistics(
    offset: np.ndarray, divisor: np.ndarray, loadings: np.ndarray, sd: np.ndarray, tile: np.ndarray
) -> np.ndarray:
    """Return a row for each spectrum: its scores, then T², then Q."""
    tile -= offset
    if (divisor != 1).any():
        tile /= divisor
    out = np.empty((len(tile), len(sd) + 2))
    out[:, :-2] = scores = products(tile, loadings)
    out[:, -2] = np.vecdot(scores**2, sd**-2)

    # Q is the squared length less that of the scores, unless that difference loses its digits.
    total = np.vecdot(tile, tile)
    q = total - np.vecdot(scores, scores)
    if (small := np.flatnonzero(q < _SMALLEST_Q_BY_DIFFERENCE * total)).size:
        residuals = tile[small] - products(scores[small], loadings.T)
        q[small] = np.vecdot(residuals, residuals)
    out[:, -1] = q
    return out


def _gross_outliers(t2: Any, q: Any, fitted: Any, varies: tuple[bool, bool], alpha: float) -> Any:
    """Flag gross outliers, lazily if the distances are lazy.

    `fitted` has the library's T² and Q along its last axis.
    """
    moments = np.stack([_moments(fitted[..., 0]), _moments(fitted[..., 1])], axis=1)
    flags = partial(_gross_flags, varies, alpha)
    if not is_lazy(t2):
        return flags(t2, q, moments)
    import dask.array as da

    grid = tuple(range(t2.ndim))
    whole = da.asarray(moments).rechunk(-1), (t2.ndim, t2.ndim + 1)
    meta = np.empty((0,) * t2.ndim, bool)
    return da.blockwise(flags, grid, t2, grid, q, grid, *whole, concatenate=True, meta=meta)


def _moments(distances: Any) -> Any:
    """Return the count, mean and variance of the distances that are not NaN."""
    distances = distances.astype(np.float64)
    usable = ~np.isnan(distances)
    count = usable.sum()
    mean = np.where(usable, distances, 0).sum() / count
    squares = np.square(np.where(usable, distances - mean, 0)).sum()
    return np.stack([count, mean, squares / (count - 1)])


def _gross_flags(
    varies: tuple[bool, bool], alpha: float, t2: np.ndarray, q: np.ndarray, moments: np.ndarray
) -> np.ndarray:
    of_t2, of_q = (moments[1:] * varies).T
    rule = GrossRule.from_moments(int(moments[0, 0]), tuple(of_t2), tuple(of_q), alpha)
    return rule.flags(t2, q)


def _t2_limit(n: int, count: int, alpha: float, center: bool, *, new: bool) -> float:
    """T² follows an F distribution for new spectra, and a beta one for those that were fitted."""
    from scipy.special import betainccinv, fdtri

    free = n - center
    if new:
        spread = (n - 1) * (1 + center / n) * count / (free - count + 1)
        return float(spread * fdtri(count, free - count + 1, 1 - alpha))
    if free == count:  # the components fit every spectrum, and all have the same T²
        return np.inf
    return float((n - 1) * free / n * betainccinv(count / 2, (free - count) / 2, alpha))


def _q_limit(model: Components, count: int, alpha: float, coarser: float) -> float:
    """Return the limit of Box's scaled χ², whose moments follow from the unused components."""
    from scipy.special import chdtri

    unused = model.sd[count:] ** 2
    rounding = len(model.offset) * (model.noise * max(1, coarser)) ** 2
    if count >= model.rank:
        return rounding
    size = np.sum(unused**2) / unused.sum()
    return max(rounding, float(size * chdtri(unused.sum() / size, alpha)))
