"""Regression on a kernel, with the noise chosen by marginal likelihood.

This is the mean of a Gaussian process (Rasmussen and Williams 2006, sections 2.2 and 5.4). The
kernel K is centred and divided by its mean diagonal, and a constant is added for the intercept.
One eigendecomposition then serves every level of noise and every target.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

# The prior variance of the intercept, next to a signal variance of 1.
INTERCEPT_VARIANCE = 100.0
# The noise variances that are tried: 10⁻¹¹ to 10, in quarter decades.
NOISES = 10.0 ** np.arange(-11, 1.1, 0.25)


class KernelFit(NamedTuple):
    """A regression whose prediction is ``k(x, library) @ duals + intercepts``.

    Attributes
    ----------
    duals, intercepts : ndarray
        With a column for each column of y.
    noise : float
        The chosen noise variance, as a share of the signal's.
    cost : float
        The negative log marginal likelihood, up to a constant.
    held_out : ndarray
        The prediction for each training spectrum from a fit without its group.
    """

    duals: np.ndarray
    intercepts: np.ndarray
    noise: float
    cost: float
    held_out: np.ndarray


def choose_noise(
    eigenvalues: np.ndarray, squares: np.ndarray, count: int, unexplained: float = 0.0
) -> tuple[float, float]:
    """Return the noise with the highest marginal likelihood, and its cost.

    `squares` are the squared projections of centred y on the eigenvectors. Of the `count`
    eigenvalues, those that are not given are 0, and `unexplained` is what y has along them.
    """
    variances = eigenvalues + NOISES[:, None]
    misfit = np.sum(squares / variances, axis=1) + unexplained / NOISES
    log_determinant = np.log(variances).sum(axis=1) + (count - len(eigenvalues)) * np.log(NOISES)
    # The variance of the signal is set to its best value, misfit / count.
    costs = (count * np.log(np.maximum(misfit, np.finfo(float).tiny)) + log_determinant) / 2
    best = int(np.argmin(costs))
    return float(NOISES[best]), float(costs[best])


def rows_by_group_size(groups: np.ndarray) -> Iterator[np.ndarray]:
    """Yield tables of rows, with a line for each group of one size, to treat those together."""
    order = np.argsort(groups, kind="stable")
    _, starts, sizes = np.unique(groups[order], return_index=True, return_counts=True)
    for size in np.unique(sizes):
        yield order[starts[sizes == size, None] + np.arange(size)]


class DecomposedKernel:
    """The eigendecomposition of a centred and scaled kernel. The given matrix is overwritten."""

    def __init__(self, kernel: np.ndarray) -> None:
        count = len(kernel)
        self.column_means = kernel.mean(axis=0)
        kernel -= self.column_means
        kernel -= kernel.mean(axis=1, keepdims=True)
        # Identical spectra give a kernel of zeros, which then predicts the mean.
        self.scale = float(np.trace(kernel)) / count or 1.0
        kernel /= self.scale

        # The constant vector has the eigenvalue 0. Moving that to −1 sorts it first, where it is
        # given the intercept's variance without costing the small eigenvalues any digits.
        kernel -= 1 / count
        eigenvalues, self.vectors = np.linalg.eigh(kernel)
        self.eigenvalues = np.maximum(eigenvalues, 0)
        self.eigenvalues[0] = INTERCEPT_VARIANCE * count

    def fit(self, y: np.ndarray, groups: np.ndarray) -> KernelFit:
        """Fit the columns of y, which share one noise, and leave out each group in turn."""
        y_mean = y.mean(axis=0)
        projections = self.vectors.T @ (y - y_mean)
        noise, cost = choose_noise(self.eigenvalues, np.sum(projections**2, axis=1), len(y))

        # With Q = (K + noise I)⁻¹, the dual coefficients are Qy.
        inverses = 1 / (self.eigenvalues + noise)
        duals = self.vectors @ (inverses[:, None] * projections)

        # The held-out residuals of a group g are Q[g, g]⁻¹ (Qy)[g].
        residuals, roots = np.empty_like(y), self.vectors * np.sqrt(inverses)
        for rows in rows_by_group_size(groups):
            block = roots[rows]
            residuals[rows] = np.linalg.solve(block @ block.mT, duals[rows])

        duals, intercepts = self.for_plain_kernel(duals)
        return KernelFit(duals, y_mean + intercepts, noise, cost, y - residuals)

    def for_plain_kernel(self, duals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fold the centring and scaling of the kernel into its coefficients and an intercept."""
        duals = (duals - duals.mean(axis=0)) / self.scale
        return duals, -self.column_means @ duals
