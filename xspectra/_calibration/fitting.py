"""From spectra and a target to a predictor: choosing the recipe, and setting the outlier flag."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._advice import Advice
from .._analysis.outliers import GrossRule, rule_from_distances
from .._checks import warn
from .._recipe.recipe import Recipe
from .._recipe.supervision import was_chosen_on
from .._space.exclusion import exclusion_mask
from .._space.grid import SampleGrid
from .._space.per_spectrum import group_numbers, per_spectrum
from .cross_validation import Candidate, Validated, cross_validate, supervision_of, training_set
from .folds import Folds, assign_folds, checked_cv
from .model_input import ModelInput, warn_of_stale_record
from .models.pls import FittedPls
from .models.protocol import Choice, Model
from .predictor import Predictor
from .replicates import signatures_of, warn_of_split_replicates
from .targets import Target
from .training import HELD_BYTES, TrainingSet

# A model remembers the signatures of no more spectra than this.
_MOST_SIGNATURES = 50_000
# In a library larger than this, the folds' models are nearly the final one.
_MOST_UNSTABLE = 2000
_CLEARLY_LOWER = 0.75


class Fit(NamedTuple):
    """A predictor, with the targets of the spectra that were tested and their held-out outputs."""

    predictor: Predictor
    tested: Target
    outputs: np.ndarray


class _RecipeError(NamedTuple):
    """A candidate recipe's cross-validated error, and that for each number of components."""

    loss: float
    curve: np.ndarray | None


class _Attempt(NamedTuple):
    """One candidate recipe, with the spectra that it gave and the model fitted on them."""

    candidate: Candidate
    ready: SampleGrid
    bands: np.ndarray
    training: TrainingSet
    folds: Folds
    validated: Validated


class Experiment:
    """The spectra, and how models of them are to be validated.

    The arguments are those of ``.spec.calibrate``, and `method` is the name of the calling method.
    """

    def __init__(
        self, grid: SampleGrid, method: str, cv: Any, group: Any, recipes: Any, exclude: Any
    ) -> None:
        self.grid, self._cv = grid, checked_cv(cv)
        self._recipes, self._has_recipes = _checked_recipes(recipes), recipes is not None
        self._groups = None if group is None else group_numbers(per_spectrum(grid, "group", group))
        self._excluded = None if exclude is None else exclusion_mask(grid, exclude)
        warn_of_stale_record(grid.array, method)

    def without_excluded(self, target: Any) -> Any:
        """Take the spectra of ``exclude=`` out of a target."""
        return (
            target if self._excluded is None else target.subset(~self._excluded[target.positions])
        )

    def fit(self, model: Model, target: Target, loss_name: str) -> Fit:
        """Fit the model after each recipe, and keep the best. `loss_name` names its error."""
        target.check_enough()
        _warn_if_bands_saw_y(self.grid, target)
        groups = None if self._groups is None else self._groups[target.positions]
        grid, target = self._narrowed(target)
        known = len(target.values)

        # All recipes are judged on the same spectra, so start again if one loses some.
        losses: list[_RecipeError] = []
        while len(losses) < len(self._recipes):
            candidate = Candidate(grid, self._recipes[len(losses)])
            ready, samples = candidate.usable(supervision_of(target, groups))
            if len(samples) < len(target.values):
                kept = np.isin(target.positions, samples.positions)
                target, groups = target.subset(kept), None if groups is None else groups[kept]
                target.check_enough()
                if losses or candidate.learns:
                    losses = []
                    continue
            folds = assign_folds(self._cv, target, groups)
            training = training_set(ready, samples.bands, target, folds).held_if_small()
            validated = cross_validate(model, training, target, folds, candidate)
            if validated.choice.loss < min((one.loss for one in losses), default=np.inf):
                winner = len(losses)
                best = _Attempt(candidate, ready, samples.bands, training, folds, validated)
            losses.append(_RecipeError(validated.choice.loss, validated.choice.curve))

        if 2 * len(target.values) < known:
            warn(
                f"{known - len(target.values)} of the {known} spectra that have "
                + target.label
                + " lack some band or have no data at all, and are left out. If only a few bands "
                "are patchy, drop those first to keep these spectra."
            )
        errors = _errors_by_recipe(loss_name, losses, winner, self._recipes, self._has_recipes)
        return _finished(model, best, target, errors)

    def _narrowed(self, target: Target) -> tuple[SampleGrid, Target]:
        """Recipes run many times, so give them only the spectra they need, in memory if few."""
        if not self._has_recipes:
            return self.grid, target
        array = self.grid.array
        if len(target.positions) < self.grid.size:
            array = self.grid.spectra_at(target.positions)
            target = replace(target, positions=np.arange(len(target.positions)))
        array = array.compute() if array.nbytes <= HELD_BYTES else array
        return SampleGrid.of(array, self.grid.located.dim), target


def _checked_recipes(recipes: Any) -> list[Recipe]:
    if recipes is None or isinstance(recipes, Recipe):
        return [Recipe() if recipes is None else recipes]
    is_list = isinstance(recipes, list | tuple) and all(isinstance(one, Recipe) for one in recipes)
    if not is_list:
        raise TypeError(
            f"recipes must be a list such as [xs.Recipe(), xs.Recipe().snv()], got {recipes!r:.80}."
        )
    if not recipes:
        raise ValueError("recipes is empty; give at least one, or leave it out.")
    return list(recipes)


