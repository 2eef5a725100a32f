"""From spectra and a property to a model's state: choosing the recipe and the components."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .. import _checks as check
from .._engine.chunks import bands_last
from .._engine.moments import Moments, band_moments
from .._engine.progress import progress
from .._recipe.recipe import Recipe
from .._recipe.run import Run
from .._space.per_spectrum import per_spectrum
from .._space.samples import SampleGrid, Samples
from .._transforms.step import Step
from .library import HELD_BYTES, NEVER_HELD_OUT, Library
from .local import Local
from .model_input import ModelInput, warn_of_stale_record
from .pls import Pls
from .projection import Projection
from .state import State
from .targets import assign_folds, read_property, sample_labels
from .validation import Validation

_TOLERANCE = 1.02
_COVERAGE = 0.9
_LOCAL_COMPONENTS = (3, 15)


@dataclass(frozen=True)
class Settings:
    """`components` is a range, of one number for PLS."""

    method: str
    components: tuple[int, int] | None
    max_components: int
    cv: int | str
    k: int

    @classmethod
    def checked(cls, method: Any, components: Any, most: Any, cv: Any, k: Any) -> "Settings":
        method = check.choice("method", method, "pls", "local")
        if isinstance(cv, str) and cv != "loo":
            raise ValueError(f"cv must be a number of folds or 'loo', got {cv!r}.")
        cv = cv if isinstance(cv, str) else check.integer("cv", cv, 2)
        if components is not None:
            pair = method == "local" and np.shape(components) == (2,)
            low, high = components if pair else (components, components)
            components = check.integer("components", low, 1), check.integer("components", high, 1)
            if low > high:
                raise ValueError(f"components must be (low, high), got {components}; swap them.")
        most, k = check.integer("max_components", most, 1), check.integer("k", k, 2)
        return cls(method, components, most, cv, k)

    def tried(self, library: Library) -> int:
        """The most components to validate."""
        training = library.least_training
        if self.method == "pls":
            wanted = max(self.max_components, self.components[1] if self.components else 0)
        elif self.k > len(library):
            raise ValueError(
                f"k={self.k} exceeds the {len(library)} usable spectra; lower k, or use "
                "method='pls', which suits small libraries."
            )
        else:
            wanted = (self.components or (0, min(_LOCAL_COMPONENTS[1], self.max_components)))[1]
            training = min(training, self.k)
        return self.allowed(min(wanted, library.width, training - 1))

    def allowed(self, count: int) -> int:
        if not count:
            raise ValueError(
                "The spectra are all the same, or none of their variation goes with y, so there "
                "is nothing to fit; check the spectra and their preprocessing."
            )
        if self.components and self.components[1] > count:
            limits = "the spectra, bands and folds" + " and k" * (self.method == "local")
            raise ValueError(
                f"components asks for {self.components[1]}, but {limits} allow at most {count}; "
                "lower it, or leave it out."
            )
        return count

    def range_within(self, count: int) -> tuple[int, int]:
        return self.components or (min(_LOCAL_COMPONENTS[0], count), count)


class _TrainingRun(Run):
    """Runs on all spectra, and learns its statistics from those at `positions` alone."""

    def __init__(self, grid: SampleGrid, steps: Sequence[Step], positions: np.ndarray) -> None:
        chosen = grid.spread(np.ones(len(positions), bool), positions, False)
        self._training, self.has_statistics = xr.Variable(grid.dims, chosen), False
        super().__init__(grid.array, steps, grid.located.dim, refit=True)

    def moments(self) -> Moments:
        self.has_statistics = True
        return band_moments(self.variable.where(self._training), self.dim, self.stages)

    def grid(self) -> SampleGrid:
        result = self.result()
        dim = result.dims[self.variable.get_axis_num(self.dim)]
        return SampleGrid.of(result, dim)


class _Trial(NamedTuple):
    """A recipe's cross-validation, and its model of all spectra."""

    rmse: np.ndarray
    errors: np.ndarray
    components: tuple[int, int]
    pls: Pls
    score: float


