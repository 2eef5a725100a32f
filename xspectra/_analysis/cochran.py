"""Cochran's C test for outlying replicates."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from .. import _checks
from .._engine.progress import progress
from .._plot.annotations import Axes
from .._space.components import fit_components
from .._space.grid import SampleGrid
from .._space.per_spectrum import group_numbers, per_spectrum
from .._space.positions import abridged, read_only
from .._space.samples import Samples
from .._space.ties import first_largest


@dataclass(frozen=True, eq=False, repr=False)
class ReplicateTest:
    """The outcome of ``.spec.cochran_test``.

    Attributes
    ----------
    outliers : numpy.ndarray
        Flat positions of the spectra that the test removed, ascending.
    excluded : numpy.ndarray
        Positions of the spectra that were left out for a missing value.
    details : xarray.Dataset
        Along ``round``: the ``group`` with the largest variance, its ``statistic`` C, the
        ``critical`` value, the number of ``groups`` compared, and how many spectra were
        ``removed``. The round that finds no outlier is the last.

    Examples
    --------
    >>> import xspectra as xs
    >>> scans = xs.spectra([[1.0], [1.1], [2.0], [2.1], [3.0], [9.0], [4.0], [4.1]], [1100])
    >>> scans.spec.cochran_test([0, 0, 1, 1, 2, 2, 3, 3])
    <ReplicateTest of 2 rounds>
      outliers  2 [4, 5]
      excluded  0 []
    """

    outliers: np.ndarray
    excluded: np.ndarray
    details: xr.Dataset
    _summary: str
    _summaries: np.ndarray  # for each flat position; NaN if excluded
    _groups: np.ndarray  # the user's label for each flat position
    _grid: SampleGrid

    @cached_property
    def kept(self) -> xr.DataArray:
        """The usable spectra that are no outliers, along ``sample``; lazy if the input was."""
        dropped = np.concatenate([self.outliers, self.excluded])
        return self._grid.spectra_at(np.delete(np.arange(self._grid.size), dropped))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the replicates by group, with the outliers marked. Needs matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; by default a new figure.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import xspectra as xs
        >>> scans = xs.spectra([[1.0], [1.1], [2.0], [2.1], [3.0], [9.0]], [1100])
        >>> ax = scans.spec.cochran_test([0, 0, 1, 1, 2, 2]).plot()
        """
        from .._plot.replicates import plot_replicates

        return plot_replicates(ax, self._summary, self._summaries, self._groups, self.outliers)

    def __repr__(self) -> str:
        rounds = self.details.sizes["round"]
        return (
            f"<ReplicateTest of {rounds} round{'s' * (rounds != 1)}>\n"
            f"  outliers  {abridged(self.outliers)}\n  excluded  {abridged(self.excluded)}"
        )


