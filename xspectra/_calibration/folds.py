"""Dividing the spectra into folds for cross-validation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import _checks as check
from .._advice import argument, named
from .targets import Target


@dataclass(frozen=True)
class Folds:
    """Which spectra each round of cross-validation tests, and which it is fitted on.

    Attributes
    ----------
    numbers : ndarray
        The fold in which each spectrum is tested, from 0; −1 if it never is.
    groups : ndarray or None
        A number for each spectrum. A model that makes its own folds keeps equal ones together.
    training : list of ndarray, or None
        The rows that each fold is fitted on, unless those are simply all the others.
    """

    numbers: np.ndarray
    groups: np.ndarray | None
    training: list[np.ndarray] | None = None

    @property
    def count(self) -> int:
        return int(self.numbers.max()) + 1

    def training_rows(self, fold: int) -> np.ndarray:
        return (
            np.flatnonzero(self.numbers != fold) if self.training is None else self.training[fold]
        )


def checked_cv(cv: Any) -> Any:
    """Return `cv` if it is a number of folds, "loo", or a scikit-learn splitter."""
    if isinstance(cv, str):
        if cv == "loo":
            return cv
        raise ValueError(named("cv") + f" must be a number of folds or 'loo', got {cv!r}.")
    return cv if hasattr(cv, "split") else check.integer("cv", cv, 2)


def assign_folds(cv: Any, target: Target, groups: np.ndarray | None) -> Folds:
    """Put the i-th spectrum or group, in order of appearance, in fold i mod `cv`.

    Classes are dealt out one after the other, so that each fold gets its share of every class.
    """
    count = len(target.values)
    groups = None if groups is None else pd.factorize(groups)[0]
    if not isinstance(cv, int | str):
        return _from_splitter(cv, target, groups)
    if groups is None and isinstance(cv, int) and cv > count:
        raise ValueError(
            argument("cv", cv)
            + f" needs at least {cv} spectra, but only {count} usable ones have a known value. "
            "Add samples, or pass fewer folds or " + argument("cv", "loo") + "."
        )
    numbers = np.arange(count) if groups is None else groups
    if target.strata is not None and isinstance(cv, int):
        # A group goes by the class of its first spectrum.
        first = np.unique(numbers, return_index=True)[1]
        numbers = np.argsort(np.argsort(target.strata[first], kind="stable"))[numbers]
    numbers = (numbers % cv if isinstance(cv, int) else numbers).astype(np.int32)
    _check_enough_left(count - np.bincount(numbers).max(), count)
    return Folds(numbers, groups)


def _check_enough_left(left: int, count: int) -> None:
    if left < 2:
        raise ValueError(
            f"Leaving out the largest fold leaves {left} of the {count} spectra to fit on; "
            + named("group")
            + " must split them into more groups, such as specimens or sites."
        )


def _from_splitter(splitter: Any, target: Target, groups: np.ndarray | None) -> Folds:
    """Take the folds from a scikit-learn splitter, which is shown the usable spectra alone."""
    count = len(target.values)
    numbers = np.full(count, -1, np.int32)
    training: list[np.ndarray] = []
    with_groups = {} if groups is None else {"groups": groups}
    for fitted_on, tested in splitter.split(np.empty((count, 1)), target.values, **with_groups):
        fitted_on, tested = np.unique(fitted_on), np.asarray(tested)
        if not len(tested):
            continue
        _check_split(type(splitter).__name__, fitted_on, tested, numbers >= 0, groups)
        numbers[tested] = len(training)
        training.append(fitted_on)
    if np.count_nonzero(numbers >= 0) < 2:
        raise ValueError(f"cv ({type(splitter).__name__}) tests fewer than 2 of the spectra.")
    sizes = np.bincount(numbers[numbers >= 0])
    is_plain = (numbers >= 0).all() and list(map(len, training)) == (count - sizes).tolist()
    # The splitter says what to hold out, so a model that makes its own folds must keep to them.
    return Folds(numbers, numbers) if is_plain else Folds(numbers, groups, training)


def _check_split(
    splitter_name: str,
    fitted_on: np.ndarray,
    tested: np.ndarray,
    was_tested: np.ndarray,
    groups: np.ndarray | None,
) -> None:
    """Check that one split is a fair test. `was_tested` marks what the earlier splits tested."""
    count = len(was_tested)
    if max(fitted_on.max(initial=0), tested.max()) >= count:
        raise ValueError(
            f"cv splits more spectra than the {count} that are usable and have a known value. "
            "Select those spectra first, and make the splitter for them."
        )
    if was_tested[tested].any() or np.isin(tested, fitted_on).any():
        raise ValueError(
            f"The sets of cv ({splitter_name}) overlap, so that a spectrum would be tested twice, "
            "or by a model that saw it. Use a splitter such as KFold or GroupKFold."
        )
    if groups is not None and np.isin(groups[tested], groups[fitted_on]).any():
        raise ValueError(
            f"cv ({splitter_name}) puts spectra of one group on both sides of a split. Use a "
            "splitter that takes groups, such as GroupKFold."
        )
    _check_enough_left(len(fitted_on), count)