def fit(
    spectra: xr.DataArray,
    y: Any,
    settings: Settings,
    group: Any,
    recipes: Any,
    dim: Hashable | None,
) -> State:
    candidates = _checked_recipes(recipes)
    grid = SampleGrid.of(spectra, dim)
    warn_of_stale_record(grid.array, "calibrate")
    target, total = read_property(grid, y), grid.size
    groups = None if group is None else per_spectrum(grid, "group", group)
    known = np.flatnonzero(~np.isnan(target.values))
    target.check_enough(known)
    if recipes is not None:
        # Recipes run many times, so they get no more spectra than they need, in memory if few.
        array = grid.array if len(known) == total else grid.spectra_at(known)
        array = array.compute() if array.nbytes <= HELD_BYTES else array
        grid = SampleGrid.of(array, grid.located.dim)

    # `usable` counts in the grid, and `used` in the input.
    usable, bands = known if grid.size == total else np.arange(len(known)), []
    for recipe in candidates:
        samples = Samples.of(_prepared(grid, recipe, usable)[0], among=usable)
        usable = samples.positions
        bands.append(samples.bands)
    used = usable if grid.size == total else known[usable]
    target.check_enough(used)
    if 2 * len(used) < len(known):
        check.warn(
            f"{len(known) - len(used)} of the {len(known)} spectra that have {target.label} lack "
            "some band, and are left out. To keep them, drop the patchy bands first."
        )
    folds = assign_folds(len(used), settings.cv, None if groups is None else groups[used])
    rows = usable, target.values[used], folds

    trials: list[_Trial] = []
    for recipe, own in zip(candidates, bands, strict=True):
        ready, has_statistics = _prepared(grid, recipe, usable)
        library = Library(_values(ready), own, *rows).held_if_small()
        refitted = (grid, recipe, Library(None, own, *rows)) if has_statistics else None
        trials.append(_trial(settings, library, refitted))
        if trials[-1].score < min((trial.score for trial in trials[:-1]), default=np.inf):
            best = len(trials) - 1, ready, library, own
    winner, ready, library, own = best

    trial = trials[winner]
    pls = trial.pls.first(trial.components[1])
    score_sd = np.sqrt(pls.squares / (len(library) - 1))
    arrays = pls.mean, pls.y_mean, pls.rotations, pls.loadings, pls.y_loadings, score_sd
    cv = _cv(trials, winner, None if recipes is None else candidates, library)
    cv.attrs |= {"folds": len(library.fold_sizes), "left_out": total - len(library)}
    for name in ("observed", "predicted"):
        cv[name].attrs.update(target.attrs)
    is_local = settings.method == "local"
    return State(
        name=target.name,
        attrs=target.attrs,
        input=ModelInput.of(ready, own),
        components=trial.components,
        mean=pls.mean,
        y_mean=float(pls.y_mean),
        rotations=pls.rotations,
        loadings=pls.loadings,
        y_loadings=pls.y_loadings,
        score_sd=score_sd,
        vip=pls.vip(),
        margin=float(np.quantile(np.abs(trial.errors), _COVERAGE)),
        rule=Projection(*arrays).outlier_rule(library),
        k=settings.k if is_local else None,
        library=library.matrix().astype(library.dtype, copy=False) if is_local else None,
        cv=_labelled(cv, sample_labels(grid, usable)),
    )


def _checked_recipes(recipes: Any) -> list[Recipe]:
    if recipes is None or isinstance(recipes, Recipe):
        return [Recipe() if recipes is None else recipes]
    listed = isinstance(recipes, list | tuple) and all(isinstance(one, Recipe) for one in recipes)
    if not listed:
        raise TypeError(
            f"recipes must be a list such as [xs.Recipe(), xs.Recipe().snv()], got {recipes!r:.80}."
        )
    if not recipes:
        raise ValueError("recipes is empty; give at least one, or leave it out.")
    return list(recipes)


