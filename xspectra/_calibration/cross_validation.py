"""The one fold loop, in which a candidate recipe and a model are fitted and tested."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._engine.blas import serial_blas
from .._engine.chunks import bands_last, whole_spectra
from .._engine.progress import progress
from .._engine.threads import thread_map
from .._model.values import is_lazy
from .._recipe.recipe import Recipe
from .._recipe.run import Run
from .._recipe.supervision import Supervision
from .._space.grid import SampleGrid
from .._space.samples import Samples
from .._transforms.stages import take_stage
from .folds import Folds
from .models.protocol import Choice, FittedModel, HeldOut, Model, Trials
from .targets import Target
from .training import TrainingSet

_TESTED_ROWS = 4096


class Candidate:
    """A recipe on a library. Its steps that learn from spectra are fitted anew for each fold.

    Attributes
    ----------
    learns : bool
        Whether there are any such steps.
    """

    def __init__(self, grid: SampleGrid, recipe: Recipe) -> None:
        self.recipe = recipe
        first = next((n for n, step in enumerate(recipe) if step._learns_statistic), len(recipe))
        # The steps before the first one that learns are the same in every fold.
        self._start = _after(grid, recipe[:first], None)
        self._learning = recipe[first:]
        self.learns = len(self._learning) > 0

    def for_fold(self, training: TrainingSet, supervision: Supervision) -> TrainingSet:
        """Return the spectra as the recipe leaves them when it learns from some of them alone.

        Nothing is computed yet: the learning steps become the training set's stages.
        """
        dim = self._start.located.dim
        run = Run(self._start.array, self._learning, dim, refit=True, supervision=supervision)
        data = whole_spectra(run.variable.transpose(..., dim).data)
        spectra = replace(training, data=data, bands=np.arange(data.shape[-1]))
        spectra = spectra.pretreated(run.stages, run.axis)
        # The bands that one complete spectrum lacks after the steps are lacking in all.
        bands = np.flatnonzero(np.isfinite(spectra.subset(slice(1)).matrix()[0]))
        if len(bands) == spectra.width:
            return spectra
        return spectra.pretreated([take_stage(bands)], run.axis._take(bands))

    def usable(self, supervision: Supervision) -> tuple[SampleGrid, Samples]:
        """Run the recipe, and find the spectra and the bands that are complete afterwards."""
        among = supervision.positions
        if any(step._learns_from_y for step in self._learning):
            # Another fold may choose other bands, so a spectrum needs all that are on offer.
            among = Samples.of(self._start, among=among).positions
        ready = _after(self._start, self._learning, supervision)
        return ready, Samples.of(ready, among=among)


def _after(grid: SampleGrid, recipe: Recipe, supervision: Supervision | None) -> SampleGrid:
    if not recipe:
        return grid
    result = Run(grid.array, recipe, grid.located.dim, refit=True, supervision=supervision).result()
    # A step may rename the spectral dimension, but leaves it in its place.
    return SampleGrid.of(result, result.dims[grid.array.get_axis_num(grid.located.dim)])


def supervision_of(target: Target, groups: np.ndarray | None) -> Supervision:
    """Describe the spectra that a recipe may learn from."""
    return Supervision(target.positions, target.matrix(), target.values, groups)


def training_set(ready: SampleGrid, bands: np.ndarray, target: Target, folds: Folds) -> TrainingSet:
    """Gather the preprocessed spectra that have a value of the target."""
    data, axis = bands_last(ready.array, ready.located.dim), ready.located.axis._take(bands)
    numbers, is_untested = folds.numbers, folds.numbers < 0
    if is_untested.any():  # such a spectrum counts as a fold of its own, which is never run
        numbers = np.where(is_untested, folds.count + np.cumsum(is_untested) - 1, numbers)
    return TrainingSet(data, bands, target.positions, axis, target.matrix(), numbers, folds.groups)


class Validated(NamedTuple):
    """A model that cross-validation has chosen, and the fold that tested each spectrum."""

    choice: Choice
    folds: np.ndarray


def cross_validate(
    model: Model, training: TrainingSet, target: Target, folds: Folds, candidate: Candidate
) -> Validated:
    """Fit a model on all spectra, test it on each fold, and let it choose its settings."""
    is_plain = not candidate.learns and folds.training is None
    shortcut = model.fit_and_validate(training) if is_plain else None
    if shortcut is not None:
        fitted, held_out = shortcut
    else:
        fitted = model.fit(training)
        held_out = _fold_loop(model.for_folds(fitted), training, target, folds, candidate)
    if (folds.numbers < 0).any():
        training, target = training.subset(folds.numbers >= 0), target.subset(folds.numbers >= 0)
    return Validated(model.choose(fitted, held_out, training, target.loss), held_out.folds)


def _fold_loop(
    model: Model, training: TrainingSet, target: Target, folds: Folds, candidate: Candidate
) -> HeldOut:
    """Refit the recipe and the model without each fold, and make that fold's trials."""
    is_tested = folds.numbers >= 0
    held_out, place = HeldOut(folds.numbers[is_tested]), np.cumsum(is_tested) - 1
    done: list[int] = []

    def test(fold: int) -> list[tuple[np.ndarray, Trials]]:
        rows, spectra = folds.training_rows(fold), training
        if candidate.learns:
            groups = None if folds.groups is None else folds.groups[rows]
            # A training set that was read into memory has lost its positions in the library.
            in_library = replace(training, positions=target.positions)
            spectra = candidate.for_fold(in_library, supervision_of(target.subset(rows), groups))
        fitted = model.fit(spectra.subset(rows))
        results = _test(fitted, spectra, np.flatnonzero(folds.numbers == fold))
        done.append(fold)
        report(len(done), folds.count)
        return results

    # The fit on all spectra has given every warning that the folds would repeat.
    label = f"Cross-validating {candidate.recipe}" if candidate.recipe else "Cross-validating"
    quietly = warnings.catch_warnings(action="ignore", category=UserWarning)
    with quietly, serial_blas(), progress(label) as report:
        # Lazy spectra are read in parallel by dask, so their folds take turns.
        run = map if is_lazy(training.data) else thread_map
        for results in run(test, range(folds.count)):
            for rows, trials in results:
                held_out.store(place[rows], trials)
    return held_out


def _test(
    fitted: FittedModel, spectra: TrainingSet, rows: np.ndarray
) -> list[tuple[np.ndarray, Trials]]:
    batches = np.array_split(rows, -(-len(rows) // _TESTED_ROWS))
    return [(batch, fitted.trials(spectra.subset(batch).matrix())) for batch in batches]
