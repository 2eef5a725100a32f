"""Gaussian process regression with the Matérn 5/2 kernel."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ..._engine.blas import serial_blas
from .kernel_ridge import DecomposedKernel, KernelFit
from .metrics import Metric
from .protocol import FittedModel, Groups, on_complete_rows

# The lengths that are tried, in median distances between the spectra. With the longer one, the
# model is nearly a low-order polynomial.
LENGTHS = (3.0, 27.0)

_CACHED_VALUES = 2**14
_BLOCK_ROWS = 256


def distances_between(first: np.ndarray, second: np.ndarray, squares: np.ndarray) -> np.ndarray:
    """Return the distances between two sets of points. `squares` are the squared lengths of the
    second.
    """
    distances = (-2 * first) @ second.T
    distances += squares
    distances += np.vecdot(first, first)[:, None]
    return np.sqrt(np.maximum(distances, 0, out=distances), out=distances)


def matern(distances: np.ndarray, length: float) -> np.ndarray:
    """Return the Matérn 5/2 kernel less 1: (1 + r + r²/3) exp(−r) − 1, with r = √5 d / length.

    The constant changes no prediction, and sums over values near 0 keep more digits.
    """
    kernel = np.empty_like(distances)
    step = max(1, _CACHED_VALUES // distances.shape[1])
    for start in range(0, len(distances), step):
        minus_r = distances[start : start + step] * (-np.sqrt(5) / length)
        part = np.multiply(minus_r, 1 / 3, out=kernel[start : start + step])
        part -= 1
        part *= minus_r
        part += 1
        part *= np.exp(minus_r, out=minus_r)
        part -= 1
    return kernel


class GpFit(NamedTuple):
    """One target's fit at the better of the lengths, which is in the units of the points."""

    length: float
    fit: KernelFit


def fit_gaussian_processes(
    points: np.ndarray, targets: Sequence[np.ndarray], groups: np.ndarray, lengths: Sequence[float]
) -> list[GpFit]:
    """Fit each target, with the length and the noise of highest marginal likelihood."""
    distances = distances_between(points, points, np.vecdot(points, points))
    np.fill_diagonal(distances, 0)
    apart = distances[np.tri(len(points), k=-1, dtype=bool) & (distances > 0)]
    median = float(np.median(apart)) if len(apart) else 1.0

    by_length = []
    for length in lengths:
        kernel = DecomposedKernel(matern(distances, length * median))
        by_length.append([GpFit(length * median, kernel.fit(y, groups)) for y in targets])
    return [min(fits, key=lambda one: one.fit.cost) for fits in zip(*by_length, strict=True)]


@dataclass(frozen=True, eq=False)
class FittedGp(FittedModel):
    """Gaussian processes that share one metric and one library, with a column for each.

    Attributes
    ----------
    metric : Metric
    library : ndarray
        The spectra that new ones are compared with.
    lengths, noises, intercepts : ndarray
        For each column.
    duals : ndarray
        The weight of the kernel at each library spectrum, as (spectrum, column).
    """

    kind = "gp"
    metric: Metric
    library: np.ndarray
    lengths: np.ndarray
    noises: np.ndarray
    intercepts: np.ndarray
    duals: np.ndarray

    @classmethod
    def of(cls, metric: Metric, library: np.ndarray, fits: Sequence[GpFit]) -> Self:
        """Put the fits of several targets side by side."""
        widths = [len(one.fit.intercepts) for one in fits]
        return cls(
            metric,
            library,
            np.repeat([one.length for one in fits], widths),
            np.repeat([one.fit.noise for one in fits], widths),
            np.concatenate([one.fit.intercepts for one in fits]),
            np.hstack([one.fit.duals for one in fits]),
        )

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(f"value {column}" for column in range(len(self.lengths)))

    @cached_property
    def _points(self) -> tuple[np.ndarray, np.ndarray]:
        points = self.metric.points(self.library)
        return points, np.vecdot(points, points)

    def predict(self, rows: np.ndarray, out: np.ndarray) -> None:
        with serial_blas():
            on_complete_rows(self.predict_complete, rows, out, _BLOCK_ROWS)

    def predict_complete(self, rows: np.ndarray) -> np.ndarray:
        """Return the columns for float64 spectra that lack no band."""
        distances = distances_between(self.metric.points(rows), *self._points)
        values = np.empty((len(rows), len(self.lengths)))
        for length in np.unique(self.lengths):
            columns = self.lengths == length
            values[:, columns] = matern(distances, length) @ self.duals[:, columns]
        return values + self.intercepts

    def describe(self) -> list[tuple[str, str]]:
        return [("model", f"Gaussian process, {self.metric.name}")]

    def to_groups(self) -> Groups:
        variables = {
            "library": (("spectrum", "band"), self.library),
            "lengths": ("column", self.lengths),
            "noises": ("column", self.noises),
            "intercepts": ("column", self.intercepts),
            "duals": (("spectrum", "column"), self.duals),
        }
        return {"": self.metric.to_dataset().assign(variables)}

    @classmethod
    def from_groups(cls, groups: Groups) -> Self:
        saved = groups[""]
        names = ("library", "lengths", "noises", "intercepts", "duals")
        return cls(Metric.from_dataset(saved), *(saved[name].values for name in names))
