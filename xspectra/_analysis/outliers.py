"""Gross outliers, by limits from the data's own spread (Pomerantsev and Rodionova 2014)."""

from dataclasses import dataclass
from typing import Any

import numpy as np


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
        """From the (mean, variance) of T² and of Q over a library of `count` spectra.

        A distance that is 0 throughout, as Q is when all components are kept, takes no part.
        """
        from scipy.special import chdtri

        weights, total = [], 0
        for mean, variance in (t2, q):
            freedom = max(1, round(2 * mean**2 / variance)) if mean > 0 and variance > 0 else 0
            weights.append(freedom / mean if freedom else 0.0)
            total += freedom
        tail = -np.expm1(np.log1p(-alpha) / count)
        return cls(weights[0], weights[1], float(chdtri(float(total), tail)) if total else np.inf)

    def flags(self, t2: Any, q: Any) -> Any:
        """False where either is NaN."""
        return self.t2_weight * t2 + self.q_weight * q > self.limit