def _prepared(grid: SampleGrid, recipe: Recipe, training: np.ndarray) -> tuple[SampleGrid, bool]:
    """All spectra after the recipe, and whether it learned from those at `training`."""
    if not recipe:
        return grid, False
    run = _TrainingRun(grid, recipe, training)
    return run.grid(), run.has_statistics


def _values(grid: SampleGrid) -> Any:
    return bands_last(grid.array, grid.located.dim)


def _trial(
    settings: Settings, library: Library, refitted: tuple[SampleGrid, Recipe, Library] | None
) -> _Trial:
    count, is_local = settings.tried(library), settings.method == "local"
    k = min(settings.k, library.least_training)
    plain = is_local or refitted is not None
    validation = Validation(replace(library, folds=0 * library.folds) if plain else library, count)
    pls = validation.model()
    count = settings.allowed(pls.rank)

    def held_out(spectra: Library, rows: np.ndarray) -> np.ndarray:
        if not is_local:
            return Validation(spectra, count).errors()[rows]
        local = Local(spectra.matrix(), spectra.y, k, *settings.range_within(count))
        return local.held_out(spectra.folds, rows) - spectra.y[rows, None]

    if refitted is None:
        everything = np.arange(len(library))
        errors = held_out(library, everything) if is_local else validation.errors()[:, :count]
    else:
        grid, recipe, rows = refitted
        errors, sizes = np.empty((len(library), count + is_local)), library.fold_sizes
        with progress(f"Cross-validating {recipe}") as report:
            for fold in range(len(sizes)):
                held = rows.folds == fold
                data = _values(_prepared(grid, recipe, rows.positions[~held])[0])
                one_fold = replace(rows, data=data, folds=np.where(held, 0, NEVER_HELD_OUT))
                errors[held] = held_out(one_fold, np.flatnonzero(held))
                report(fold + 1, len(sizes))

    rmse = np.sqrt(np.einsum("ij,ij->j", errors, errors, dtype=np.float64) / len(errors))
    if not np.isfinite(rmse).all():
        raise ValueError(
            "Cross-validation gave values that are not finite; check the spectra and y for huge "
            "numbers, such as an undeclared fill value."
        )
    if is_local:
        return _Trial(rmse[:-1], errors[:, -1], settings.range_within(count), pls, rmse[-1])
    fewest = int(np.argmax(rmse <= _TOLERANCE * rmse.min())) + 1
    chosen = settings.components[1] if settings.components else fewest
    score = rmse[chosen - 1] if settings.components else rmse.min()
    return _Trial(rmse, errors[:, chosen - 1].astype(np.float64), (chosen, chosen), pls, score)


def _cv(
    trials: list[_Trial], winner: int, recipes: list[Recipe] | None, library: Library
) -> xr.Dataset:
    rmse = np.full((len(trials), max(len(trial.rmse) for trial in trials)), np.nan)
    for row, trial in zip(rmse, trials, strict=True):
        row[: len(trial.rmse)] = trial.rmse
    cv = xr.Dataset(
        {
            "rmse": (("recipe", "components"), rmse, {"long_name": "RMSE of cross-validation"}),
            "observed": ("sample", library.y),
            "predicted": ("sample", library.y + trials[winner].errors),
            "fold": ("sample", library.folds),
        },
        {"components": np.arange(1, rmse.shape[1] + 1)},
    )
    if recipes is None:
        return cv.isel(recipe=0)
    names = [str(recipe) for recipe in recipes]
    names = [name if names.count(name) == 1 else f"{n + 1}: {name}" for n, name in enumerate(names)]
    return cv.assign_coords(recipe=np.array(names, object)).assign_attrs(best_recipe=names[winner])


def _labelled(cv: xr.Dataset, labels: dict[Hashable, xr.Variable]) -> xr.Dataset:
    names = {name: f"source_{name}" if name in cv.variables else name for name in labels}
    return cv.assign_coords({names[name]: label for name, label in labels.items()})
