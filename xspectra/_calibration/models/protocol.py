"""What every model offers, so that folds, intervals, flags and saving work for all of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import xarray as xr

from ..._engine.driver import Stage
from ..._engine.threads import thread_map
from ..training import TrainingSet

# The error of held-out outputs, which have a row for each spectrum.
Loss = Callable[[np.ndarray], float]
# The Datasets of a saved model by their paths. Its own has the path "".
Groups = dict[str, xr.Dataset]

FITTED_TYPES: dict[str, type["FittedModel"]] = {}

# Beyond so many values, held-out outputs are kept in float32.
_MOST_DOUBLE_VALUES = 2**23
# The limits of the outlier flag need the distances of no more spectra than this.
_MOST_DISTANCES = 50_000


class Trials(NamedTuple):
    """The outputs for some spectra at each setting that cross-validation chooses among.

    For PLS, the trials are the numbers of components. Most other models have only one.

    Attributes
    ----------
    outputs : ndarray
        As (spectrum, trial, output).
    distances : ndarray, optional
        T² and Q, as (spectrum, trial, 2), if the model has components.
    """

    outputs: np.ndarray
    distances: np.ndarray | None = None


class HeldOut:
    """The trials of each training spectrum under a model that did not see it.

    Attributes
    ----------
    folds : ndarray
        The fold in which each spectrum was left out.
    """

    def __init__(self, folds: np.ndarray) -> None:
        self.folds = folds
        self._outputs: np.ndarray | None = None
        self._distances: np.ndarray | None = None
        self._offset = 0.0
        self._stride = -(-len(folds) // _MOST_DISTANCES)

    def store(self, rows: np.ndarray, trials: Trials) -> None:
        """Keep the trials of the spectra at `rows`."""
        count, shape = len(self.folds), trials.outputs.shape[1:]
        if self._outputs is None:
            is_large = count * shape[0] * shape[1] > _MOST_DOUBLE_VALUES
            self._outputs = np.empty((count, *shape), np.float32 if is_large else np.float64)
            # float32 would lose the digits of outputs that lie far from 0.
            self._offset = float(np.mean(trials.outputs[:, 0])) if is_large else 0.0
            if trials.distances is not None:
                self._distances = np.empty((-(-count // self._stride), shape[0], 2))
        self._outputs[rows] = trials.outputs - self._offset
        if self._distances is not None and trials.distances is not None:
            kept = rows % self._stride == 0
            self._distances[rows[kept] // self._stride] = trials.distances[kept]

    @property
    def count(self) -> int:
        """The number of trials."""
        assert self._outputs is not None
        return self._outputs.shape[1]

    def outputs(self, trial: int) -> np.ndarray:
        """Return the outputs of one trial, as (spectrum, output)."""
        assert self._outputs is not None
        return self._outputs[:, trial].astype(np.float64) + self._offset

    def distances(self, trial: int) -> np.ndarray:
        """Return T² and Q of one trial. In a very large library, most rows are NaN."""
        assert self._distances is not None
        distances = np.full((len(self.folds), 2), np.nan)
        distances[:: self._stride] = self._distances[:, trial]
        return distances

    def losses(self, loss: Loss) -> np.ndarray:
        """Return the error of each trial."""
        losses = np.array([loss(self.outputs(trial)) for trial in range(self.count)])
        if not np.isfinite(losses).any():
            raise ValueError(
                "Cross-validation gave values that are not finite; check the spectra and y for "
                "huge numbers, such as an undeclared fill value."
            )
        return np.where(np.isfinite(losses), losses, np.inf)


class Choice(NamedTuple):
    """The model that cross-validation has chosen.

    Attributes
    ----------
    model : FittedModel
    outputs : ndarray
        Its held-out outputs, as (spectrum, output).
    loss : float
        The error by which candidate recipes are compared.
    curve : ndarray, optional
        The error for each number of components.
    distances : ndarray, optional
        Its held-out T² and Q, as (spectrum, 2).
    notes : tuple of str
        Remarks for the summary.
    """

    model: "FittedModel"
    outputs: np.ndarray
    loss: float
    curve: np.ndarray | None = None
    distances: np.ndarray | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Model(ABC):
    """The settings of a model, which fit training data."""

    @abstractmethod
    def fit(self, training: TrainingSet) -> "FittedModel":
        """Fit all the training spectra, in a form from which every trial can be made."""

    def fit_and_validate(self, training: TrainingSet) -> "tuple[FittedModel, HeldOut] | None":
        """Fit and cross-validate at once, if there is a faster way than refitting in each fold."""
        return None

    def for_folds(self, fitted: Any) -> "Model":
        """Return the settings with which each fold gives the same trials as `fitted`."""
        return self

    def choose(self, fitted: Any, held_out: HeldOut, training: TrainingSet, loss: Loss) -> Choice:
        """Choose among the trials by their held-out errors."""
        return Choice(fitted, held_out.outputs(0), float(held_out.losses(loss)[0]))

    def flag_model(self, fitted: Any) -> "Model | None":
        """Return the model whose T² and Q flag outliers, if this one has no components."""
        return None


class FittedModel(ABC):
    """A model that predicts blocks of spectra, and converts to and from Datasets."""

    # The name under which the model is saved.
    kind: ClassVar[str]

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            FITTED_TYPES[cls.kind] = cls

    @property
    @abstractmethod
    def outputs(self) -> tuple[str, ...]:
        """The names of the columns that `predict` fills. "t2" and "q", if there, come last."""

    @abstractmethod
    def predict(self, rows: np.ndarray, out: np.ndarray) -> None:
        """Fill `out` with the outputs for each row. A row that lacks a band gives NaN."""

    def stage(self) -> Stage:
        """Return the stage that turns a tile of preprocessed spectra into their outputs."""
        return Stage(len(self.outputs), (self.predict,))

    def predicted(self, rows: np.ndarray) -> np.ndarray:
        """Return the outputs for each row in a new float64 array."""
        out = np.empty((len(rows), len(self.outputs)))
        self.predict(rows, out)
        return out

    def trials(self, rows: np.ndarray) -> Trials:
        """Return the outputs of complete spectra for each trial."""
        return Trials(self.predicted(rows)[:, None])

    @property
    def components(self) -> Any:
        """The number of components, if the model has any."""
        return None

    @abstractmethod
    def describe(self) -> list[tuple[str, str]]:
        """Return the model's rows of the summary, each with its heading."""

    @abstractmethod
    def to_groups(self) -> Groups:
        """Return the Datasets that hold the model. Their attributes are text or numbers."""

    @classmethod
    @abstractmethod
    def from_groups(cls, groups: Groups) -> Self:
        """Rebuild the model from what `to_groups` returned."""


