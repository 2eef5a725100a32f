"""LOCAL: a PLS model for each spectrum, fitted on the library spectra that are most like it.

See Shenk, Westerhaus and Berzaghi (1997).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from ..._advice import Advice, argument
from ..._engine.blas import serial_blas
from ..._engine.progress import progress
from ..._engine.threads import thread_map
from ..._kernels.prediction import local_fits
from ..._space.correlated import MostCorrelated
from ..cross_products import fit_all
from ..training import TrainingSet
from .pls import PlsRegression, check_components
from .protocol import Choice, FittedModel, Groups, HeldOut, Loss, Model, Trials

_DEFAULT_COMPONENTS = (3, 15)
_BATCH_ROWS = 256
_MOST_SIMILARITIES = 2**22


@dataclass(frozen=True)
class Local(Model):
    """LOCAL with `k` neighbours, averaging the predictions of a range of `components`."""

    k: int
    components: tuple[int, int] | None
    max_components: int
    is_fold: bool = False

    def fit(self, training: TrainingSet) -> "FittedLocal":
        if self.is_fold and self.components:
            k = min(self.k, len(training))
            return FittedLocal(training.matrix(), training.y[:, 0], k, *self.components)
        if self.k > len(training):
            raise ValueError(
                Advice(
                    f"k={self.k} exceeds the {len(training)} usable spectra; lower k, or use ",
                    f"LOCAL's {self.k} neighbours exceed the {len(training)} usable spectra; use ",
                )
                + argument("method", "pls")
                + ", which suits small libraries."
            )
        # The highest number of components must be possible for the neighbours and for the library.
        asked = self.components[1] if self.components else None
        wanted = asked or min(_DEFAULT_COMPONENTS[1], self.max_components)
        high = min(wanted, training.width, min(training.least_training, self.k) - 1)
        high = check_components(asked, high, " and k")
        high = check_components(asked, fit_all(training, high).rank, " and k")
        low = self.components[0] if self.components else min(_DEFAULT_COMPONENTS[0], high)
        library = training.matrix().astype(training.dtype, copy=False)
        return FittedLocal(library, training.y[:, 0], self.k, low, high)

    def fit_and_validate(self, training: TrainingSet) -> tuple["FittedLocal", HeldOut]:
        fitted = self.fit(training)
        # One library serves every fold, with the fold's own spectra hidden from the search.
        in_folds = replace(fitted, k=min(self.k, training.least_training))
        rows, held_out = np.arange(len(training)), HeldOut(training.folds)
        held_out.store(
            rows, Trials(in_folds.all_predictions(fitted.library, training.folds)[..., None])
        )
        return fitted, held_out

    def for_folds(self, fitted: "FittedLocal") -> Model:
        return replace(self, components=fitted.components, is_fold=True)

    def choose(
        self, fitted: "FittedLocal", held_out: HeldOut, training: TrainingSet, loss: Loss
    ) -> Choice:
        # The last trial is the weighted mean, and the others are the numbers of components.
        losses = held_out.losses(loss)
        return Choice(fitted, held_out.outputs(-1), float(losses[-1]), losses[:-1])

    def flag_model(self, fitted: "FittedLocal") -> Model:
        return PlsRegression(fitted.high, fitted.high)


@dataclass(frozen=True, eq=False)
class FittedLocal(FittedModel):
    """The library with its property, the number of neighbours, and the range of components."""

    kind = "local"
    library: np.ndarray
    y: np.ndarray
    k: int
    low: int
    high: int

    @property
    def outputs(self) -> tuple[str, ...]:
        return ("value",)

    @property
    def components(self) -> tuple[int, int]:
        return self.low, self.high

    @cached_property
    def _search(self) -> MostCorrelated:
        return MostCorrelated(self.library, self.k)

    def predict(self, rows: np.ndarray, out: np.ndarray) -> None:
        # A flat spectrum correlates with nothing, and so gives NaN too.
        is_usable = np.isfinite(rows).all(axis=1) & (rows != rows[:, :1]).any(axis=1)
        out[:] = np.nan
        usable = rows if is_usable.all() else rows[is_usable]
        out[is_usable, 0] = self.all_predictions(usable)[:, -1]

    def trials(self, rows: np.ndarray) -> Trials:
        return Trials(self.all_predictions(rows)[..., None])

    def all_predictions(self, spectra: np.ndarray, folds: np.ndarray | None = None) -> np.ndarray:
        """Predict with each number of components, and in a last column with their weighted mean.

        With `folds`, the spectra are the library's own, and each is predicted from other folds.
        """
        search, y = self._search, np.array(self.y, np.float64)
        out = np.empty((len(spectra), self.high + 1))
        size = int(np.clip(_MOST_SIMILARITIES // len(self.library), 8, _BATCH_ROWS))
        starts = range(0, len(spectra), size)

        def predict_batch(start: int) -> None:
            rows = slice(start, start + size)
            x = np.ascontiguousarray(spectra[rows], np.float64)
            hidden = None if folds is None else (folds[rows], folds)
            out[rows] = self._fit_each(x, search.library, y, search.find(x, hidden))
            report(start, len(spectra))

        with serial_blas(), progress("LOCAL") as report:
            thread_map(predict_batch, starts)
        return out

    def _fit_each(
        self, x: np.ndarray, library: np.ndarray, y: np.ndarray, neighbours: np.ndarray
    ) -> np.ndarray:
        predictions, inverse_weights = np.empty((2, len(x), self.high))
        heights = (self.k + -self.k % 4, self.high, self.high, self.high, 4)
        scratch = tuple(np.zeros((height, x.shape[1])) for height in heights)
        local_fits(x, library, y, neighbours, predictions, inverse_weights, scratch)
        # A residual of 0 takes all the weight. If the neighbours allow too few components, the
        # weights are equal and the last prediction stands in every column.
        weights = 1 / np.clip(inverse_weights[:, self.low - 1 :], 1e-150, 1e150)
        mean = np.average(predictions[:, self.low - 1 :], axis=1, weights=weights)
        return np.column_stack([predictions, mean])

    def describe(self) -> list[tuple[str, str]]:
        return [("model", f"LOCAL, {self.k} neighbours, {self.low} to {self.high} components")]

    def to_groups(self) -> Groups:
        variables = {
            "library": (("spectrum", "band"), self.library, {"long_name": "preprocessed spectra"}),
            "y": ("spectrum", self.y, {"long_name": "their property"}),
        }
        return {"": xr.Dataset(variables, attrs={"k": self.k, "low": self.low, "high": self.high})}

    @classmethod
    def from_groups(cls, groups: Groups) -> Self:
        saved = groups[""]
        settings = (int(saved.attrs[name]) for name in ("k", "low", "high"))
        return cls(saved["library"].values, saved["y"].values, *settings)