class CochranMethods:
    _obj: xr.DataArray

    def cochran_test(
        self,
        group: str | ArrayLike,
        *,
        summary: Literal["sum", "mean", "pc1", "pc2"] = "sum",
        alpha: float = 0.05,
        remove: Literal["replicate", "group"] = "replicate",
        dim: Hashable | None = None,
    ) -> ReplicateTest:
        """Find replicate scans that disagree with their group, by Cochran's C test.

        C is the largest variance within a group, divided by the sum over all groups. While it is
        above its critical value, spectra are removed from that group and the test is repeated.

        Parameters
        ----------
        group : str or array_like
            A coordinate's name, or a label for each spectrum. Replicates share a label.
        summary : {"sum", "mean", "pc1", "pc2"}
            The number that stands for a spectrum: its sum or mean over the bands, or a score.
        alpha : float
            The chance of flagging a group when all have the same variance.
        remove : {"replicate", "group"}
            The replicate farthest from its group's median (both, of a pair), or the whole group.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        ReplicateTest

        References
        ----------
        't Lam, R. U. E. (2010). Scrutiny of variance results for outliers: Cochran's test
        optimized. Analytica Chimica Acta 659, 68–84.

        Examples
        --------
        >>> import numpy as np, xspectra as xs
        >>> values = np.random.default_rng(0).normal(0.5, 0.001, (30, 20))
        >>> values[13] += 0.05
        >>> scans = xs.spectra(values, range(1100, 1120), coords={"core": np.arange(30) // 3})
        >>> result = scans.spec.cochran_test("core")
        >>> result.outliers, result.kept.shape
        (array([13]), (29, 20))
        """
        grid = SampleGrid.of(self._obj, dim)
        _checks.choice("summary", summary, "sum", "mean", "pc1", "pc2")
        _checks.choice("remove", remove, "replicate", "group")
        alpha = _checks.number("alpha", alpha, 0, 1)
        labels = per_spectrum(grid, "group", group)
        samples = Samples.of(grid)
        usable = labels[samples.positions]
        groups = group_numbers(usable)
        if (replicated := np.count_nonzero(np.bincount(groups) > 1)) < 2:
            raise ValueError(
                f"group must give at least 2 groups of two or more usable spectra, but gives "
                f"{replicated}; replicates of one sample need the same label."
            )
        values = _summaries(samples, summary)
        outlying, rounds = _rounds(values, groups, alpha, remove == "group")
        members, *columns = map(np.array, zip(*rounds, strict=True))
        names = ("group", "statistic", "critical", "groups", "removed")
        table = zip(names, (usable[members], *columns), strict=True)
        return ReplicateTest(
            read_only(samples.positions[outlying]),
            read_only(samples.excluded),
            xr.Dataset(
                {name: ("round", column) for name, column in table},
                {"round": np.arange(1, len(rounds) + 1)},
            ),
            summary,
            grid.spread(values, samples.positions, np.nan).ravel(),
            labels,
            grid,
        )


def _summaries(samples: Samples, summary: str) -> np.ndarray:
    points = samples.points
    if summary in ("sum", "mean"):
        sums = points.map(partial(np.add.reduce, axis=1), "cochran_test")
        return sums if summary == "sum" else sums / points.width
    count = int(summary[-1])
    pca = fit_components(points, min(count, points.width), samples.precision)
    if pca.rank < count:
        raise ValueError(f"summary={summary!r}, but that component has no variance; use 'sum'.")
    return pca.project(points, count, standardise=False).matrix("Scores")[:, -1]


def _rounds(
    values: np.ndarray, groups: np.ndarray, alpha: float, whole_group: bool
) -> tuple[np.ndarray, list[tuple[Any, ...]]]:
    """Which rows are outliers, and for each round (a member, C, critical, groups, removed)."""
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    edges = np.append(0, np.cumsum(sizes))
    # Measured from a member, identical replicates have a variance of exactly 0.
    values = values - values[order[edges[:-1]]][groups]
    deviations = values - (np.bincount(groups, values) / sizes)[groups]
    variances = np.bincount(groups, deviations**2) / np.maximum(sizes - 1, 1)
    sizes[sizes < 2] = 0

    outlying, rounds = np.zeros(len(values), bool), []
    with progress("cochran_test") as report:
        while (count := int(np.count_nonzero(sizes))) > 1:
            worst = first_largest(variances) if variances.any() else int(np.argmax(sizes > 0))
            statistic = variances[worst] / (variances.sum() or 1)
            critical = _critical_value(count, sizes.sum() / count, alpha)
            rows = order[edges[worst] : edges[worst + 1]]
            rows = rows[~outlying[rows]]
            if statistic <= critical:
                rounds.append((rows[0], statistic, critical, count, 0))
                break
            removed = rows
            if not whole_group and len(rows) > 2:
                removed = rows[[first_largest(np.abs(values[rows] - np.median(values[rows])))]]
            rounds.append((rows[0], statistic, critical, count, len(removed)))
            outlying[removed] = True
            left = values[rows[~outlying[rows]]]
            sizes[worst] = len(left)
            variances[worst] = np.var(left - left[0], ddof=1) if len(left) else 0
            report(critical / statistic, 1)
    return outlying, rounds


def _critical_value(groups: int, size: float, alpha: float) -> float:
    """1 / (1 + (N − 1) / F) is the quantile of a beta distribution, exact for tiny α / N."""
    from scipy.special import betainccinv

    return float(betainccinv((size - 1) / 2, (groups - 1) * (size - 1) / 2, alpha / groups))
