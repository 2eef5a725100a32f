"""A linear model, which is what the ridge and PLS members of a stack add up to."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from .kernel_ridge import DecomposedKernel
from .protocol import FittedModel, Groups, on_complete_rows

_BLOCK_ROWS = 256


@dataclass(frozen=True, eq=False)
class FittedLinear(FittedModel):
    """The prediction is ``(x - mean) @ coefficients + levels``, with a column for each output."""

    kind = "linear"
    mean: np.ndarray
    coefficients: np.ndarray
    levels: np.ndarray

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(f"value {column}" for column in range(len(self.levels)))

    def predict(self, rows: np.ndarray, out: np.ndarray) -> None:
        on_complete_rows(self.predict_complete, rows, out, _BLOCK_ROWS)

    def predict_complete(self, rows: np.ndarray) -> np.ndarray:
        """Return the outputs for float64 spectra that lack no band."""
        return (rows - self.mean) @ self.coefficients + self.levels

    def describe(self) -> list[tuple[str, str]]:
        return [("model", "linear")]

    def to_groups(self) -> Groups:
        variables = {
            "mean": ("band", self.mean),
            "coefficients": (("band", "column"), self.coefficients),
            "levels": ("column", self.levels),
        }
        return {"": xr.Dataset(variables)}

    @classmethod
    def from_groups(cls, groups: Groups) -> Self:
        return cls(*(groups[""][name].values for name in ("mean", "coefficients", "levels")))


def fit_ridge(
    rows: np.ndarray, y: np.ndarray, groups: np.ndarray
) -> tuple[FittedLinear, np.ndarray]:
    """Fit ridge regression, which is the linear kernel. Also return its held-out predictions."""
    mean = rows.mean(axis=0)
    centred = rows - mean
    fit = DecomposedKernel(centred @ centred.T).fit(y, groups)
    return FittedLinear(mean, centred.T @ fit.duals, fit.intercepts), fit.held_out


def weighted_sum(models: list[FittedLinear], weights: list[float]) -> FittedLinear:
    """Add up linear models of the same bands into one."""
    mean = models[0].mean
    pairs = list(zip(models, weights, strict=True))
    coefficients = sum(weight * model.coefficients for model, weight in pairs)
    levels = sum(weight * model.predict_complete(mean[None])[0] for model, weight in pairs)
    return FittedLinear(mean, np.asarray(coefficients), np.asarray(levels))
