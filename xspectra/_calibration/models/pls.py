"""Partial least squares regression of one property."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from ..._advice import named
from ..._engine.driver import Stage
from ..._space.pls import Pls
from ..cross_products import PlsFolds, fit_all
from ..projection import Projection
from ..training import TrainingSet
from .protocol import Choice, FittedModel, Groups, HeldOut, Loss, Model, Trials

# The default is the fewest components whose error is within this factor of the lowest.
_TOLERANCE = 1.02

_ARRAYS = {
    "mean": (("band",), "mean of the preprocessed spectra"),
    "y_mean": (("target",), "mean of what is predicted"),
    "weights": (("component", "band"), "PLS weights"),
    "rotations": (("component", "band"), "weights that give the scores of centred spectra"),
    "loadings": (("component", "band"), "PLS loadings of the spectra"),
    "y_loadings": (("component", "target"), "PLS loadings of what is predicted"),
    "score_sd": (("component",), "standard deviation of the scores"),
}


@dataclass(frozen=True)
class PlsRegression(Model):
    """PLS1 on centred, unscaled spectra.

    Attributes
    ----------
    components : int, optional
        The number of components. By default cross-validation chooses it.
    max_components : int
        The most to try.
    is_fold : bool
        Whether to fit exactly `max_components`, even if the later ones are all zeros.
    """

    components: int | None = None
    max_components: int = 20
    is_fold: bool = False

    def _wrap(self, pls: Pls) -> "FittedPls":
        return FittedPls(pls)

    def _most_components(self, training: TrainingSet) -> int:
        wanted = max(self.max_components, self.components or 0)
        possible = min(wanted, training.width, training.least_training - 1)
        return check_components(self.components, possible)

    def _within_rank(self, pls: Pls) -> "FittedPls":
        return self._wrap(pls.first(check_components(self.components, pls.rank)))

    def fit(self, training: TrainingSet) -> "FittedPls":
        if self.is_fold:
            return self._wrap(fit_all(training, self.max_components))
        return self._within_rank(fit_all(training, self._most_components(training)))

    def fit_and_validate(self, training: TrainingSet) -> tuple["FittedPls", HeldOut]:
        folds = PlsFolds(training, self._most_components(training))
        fitted = self._within_rank(folds.model())
        return fitted, folds.held_out(type(fitted).trials_of, fitted.components)

    def for_folds(self, fitted: "FittedPls") -> Model:
        return replace(self, max_components=fitted.components, is_fold=True)

    def _fewest(self, losses: np.ndarray) -> int:
        return int(np.argmax(losses <= _TOLERANCE * losses.min())) + 1

    def choose(
        self, fitted: "FittedPls", held_out: HeldOut, training: TrainingSet, loss: Loss
    ) -> Choice:
        losses = held_out.losses(loss)
        count = self.components or self._fewest(losses)
        notes: tuple[str, ...] = ()
        stopped_at_limit = self.components is None and len(losses) == self.max_components
        if stopped_at_limit and np.argmin(losses) == len(losses) - 1 and losses[-1] > 0:
            notes = (f"The error was still falling at max_components={len(losses)}; try more.",)
        return Choice(
            self._wrap(fitted.pls.first(count)),
            held_out.outputs(count - 1),
            float(losses[count - 1] if self.components else losses.min()),
            losses,
            held_out.distances(count - 1),
            notes,
        )


def check_components(asked: int | None, possible: int, limits: str = "") -> int:
    """Return how many components are possible, after checking that they are enough."""
    if not possible:
        raise ValueError(
            "The spectra are all the same, or none of their variation goes with y, so there is "
            "nothing to fit; check the spectra and their preprocessing."
        )
    if asked is not None and asked > possible:
        raise ValueError(
            named("components")
            + f" asks for {asked}, but the spectra, bands and folds{limits} allow at most "
            f"{possible}; lower it, or leave it out."
        )
    return possible


@dataclass(frozen=True, eq=False)
class FittedPls(FittedModel):
    """A PLS model of one property, which also gives each spectrum's T² and Q."""

    kind = "pls"
    pls: Pls

    @property
    def outputs(self) -> tuple[str, ...]:
        return ("value", "t2", "q")

    @property
    def components(self) -> int:
        return len(self.pls.score_sd)

    @property
    def coefficients(self) -> np.ndarray:
        return self.pls.y_loadings[:, 0] @ self.pls.rotations

    @property
    def intercept(self) -> float:
        return float(self.pls.y_mean[0] - self.pls.mean @ self.coefficients)

    @property
    def vip(self) -> np.ndarray:
        return self.pls.vip()

    @property
    def mean_square(self) -> float:
        """The mean squared length of the spectra, as far as the components describe them."""
        pls = self.pls
        return float(pls.mean @ pls.mean + np.sum((pls.score_sd[:, None] * pls.loadings) ** 2))

    @cached_property
    def projection(self) -> Projection:
        pls = self.pls
        parts = pls.rotations, pls.loadings, pls.y_loadings[:, 0], pls.score_sd
        return Projection(pls.mean, float(pls.y_mean[0]), *parts)

    def predict(self, rows: np.ndarray, out: np.ndarray) -> None:
        self.projection(rows, out)

    def stage(self) -> Stage:
        if self.kind != "pls":
            return super().stage()
        # A last SNV is done in the loop that centres the spectra.
        return Stage(3, (self.projection,), with_snv_first=Stage(3, (self.projection, True)))

    def trials(self, rows: np.ndarray) -> Trials:
        return self.trials_of(self.pls, rows)

    @staticmethod
    def trials_of(pls: Pls, rows: np.ndarray) -> Trials:
        """Return the prediction, T² and Q for each number of components."""
        scores, distances = pls.project(rows)
        return Trials(pls.predictions(scores), distances)

    def describe(self) -> list[tuple[str, str]]:
        return [("model", f"PLS, {counted(self.components, 'component')}")]

    def _for_other_programs(self) -> dict[str, Any]:
        return {"coefficients": ("band", self.coefficients), "intercept": ((), self.intercept)}

    def to_groups(self) -> Groups:
        variables = {
            name: (dims, getattr(self.pls, name), {"long_name": text})
            for name, (dims, text) in _ARRAYS.items()
        }
        return {
            "": xr.Dataset(variables | self._for_other_programs(), attrs={"size": self.pls.size})
        }

    @classmethod
    def from_groups(cls, groups: Groups) -> Self:
        saved = groups[""]
        return cls(Pls(int(saved.attrs["size"]), **{name: saved[name].values for name in _ARRAYS}))


def counted(count: int, noun: str) -> str:
    """Write a number with its noun, in the plural if need be."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
