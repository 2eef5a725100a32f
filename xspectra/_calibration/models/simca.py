"""DD-SIMCA: a PCA of each class, and a limit on each spectrum's distance from it.

See Pomerantsev and Rodionova (2014). The limits come from held-out distances, since the spectra
that a PCA was fitted on lie closer to it than new ones do.
"""

from dataclasses import astuple, dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from ..._advice import named
from ..._analysis.outliers import GrossRule, rule_from_distances
from ..._engine.blas import serial_blas
from ..._space.components import fit_components
from ..._space.points import Points
from ..._space.samples import precision_of
from ..training import TrainingSet
from .protocol import Choice, FittedModel, Groups, HeldOut, Loss, Model, Trials, on_complete_rows

# By default a class keeps the components that hold this share of its variance.
_VARIANCE = 0.99
_TILE_VALUES = 2**16


class ClassPca(NamedTuple):
    """The principal components of one class, with the sd of each one's scores."""

    mean: np.ndarray
    loadings: np.ndarray
    sd: np.ndarray

    def distances(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return T², the squared distance within the components, and Q, that from them."""
        centred = rows - self.mean
        scores = centred @ self.loadings.T
        centred -= scores @ self.loadings
        return scores**2 @ self.sd**-2, np.vecdot(centred, centred)


@dataclass(frozen=True)
class Simca(Model):
    """DD-SIMCA, which wrongly rejects a share `alpha` of each class's own spectra.

    `counts` fixes the components of each class, so that the folds have those of the whole model.
    """

    components: int | None
    max_components: int
    alpha: float
    counts: tuple[int, ...] | None = None

    def fit(self, training: TrainingSet) -> "FittedSimca":
        classes = range(training.y.shape[1])
        return FittedSimca(tuple(self._fit_class(training, code) for code in classes))

    def _fit_class(self, training: TrainingSet, code: int) -> ClassPca:
        rows = training.subset(training.y[:, code] > 0).matrix()
        asked = self.components if self.counts is None else self.counts[code]
        points = Points.of(rows)
        pc = _VARIANCE if asked is None else min(asked, *rows.shape)
        pca = fit_components(points, pc, precision_of(training.dtype))
        if not pca.rank:
            raise ValueError("All the spectra of one class are the same, so SIMCA cannot fit it.")
        if self.counts is None and asked is not None and asked > pca.rank:
            raise ValueError(
                named("components")
                + f" asks for {asked}, but a class of {len(rows)} spectra allows at most "
                f"{pca.rank}; lower it, or leave it out."
            )
        by_default = min(pca.wanted(_VARIANCE), self.max_components, max(1, len(rows) // 4))
        count = min(asked or by_default, pca.rank)
        return ClassPca(pca.offset, pca.loadings[:count].copy(), pca.sd[:count])

    def for_folds(self, fitted: "FittedSimca") -> Model:
        return replace(self, counts=fitted.components)

    def choose(
        self, fitted: "FittedSimca", held_out: HeldOut, training: TrainingSet, loss: Loss
    ) -> Choice:
        distances = held_out.outputs(0)
        t2, q = np.hsplit(distances, 2)
        acceptance, gross = [], []
        for code, pca in enumerate(fitted.classes):
            own = training.y[:, code] > 0
            own_distances = np.column_stack([t2[own, code], q[own, code]])
            size = float(pca.mean @ pca.mean + pca.sd @ pca.sd)
            acceptance.append(rule_from_distances(own_distances, size, 1, self.alpha))
            gross.append(rule_from_distances(own_distances, size, int(own.sum())))
        fitted = replace(fitted, acceptance=tuple(acceptance), gross=tuple(gross), alpha=self.alpha)
        outputs = fitted.decide(distances)
        return Choice(fitted, outputs, float(np.mean(outputs[:, 0] != training.y.argmax(axis=1))))


@dataclass(frozen=True, eq=False)
class FittedSimca(FittedModel):
    """The PCA of each class, the limit that accepts a spectrum, and the one that flags it."""

    kind = "simca"
    classes: tuple[ClassPca, ...]
    acceptance: tuple[GrossRule, ...] = ()
    gross: tuple[GrossRule, ...] = ()
    alpha: float = 0.05

    @property
    def outputs(self) -> tuple[str, ...]:
        codes = range(len(self.classes))
        by_class = (f"{name} {code}" for name in ("member", "t2", "q") for code in codes)
        return ("index", *by_class, "outlier")

    @property
    def components(self) -> tuple[int, ...]:
        return tuple(len(pca.sd) for pca in self.classes)

    def _distances(self, rows: np.ndarray) -> np.ndarray:
        """Return T² from each class, and then Q from each."""
        t2, q = zip(*(pca.distances(rows) for pca in self.classes), strict=True)
        return np.column_stack([*t2, *q])

    def trials(self, rows: np.ndarray) -> Trials:
        return Trials(self._distances(np.asarray(rows, np.float64))[:, None])

    def decide(self, distances: np.ndarray) -> np.ndarray:
        """Turn the distances into all the outputs."""
        t2, q = np.hsplit(distances, 2)
        codes = range(len(self.classes))
        # A spectrum is a member of every class whose limit it is within.
        ratios = np.column_stack([self.acceptance[c].ratio(t2[:, c], q[:, c]) for c in codes])
        is_member = ratios <= 1
        # Of those, it gets the one that leaves the smallest residual. The smallest ratio would
        # favour the class with the widest limit, which is often the one with the fewest samples.
        best = np.where(is_member, q, np.inf).argmin(axis=1)
        index = np.where(is_member.any(axis=1), best, -1)
        is_outlier = np.all([self.gross[c].flags(t2[:, c], q[:, c]) for c in codes], axis=0)
        return np.column_stack([index, is_member, distances, is_outlier & (index < 0)])

    def predict(self, rows: np.ndarray, out: np.ndarray) -> None:
        step = max(16, _TILE_VALUES // rows.shape[1])
        with serial_blas():
            on_complete_rows(lambda block: self.decide(self._distances(block)), rows, out, step)

    def describe(self) -> list[tuple[str, str]]:
        counts = ", ".join(map(str, self.components))
        return [("model", f"SIMCA at alpha={self.alpha:g}; components in each class: {counts}")]

    def to_groups(self) -> Groups:
        groups = {"": xr.Dataset(attrs={"classes": len(self.classes), "alpha": self.alpha})}
        for code, pca in enumerate(self.classes):
            variables = {
                "mean": ("band", pca.mean),
                "loadings": (("component", "band"), pca.loadings),
                "sd": ("component", pca.sd),
                # Each rule is the weight of T², the weight of Q, and the limit on their sum.
                "acceptance": ("term", np.array(astuple(self.acceptance[code]))),
                "gross": ("term", np.array(astuple(self.gross[code]))),
            }
            groups[f"class_{code + 1}"] = xr.Dataset(variables)
        return groups

    @classmethod
    def from_groups(cls, groups: Groups) -> Self:
        saved = [groups[f"class_{code + 1}"] for code in range(int(groups[""].attrs["classes"]))]
        classes = [ClassPca(*(one[name].values for name in ClassPca._fields)) for one in saved]
        acceptance, gross = (
            tuple(GrossRule(*one[name].values.tolist()) for one in saved)
            for name in ("acceptance", "gross")
        )
        return cls(tuple(classes), acceptance, gross, float(groups[""].attrs["alpha"]))
