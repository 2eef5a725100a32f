"""The members of the automatic model, fitted exactly on a library that is held in memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._engine.driver import Stage, staged_rows
from ..._model.axis import Axis
from ..._recipe.recipe import Recipe
from ..._transforms.step import Step, one_line, planned
from ..training import TrainingSet
from .gp import LENGTHS, FittedGp, GpFit, fit_gaussian_processes
from .linear import FittedLinear, fit_ridge
from .metrics import Metric, autoscaled, damped_components
from .pls import PlsRegression

_PRETREATMENTS = (
    Recipe(),
    Recipe().savgol(11, 2, 1),
    Recipe().savgol(11, 2, 1).snv(),
    Recipe().savgol(15, 2, 2).snv(),
)
_WINDOWS = 6
# A pretreatment or a window must leave at least so many bands.
_FEWEST_BANDS = 3
_PLS_FOLDS = 10


@dataclass(frozen=True)
class Pretreatment:
    """Steps that learn nothing from the spectra, fitted to the model's bands."""

    steps: tuple[Step, ...]

    @property
    def stages(self) -> list[Stage]:
        return [stage for step in self.steps for stage in planned(step, step._axis).stages]

    def result_axis(self, axis: Axis) -> Axis:
        for step in self.steps:
            axis = planned(step, axis).result_axis(axis)
        return axis

    def apply(self, rows: np.ndarray) -> np.ndarray:
        """Pretreat a table of spectra, in float64."""
        return staged_rows(np.asarray(rows, np.float64), self.stages)

    def __str__(self) -> str:
        return one_line(self.steps) if self.steps else "as given"


def pretreatments_for(axis: Axis) -> list[Pretreatment]:
    """Return the pretreatments that the axis is long enough for."""
    found = []
    for recipe in _PRETREATMENTS:
        steps, current = [], axis
        try:
            for step in recipe:
                steps.append(replace(step, _axis=current))
                current = planned(step, current).result_axis(current)
        except ValueError:  # the window is longer than any run of bands
            continue
        if not steps or len(current) >= _FEWEST_BANDS:
            found.append(Pretreatment(tuple(steps)))
    return found


class GpTerm(NamedTuple):
    """A Gaussian process, before the processes of one metric are joined into one model."""

    metric: Metric
    fit: GpFit


class Member(NamedTuple):
    """One fitted member of the stack.

    Attributes
    ----------
    kind : str
        "GP", "ridge" or "PLS".
    pretreatment : Pretreatment
    model : GpTerm or FittedLinear
    held_out : ndarray
        Its prediction for each spectrum from a fit without that spectrum, on the scale of y.
    is_root : bool
        Whether it was fitted on √y, so that its output must be squared.
    """

    kind: str
    pretreatment: Pretreatment
    model: GpTerm | FittedLinear
    held_out: np.ndarray
    is_root: bool = False

    @property
    def name(self) -> str:
        metric = f", {self.model.metric.name}" if isinstance(self.model, GpTerm) else ""
        return f"{self.kind}{' of √y' * self.is_root} ({self.pretreatment}{metric})"


def squared(roots: np.ndarray) -> np.ndarray:
    """Undo the square root. A negative root stands for 0."""
    return np.maximum(roots, 0) ** 2


def gp_members(pretreatment: Pretreatment, metric: Metric, fits: Sequence[GpFit]) -> list[Member]:
    """Return the members for the fit of y and, if there is one, of √y."""
    members = []
    for number, one in enumerate(fits):
        held_out = squared(one.fit.held_out) if number else one.fit.held_out
        members.append(Member("GP", pretreatment, GpTerm(metric, one), held_out, bool(number)))
    return members


def member_jobs(
    training: TrainingSet, targets: Sequence[np.ndarray], *, with_pls: bool, only_gp: bool
) -> Iterator[Callable[[], list[Member]]]:
    """Yield functions that each fit a few members, and can run side by side.

    `targets` holds y and perhaps √y. With `only_gp`, there is just the first Gaussian process.
    """
    assert training.groups is not None
    groups, raw = training.groups, np.asarray(training.matrix(), np.float64)

    def gaussian_processes(
        pretreatment: Pretreatment,
        rows: np.ndarray,
        make_metric: Callable[[np.ndarray], Metric],
        targets: Sequence[np.ndarray] = targets,
        lengths: Sequence[float] = LENGTHS,
    ) -> list[Member]:
        metric = make_metric(rows)
        fits = fit_gaussian_processes(metric.points(rows), targets, groups, lengths)
        return gp_members(pretreatment, metric, fits)

    def ridge(pretreatment: Pretreatment, rows: np.ndarray) -> list[Member]:
        return [Member("ridge", pretreatment, *fit_ridge(rows, targets[0], groups))]

    pretreatments = pretreatments_for(training.axis)
    if only_gp:
        yield partial(gaussian_processes, pretreatments[0], raw, autoscaled)
        return
    for pretreatment in pretreatments:
        rows = pretreatment.apply(raw)
        yield partial(gaussian_processes, pretreatment, rows, autoscaled)
        yield partial(gaussian_processes, pretreatment, rows, damped_components)
        yield partial(ridge, pretreatment, rows)
        if with_pls:
            yield partial(pls_member, training, pretreatment)

    # A sixth of the bands lets a process find a property that only one region shows.
    axis = training.axis
    windows = np.array_split(np.arange(len(axis)), _WINDOWS)
    for bands in windows if len(axis) >= _WINDOWS * _FEWEST_BANDS else ():
        name = f"{axis.label(bands[0])} to {axis.label(bands[-1])}"
        make_metric = partial(autoscaled, window=(int(bands[0]), int(bands[-1]) + 1, name))
        yield partial(
            gaussian_processes, pretreatments[0], raw, make_metric, targets[:1], LENGTHS[1:]
        )


def pls_member(training: TrainingSet, pretreatment: Pretreatment) -> list[Member]:
    """Fit the default PLS, in ten folds of whole groups. Spectra that allow none give no member."""
    assert training.groups is not None
    folds = (training.groups % _PLS_FOLDS).astype(np.int32)
    treated = training.pretreated(pretreatment.stages, pretreatment.result_axis(training.axis))
    treated, settings = replace(treated, folds=folds), PlsRegression()
    try:
        fitted, held_out = settings.fit_and_validate(treated)
    except ValueError:
        return []

    def rmse(predicted: np.ndarray) -> float:
        return float(np.sqrt(np.mean((predicted - training.y) ** 2)))

    choice = settings.choose(fitted, held_out, treated, rmse)
    pls = fitted.pls.first(choice.model.components)
    model = FittedLinear(pls.mean, pls.rotations.T @ pls.y_loadings, pls.y_mean)
    return [Member("PLS", pretreatment, model, choice.outputs)]


def joined_processes(members: Sequence[Member], library: np.ndarray) -> FittedGp:
    """Make one model of the members that share a metric, so that they share its distances."""
    terms = [member.model for member in members if isinstance(member.model, GpTerm)]
    return FittedGp.of(terms[0].metric, library, [term.fit for term in terms])