def _warn_if_bands_saw_y(grid: SampleGrid, target: Target) -> None:
    if was_chosen_on(grid.array, target.name, target.values):
        warn(
            "The bands of these spectra were chosen on the same y, held-out samples included, so "
            "the cross-validated error will be too low. Start from the spectra before that step, "
            "and pass "
            + Advice("recipes=xs.Recipe().select_bands()", "--recipe select_bands")
            + ", which chooses again in each fold."
        )


def _finished(model: Model, best: _Attempt, target: Target, errors: xr.Dataset) -> Fit:
    """Give the chosen model its outlier flag, and gather what it says about its library."""
    choice, training = best.validated.choice, best.training
    flag = choice
    if (flag_model := model.flag_model(choice.model)) is not None:
        flag = cross_validate(flag_model, training, target, best.folds, best.candidate).choice

    is_tested = best.folds.numbers >= 0
    tested, folds = target.subset(is_tested), best.validated.folds
    cv = errors.assign(fold=("sample", folds))
    rule = None
    if flag.distances is not None:
        assert isinstance(flag.model, FittedPls)
        rule = _outlier_rule(flag.model, flag.distances, training)
        cv["held_out_t2"], cv["held_out_q"] = (("sample", one) for one in flag.distances.T)
    cv.attrs |= {"folds": len(np.unique(folds)), "left_out": target.total - len(training)}
    if not is_tested.all():
        cv.attrs["untested"] = int(np.count_nonzero(~is_tested))

    labels, signatures = sample_labels(best.ready, tested.positions), signatures_of(training)
    own_signatures = signatures[is_tested] if len(signatures) else signatures
    warn_of_split_replicates(labels, tested.values, folds, own_signatures)
    predictor = Predictor(
        input=ModelInput.of(best.ready, best.bands),
        model=choice.model,
        flag_model=None if flag is choice else flag.model,
        rule=rule,
        cv=_with_labels(cv, labels),
        notes=(*choice.notes, *_notes_on_plain_pls(choice, flag)),
        signatures=signatures if len(signatures) <= _MOST_SIGNATURES else signatures[:0],
    )
    return Fit(predictor, tested, choice.outputs)


def _outlier_rule(model: FittedPls, held_out: np.ndarray, training: TrainingSet) -> GrossRule:
    """Set the limit of the outlier flag from the held-out T² and Q."""
    if len(training) <= _MOST_UNSTABLE:
        # In a small library, a component may take another direction in the folds than in the final
        # model. The folds' Q can then be too small even for the spectra that the model has seen.
        own = model.predicted(np.ascontiguousarray(training.matrix(), training.dtype))[:, -2:]
        if own[:, 1].mean() > np.nanmean(held_out[:, 1]):
            held_out = own
    return rule_from_distances(held_out, model.mean_square, len(training))


def _notes_on_plain_pls(choice: Choice, flag: Choice) -> list[str]:
    """Say so if the PLS model that only flags outliers did clearly better than the chosen one."""
    if not flag.loss < _CLEARLY_LOWER * choice.loss:
        return []
    return [
        f"The default method had a lower error in cross-validation ({flag.loss:.3g} against "
        f"{choice.loss:.3g}), so try that too."
    ]


def _errors_by_recipe(
    name: str, choices: list[_RecipeError], winner: int, recipes: list[Recipe], has_recipes: bool
) -> xr.Dataset:
    """Tabulate the cross-validated error by recipe and, if the model has any, by components."""
    attrs = {"long_name": f"{'RMSE' if name == 'rmse' else 'error rate'} of cross-validation"}
    curves = [one.curve for one in choices if one.curve is not None]
    if curves:
        table = np.full((len(curves), max(map(len, curves))), np.nan)
        for row, curve in zip(table, curves, strict=True):
            row[: len(curve)] = curve
        components = {"components": np.arange(1, table.shape[1] + 1)}
        errors = xr.Dataset({name: (("recipe", "components"), table, attrs)}, components)
    else:
        errors = xr.Dataset({name: ("recipe", [one.loss for one in choices], attrs)})
    if not has_recipes:
        return errors.isel(recipe=0)
    texts = [str(recipe) for recipe in recipes]
    texts = [text if texts.count(text) == 1 else f"{n + 1}: {text}" for n, text in enumerate(texts)]
    errors = errors.assign_coords(recipe=np.array(texts, object))
    return errors.assign_attrs(best_recipe=texts[winner])


def sample_labels(grid: SampleGrid, positions: np.ndarray) -> dict[Hashable, xr.Variable]:
    """Return the coordinates of those spectra, along ``sample`` and in memory."""
    one_band = SampleGrid(grid.array.isel({grid.located.dim: slice(1)}), grid.located)
    coords = one_band.spectra_at(positions).coords.variables
    return {
        name: coord.to_base_variable().compute()
        for name, coord in coords.items()
        if coord.dims == ("sample",)
    }


def _with_labels(cv: xr.Dataset, labels: dict[Hashable, xr.Variable]) -> xr.Dataset:
    """Attach the samples' coordinates. One that is named like a result gets ``source_``."""
    taken = {*cv.variables, "observed", "predicted", "suspect"}
    names = {name: f"source_{name}" if name in taken else name for name in labels}
    return cv.assign_coords({names[name]: label for name, label in labels.items()})
