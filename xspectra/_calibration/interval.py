"""Prediction intervals whose width follows the prediction, and errors that are out of line."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

# The expected error never falls below this share of the mean absolute error.
_FLOOR = 0.25
# The scale is fitted on no more errors than this.
_MOST_FITTED = 200_000
# A reference value is suspect beyond so many robust standard deviations.
_SUSPECT = 3.5
# It is reported at once beyond so many, if it lies outside the range of the other values and
# moving its decimal point would explain the error. Real libraries reach 25 within their range.
_SLIPPED = 6.0
# Beyond so many it is reported whatever the cause.
_HUGE = 30.0


@dataclass(frozen=True)
class Interval:
    """An interval about a prediction p, whose half-width is `factor` times the expected error.

    The expected absolute error is the sum of `slopes` times 1, p − `lowest`, max(p − `median`, 0)
    and max(`median` − p, 0), and is at least `floor`. The interval should hold a share `coverage`
    of the true values.
    """

    coverage: float
    factor: float
    slopes: tuple[float, ...] = (1.0, 0.0, 0.0, 0.0)
    lowest: float = 0.0
    median: float = 0.0
    floor: float = 0.0

    @classmethod
    def fit(cls, predicted: np.ndarray, errors: np.ndarray, coverage: float) -> Self:
        """Fit the interval to held-out predictions and their errors."""
        from scipy.optimize import nnls

        sizes = np.abs(errors)
        shape = cls(
            coverage, 1.0, lowest=float(predicted.min()), median=float(np.median(predicted))
        )
        # Fit the size of the errors by non-negative least squares, on terms of equal length.
        rows = slice(None, None, -(-len(errors) // _MOST_FITTED))
        terms = np.column_stack(np.broadcast_arrays(*shape._terms(predicted[rows])))
        lengths = np.linalg.norm(terms, axis=0)
        lengths[lengths == 0] = 1
        unit = sizes.max() or 1.0
        slopes = nnls(terms / lengths, sizes[rows] / unit, maxiter=1000)[0] * unit / lengths
        floor = max(_FLOOR * float(sizes.mean()), float(np.finfo(np.float32).tiny))
        return replace(shape, slopes=tuple(slopes.tolist()), floor=floor).rescaled(
            predicted, errors
        )

    def rescaled(self, predicted: np.ndarray, errors: np.ndarray) -> Self:
        """Keep the shape, and set the width so that it covers these held-out errors."""
        # A new error is as likely to take any of n + 1 ranks, which the level allows for.
        level = min(1.0, self.coverage * (len(errors) + 1) / len(errors))
        ratios = np.abs(errors) / self.expected_error(predicted)
        return replace(self, factor=float(np.quantile(ratios, level, method="higher")))

    def _terms(self, predicted: Any) -> tuple[Any, ...]:
        above = predicted - self.median
        return 1.0, predicted - self.lowest, np.maximum(above, 0), np.maximum(-above, 0)

    def expected_error(self, predicted: Any) -> Any:
        """Return the expected absolute error of predictions, which may be lazy."""
        terms = zip(self.slopes, self._terms(predicted), strict=True)
        return np.maximum(sum(slope * term for slope, term in terms), self.floor)

    def half_width(self, predicted: Any) -> Any:
        return self.factor * self.expected_error(predicted)


def suspect_values(
    observed: np.ndarray, predicted: np.ndarray, interval: Interval
) -> tuple[np.ndarray, np.ndarray]:
    """Mark the reference values that are suspect, and those among them that are grossly so."""
    errors = predicted - observed
    relative = errors / interval.expected_error(predicted)
    robust_sd = 1.4826 * np.median(np.abs(relative - np.median(relative)))
    # Errors of the size of rounding are never suspect, however unequal they are.
    is_real = np.abs(errors) > 1e-4 * observed.std()
    deviations = np.abs(relative - np.median(relative)) * is_real

    # A value that is ten or a hundred times off comes back in line when the point is moved.
    moved = np.min([np.abs(predicted - observed * 10.0**power) for power in (-3, -2, -1, 1, 2)], 0)
    looks_slipped = (moved < np.abs(errors) / 5) & (deviations > _SLIPPED * robust_sd)
    others = observed[~looks_slipped]
    looks_slipped &= (observed > 1.5 * others.max()) | (observed < others.min() / 1.5)
    spread = np.subtract(*np.percentile(observed, [75, 25]))
    is_gross = (looks_slipped | (deviations > _HUGE * robust_sd)) & (np.abs(errors) > spread)
    return deviations > _SUSPECT * robust_sd, is_gross