def saved_groups(model: FittedModel) -> Groups:
    """Return a model's Datasets, marked with its kind."""
    groups = model.to_groups()
    return groups | {"": groups[""].assign_attrs(kind=model.kind)}


def restored_model(groups: Groups) -> FittedModel:
    """Rebuild a model of any kind from what `saved_groups` returned."""
    kind = str(groups[""].attrs["kind"])
    if kind not in FITTED_TYPES:
        raise ValueError(f"This release has no model of the kind {kind!r}. Upgrade xspectra.")
    return FITTED_TYPES[kind].from_groups(groups)


def nested(name: str, groups: Mapping[str, xr.Dataset]) -> Groups:
    """Move groups into the group called `name`."""
    return {f"{name}/{path}".rstrip("/"): dataset for path, dataset in groups.items()}


def inside(name: str, groups: Mapping[str, xr.Dataset]) -> Groups:
    """Return the group called `name` and those in it, with their paths counted from there."""
    return {
        path.removeprefix(name).lstrip("/"): dataset
        for path, dataset in groups.items()
        if path == name or path.startswith(f"{name}/")
    }


def on_complete_rows(
    function: Callable[[np.ndarray], np.ndarray], rows: np.ndarray, out: np.ndarray, step: int
) -> None:
    """Fill `out` from a function of complete float64 rows, `step` at a time; others give NaN."""

    def fill(start: int) -> None:
        block, target = rows[start : start + step], out[start : start + step]
        complete = np.isfinite(block).all(axis=1)
        if complete.all():
            target[:] = function(np.asarray(block, np.float64))
            return
        target[:] = np.nan
        if complete.any():
            target[complete] = function(np.asarray(block[complete], np.float64))

    thread_map(fill, range(0, len(rows), step))
