"""All that a fitted model knows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from .._analysis.outliers import GrossRule
from .._model.axis import Axis
from .._transforms.step import Step
from .local import Local
from .model_input import ModelInput
from .projection import Projection


@dataclass(frozen=True, eq=False)
class State:
    """The arrays along bands hold only `bands` of `axis`, which is where `steps` end.

    LOCAL has a `library` and `k`; its PLS model, of all spectra, gives only T² and Q.
    """

    name: str | None
    attrs: dict[str, str]
    input: ModelInput
    components: tuple[int, int]
    mean: np.ndarray
    y_mean: float
    rotations: np.ndarray
    loadings: np.ndarray
    y_loadings: np.ndarray
    score_sd: np.ndarray
    vip: np.ndarray
    margin: float
    rule: GrossRule
    k: int | None
    library: np.ndarray | None
    cv: xr.Dataset

    @property
    def steps(self) -> tuple[Step, ...]:
        return self.input.steps

    @property
    def axis(self) -> Axis:
        return self.input.axis

    @property
    def bands(self) -> np.ndarray:
        return self.input.bands

    @property
    def percent(self) -> bool:
        return self.input.facts.units == "%"

    @property
    def coefficients(self) -> np.ndarray:
        return self.y_loadings @ self.rotations

    @property
    def intercept(self) -> float:
        return float(self.y_mean - self.mean @ self.coefficients)

    @cached_property
    def projection(self) -> Projection:
        parts = self.rotations, self.loadings, self.y_loadings, self.score_sd
        return Projection(self.mean, self.y_mean, *parts)

    @cached_property
    def local(self) -> Local | None:
        if self.library is None or self.k is None:
            return None
        return Local(self.library, self.cv["observed"].values, self.k, *self.components)

    def on_all_bands(self, values: np.ndarray) -> np.ndarray:
        """With NaN for the bands that the library lacked."""
        out = np.full((*values.shape[:-1], len(self.axis)), np.nan, values.dtype)
        out[..., self.bands] = values
        return out
