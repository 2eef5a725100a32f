"""Gross outliers, by limits from the data's own spread (Pomerantsev and Rodionova 2014)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

# Values that were once float32 carry errors of about this share of their size.
_FLOAT32_NOISE = 1e-6


@dataclass(frozen=True)
class GrossRule:
    """A spectrum is a gross outlier where ``t2_weight × t2 + q_weight × q > limit``."""

    t2_weight: float
    q_weight: float
    limit: float

    @classmethod
    def from_moments(
        cls, count: int, t2: tuple[float, float], q: tuple[float, float], alpha: float = 0.05
    ) -> "GrossRule":
        """Set the limit from the (mean, variance) of T² and of Q.

        `alpha` is the chance that any of `count` ordinary spectra lies beyond it. A distance that
        is 0 throughout, as Q is when all components are kept, takes no part.
        """
        from scipy.special import chdtri

        # Each distance is taken for a scaled χ², whose degrees of freedom follow from its moments.
        weights, total = [], 0
        for mean, variance in (t2, q):
            freedom = max(1, round(2 * mean**2 / variance)) if mean > 0 and variance > 0 else 0
            weights.append(freedom / mean if freedom else 0.0)
            total += freedom
        tail = -np.expm1(np.log1p(-alpha) / count)
        return cls(weights[0], weights[1], float(chdtri(float(total), tail)) if total else np.inf)

    def ratio(self, t2: Any, q: Any) -> Any:
        """Return the combined distance as a share of the limit."""
        return (self.t2_weight * t2 + self.q_weight * q) / self.limit

    def flags(self, t2: Any, q: Any) -> Any:
        """Mark the spectra beyond the limit. One whose distances are NaN is not marked."""
        return self.t2_weight * t2 + self.q_weight * q > self.limit


def rule_from_distances(
    distances: np.ndarray, mean_square: float, count: int, alpha: float = 0.05
) -> GrossRule:
    """Set the limit from a table of held-out T² and Q, in which rows of NaN are passed over.

    `mean_square` is the mean squared length of the spectra, which tells rounding from signal.
    """
    known = distances[~np.isnan(distances[:, 0])]
    t2, q = ((float(one.mean()), float(one.var(ddof=1))) for one in known.T)
    # Where the components leave nothing of the library, only more than rounding is unlike it.
    rounding = _FLOAT32_NOISE**2 * mean_square
    return GrossRule.from_moments(
        count, t2, q if q[0] > rounding else (rounding, 2 * rounding**2), alpha
    )
