"""The automatic model: a weighted mean of Gaussian processes, ridge regressions and PLS."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from ..._engine.blas import serial_blas
from ..._engine.progress import progress
from ..._engine.threads import thread_map
from ..._recipe import serialise
from ..training import TrainingSet
from .gp import FittedGp
from .landmarks import StreamedGp, StreamedLinear, refit_streamed
from .linear import FittedLinear, weighted_sum
from .members import (
    GpTerm,
    Member,
    Pretreatment,
    joined_processes,
    member_jobs,
    pls_member,
    squared,
)
from .metrics import Metric
from .pls import PlsRegression, counted
from .plsda import PlsDa, softmax
from .protocol import (
    Choice,
    FittedModel,
    Groups,
    HeldOut,
    Loss,
    Model,
    Trials,
    inside,
    nested,
    on_complete_rows,
    restored_model,
    saved_groups,
)
from .sampling import distinct_spectra, draw_whole_groups
from .weighting import Weighting, weigh_members

# Up to so many spectra, every member is fitted exactly.
MOST_EXACT = 1000
# A larger library is described by its kernel at so many landmarks, and keeps so many kernels.
MOST_LANDMARKS = 2000
_KEPT_KERNELS = 5
# With fewer independent samples than this, choosing and weighting flatters the error noticeably.
_SMALL_LIBRARY = 80
_BLOCK_ROWS = 128
_SHOWN_MEMBERS = 8

# A kernel is given by its pretreatment, its metric and its length.
_Kernel = tuple[Pretreatment, Metric, float]


@dataclass(frozen=True)
class Stack(Model):
    """The automatic model.

    Attributes
    ----------
    classifies : bool
        Whether y holds class indicators. There is then no member of √y and no PLS.
    only_gp : bool
        Whether to fit just one Gaussian process, on the autoscaled spectra as they are given.
    max_components : int
        The most components of the PLS model that flags outliers.
    """

    classifies: bool = False
    only_gp: bool = False
    max_components: int = 20

    def fit(self, training: TrainingSet) -> "FittedStack":
        return self.fit_and_validate(training)[0]

    def fit_and_validate(self, training: TrainingSet) -> tuple["FittedStack", HeldOut]:
        distinct, twin_of = distinct_spectra(training)
        assert distinct.groups is not None
        with serial_blas():
            members, library = self._fit_members(distinct)
            weights, combined = _weigh(members, distinct)
        temperature = _fit_temperature(combined, distinct.y) if self.classifies else None
        fitted = FittedStack.of(members, weights, library, temperature)

        # A duplicate shares the fold and the held-out prediction of its twin.
        held_out = HeldOut(distinct.groups[twin_of].astype(np.int32))
        outputs = combined if temperature is None else softmax(combined / temperature)
        held_out.store(np.arange(len(training)), Trials(outputs[twin_of, None]))
        return fitted, held_out

    def _targets(self, y: np.ndarray) -> list[np.ndarray]:
        takes_root = not (self.classifies or self.only_gp) and y.min() >= 0
        return [y, np.sqrt(y)] if takes_root else [y]

    def _fit_members(self, training: TrainingSet) -> tuple[list[Member], np.ndarray]:
        """Return the fitted members, and the spectra that their kernels are taken at."""
        if len(training) <= MOST_EXACT:
            training = training.in_memory()
            return self._fit_exactly(training), training.data
        # Find the best kernels on a part of the library, and refit only those on all of it.
        part = draw_whole_groups(training, MOST_EXACT).in_memory()
        tried = self._fit_exactly(part)
        kernels = _heaviest_kernels(tried, _weigh(tried, part).weights)
        drawn = np.sort(np.random.default_rng(0).permutation(len(training))[:MOST_LANDMARKS])
        landmarks, targets = training.subset(drawn).matrix(), self._targets(training.y)

        models: list[StreamedLinear | StreamedGp] = []
        models += thread_map(lambda kernel: StreamedGp(*kernel, landmarks, targets), kernels)
        for member in tried:
            if member.kind == "ridge" and isinstance(member.model, FittedLinear):
                models.append(StreamedLinear(member.pretreatment, training.y, member.model.mean))
        members = refit_streamed(training, models)
        for member in tried:
            members += pls_member(training, member.pretreatment) if member.kind == "PLS" else []
        return members, landmarks

    def _fit_exactly(self, training: TrainingSet) -> list[Member]:
        options = {"with_pls": not self.classifies, "only_gp": self.only_gp}
        jobs, done = list(member_jobs(training, self._targets(training.y), **options)), []

        def run(job: Callable[[], list[Member]]) -> list[Member]:
            members = job()
            done.append(job)
            report(len(done), len(jobs))
            return members

        with progress("Fitting the members") as report:
            return [member for members in thread_map(run, jobs) for member in members]

    def choose(
        self, fitted: "FittedStack", held_out: HeldOut, training: TrainingSet, loss: Loss
    ) -> Choice:
        choice = super().choose(fitted, held_out, training, loss)
        samples = len(training if training.groups is None else np.unique(training.groups))
        if samples >= _SMALL_LIBRARY or self.only_gp:
            return choice
        note = (
            f"With under {_SMALL_LIBRARY} independent samples, this error tends to be too low. "
            "Validate the model on new samples."
        )
        return choice._replace(notes=(note,))

    def flag_model(self, fitted: "FittedStack") -> Model:
        return (PlsDa if self.classifies else PlsRegression)(None, self.max_components)


def _weigh(members: Sequence[Member], training: TrainingSet) -> Weighting:
    assert training.groups is not None
    return weigh_members([member.held_out for member in members], training.y, training.groups)


def _heaviest_kernels(members: Sequence[Member], weights: np.ndarray) -> list[_Kernel]:
    """Return the kernels with the most weight."""
    totals: dict[_Kernel, float] = {}
    for member, weight in zip(members, weights, strict=True):
        if isinstance(member.model, GpTerm):
            kernel = member.pretreatment, member.model.metric, member.model.fit.length
            totals[kernel] = totals.get(kernel, 0.0) + weight
    ranked = sorted(totals, key=lambda kernel: -totals[kernel])
    return ranked[:1] + [kernel for kernel in ranked[1:_KEPT_KERNELS] if totals[kernel] > 0]


def _fit_temperature(outputs: np.ndarray, indicators: np.ndarray) -> float:
    """Find the softmax temperature under which the held-out outputs are likeliest."""
    from scipy.optimize import minimize_scalar
    from scipy.special import log_softmax

    # As in Platt's method, the targets stop short of 0 and 1, so that a library without a single
    # error does not claim certainty.
    count, classes = indicators.shape
    targets = (indicators * count + 1) / (count + classes)

    def cost(log_temperature: float) -> float:
        return float(-np.sum(targets * log_softmax(outputs / np.exp(log_temperature), axis=1)))

    return float(np.exp(minimize_scalar(cost, bounds=(-7, 7), method="bounded").x))


class StackPart(NamedTuple):
    """One model of a stack, and how its outputs enter the mean.

    Attributes
    ----------
    pretreatment : Pretreatment
    model : FittedGp or FittedLinear
        Its outputs are those of one or more members, side by side.
    weights, roots : ndarray
        For each of those members, its weight, and whether its output must be squared.
    """

    pretreatment: Pretreatment
    model: FittedGp | FittedLinear
    weights: np.ndarray
    roots: np.ndarray


@dataclass(frozen=True, eq=False)
class FittedStack(FittedModel):
    """A weighted mean of other models, each with its own pretreatment.

    Attributes
    ----------
    parts : tuple of StackPart
    library : ndarray
        The spectra, before any pretreatment, that the Gaussian processes compare new ones with.
    members : pandas.Series
        The weight of each member, by its name.
    temperature : float, optional
        For classes, the mean is divided by this before the softmax.
    """

    kind = "stack"
    parts: tuple[StackPart, ...]
    library: np.ndarray
    members: pd.Series
    temperature: float | None

    @classmethod
    def of(
        cls,
        members: Sequence[Member],
        weights: np.ndarray,
        library: np.ndarray,
        temperature: float | None,
    ) -> Self:
        """Join the members that have weight into as few models as possible."""
        used = [(member, weight) for member, weight in zip(members, weights, strict=True) if weight]
        # Gaussian processes of one metric share distances, and linear members add up.
        alike: dict[tuple, list[tuple[Member, float]]] = {}
        for member, weight in used:
            metric = member.model.metric if isinstance(member.model, GpTerm) else None
            alike.setdefault((member.pretreatment, metric), []).append((member, weight))

        parts = []
        libraries = {one: one.apply(library) for one, metric in alike if metric is not None}
        for (pretreatment, metric), pairs in alike.items():
            own, own_weights = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
            if metric is None:
                linear = [one.model for one in own if isinstance(one.model, FittedLinear)]
                summed = weighted_sum(linear, own_weights)
                parts.append(StackPart(pretreatment, summed, np.ones(1), np.zeros(1, bool)))
            else:
                model = joined_processes(own, libraries[pretreatment])
                roots = np.array([one.is_root for one in own])
                parts.append(StackPart(pretreatment, model, np.array(own_weights), roots))

        table = pd.Series([weight for _, weight in used], [member.name for member, _ in used])
        table = table.groupby(level=0).sum().sort_values(ascending=False, kind="stable")
        return cls(tuple(parts), library if libraries else library[:0], table, temperature)

    @property
    def outputs(self) -> tuple[str, ...]:
        if self.temperature is None:
            return ("value",)
        classes = len(self.parts[0].model.outputs) // len(self.parts[0].weights)
        return tuple(f"probability {code}" for code in range(classes))

    def predict(self, rows: np.ndarray, out: np.ndarray) -> None:
        with serial_blas():
            on_complete_rows(self._predict_complete, rows, out, _BLOCK_ROWS)

    def _predict_complete(self, rows: np.ndarray) -> np.ndarray:
        pretreated = {one: one.apply(rows) for one in {part.pretreatment for part in self.parts}}
        mean = np.zeros((len(rows), len(self.outputs)))
        for part in self.parts:
            outputs = part.model.predict_complete(pretreated[part.pretreatment])
            by_member = np.hsplit(outputs, len(part.weights))
            for values, weight, is_root in zip(by_member, part.weights, part.roots, strict=True):
                mean += weight * (squared(values) if is_root else values)
        return mean if self.temperature is None else softmax(mean / self.temperature)

    def describe(self) -> list[tuple[str, str]]:
        if len(self.members) == 1:
            return [("model", str(self.members.index[0]).replace("GP", "Gaussian process", 1))]
        lines = [f"{weight:.3f} {name}" for name, weight in self.members.items()]
        if len(lines) > _SHOWN_MEMBERS + 1:
            rest = self.members.iloc[_SHOWN_MEMBERS:]
            lines[_SHOWN_MEMBERS:] = [f"{rest.sum():.3f} {len(rest)} others"]
        title = f"automatic, a weighted mean of {counted(len(self.members), 'member')}"
        return [("model", title), ("members", "\n".join(lines))]

    def to_groups(self) -> Groups:
        settings = {"members": self.members.to_dict(), "temperature": self.temperature}
        attrs = {"parts": len(self.parts), "settings": json.dumps(settings)}
        groups = {"": xr.Dataset({"library": (("spectrum", "band"), self.library)}, attrs=attrs)}
        for number, part in enumerate(self.parts):
            own = saved_groups(part.model)
            # The library is saved once, and pretreated again when the model is opened.
            own[""] = own[""].drop_vars("library", errors="ignore")
            own[""] = own[""].assign(weights=("member", part.weights), roots=("member", part.roots))
            own[""].attrs["recipe"] = serialise.to_json(part.pretreatment.steps)
            groups |= nested(f"part_{number + 1}", own)
        return groups

    @classmethod
    def from_groups(cls, groups: Groups) -> Self:
        library, settings = groups[""]["library"].values, json.loads(groups[""].attrs["settings"])
        parts, libraries = [], {}
        for number in range(int(groups[""].attrs["parts"])):
            own = inside(f"part_{number + 1}", groups)
            pretreatment = Pretreatment(serialise.from_json(own[""].attrs["recipe"]))
            if "duals" in own[""]:
                if pretreatment not in libraries:
                    libraries[pretreatment] = pretreatment.apply(library)
                pretreated = (("spectrum", "band"), libraries[pretreatment])
                own[""] = own[""].assign(library=pretreated)
            model = restored_model(own)
            assert isinstance(model, FittedGp | FittedLinear)
            weights, roots = own[""]["weights"].values, own[""]["roots"].values.astype(bool)
            parts.append(StackPart(pretreatment, model, weights, roots))
        return cls(tuple(parts), library, pd.Series(settings["members"]), settings["temperature"])
