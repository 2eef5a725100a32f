"""The classes that a classifier is to tell apart, and how well it does."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._advice import Advice, argument, named
from .._checks import warn
from .._space.grid import SampleGrid
from .._space.label_spelling import key_text, listed
from .._space.per_spectrum import per_spectrum
from .targets import Target

# What tables call the column of spectra that were put in no class.
NO_CLASS = "(none)"


@dataclass(frozen=True)
class Classes(Target):
    """Known classes. `values` holds each spectrum's position in `classes`.

    Attributes
    ----------
    classes : tuple
        The labels, in sorted order.
    fewest_classes, fewest_members : int
        How many classes the model needs, and how many spectra of each.
    """

    classes: tuple[Any, ...]
    fewest_classes: int = 2
    fewest_members: int = 2

    @property
    def label(self) -> str:
        return named("labels") if self.name is None else argument("labels", self.name)

    @property
    def strata(self) -> np.ndarray:
        return self.values

    @property
    def counts(self) -> np.ndarray:
        return np.bincount(self.values, minlength=len(self.classes))

    def matrix(self) -> np.ndarray:
        """Return the indicators, which are 1 for a spectrum's own class and 0 for the others."""
        return np.eye(len(self.classes))[self.values]

    def loss(self, outputs: np.ndarray) -> float:
        """Return the share of the spectra whose likeliest class is not their own."""
        return float(np.mean(outputs[:, : len(self.classes)].argmax(axis=1) != self.values))

    def without_empty_classes(self) -> "Classes":
        present, codes = np.unique(self.values, return_inverse=True)
        return replace(self, values=codes, classes=tuple(self.classes[code] for code in present))

    def check_enough(self) -> None:
        if len(self.classes) < self.fewest_classes:
            found = f"only the class {self.classes[0]!r}" if self.classes else "no class"
            advice = argument("method", "simca")
            raise ValueError(
                self.label + f" holds {found} among the {self.total} spectra. Label spectra of "
                "two or more classes or, to recognise a single one, use " + advice + "."
            )
        small = [self.classes[code] for code in np.flatnonzero(self.counts < self.fewest_members)]
        if small:
            fewest = self.counts.min()
            found = "only one sample" if fewest == 1 else f"only {fewest} usable samples"
            raise ValueError(
                self.label + f" has {found} of the class {listed(small)}, but this model needs at "
                f"least {self.fewest_members} of each, to fit on some and test on others. Add "
                "samples, check the spelling, or make those labels missing."
            )


def read_labels(grid: SampleGrid, labels: Any) -> Classes:
    """Pair labels with the spectra. Missing labels and empty text mark unlabelled spectra."""
    if isinstance(labels, pd.DataFrame) and labels.shape[1] == 1:
        labels = labels.iloc[:, 0]
    given = per_spectrum(grid, "labels", labels)
    name = labels if isinstance(labels, str) else getattr(labels, "name", None)
    codes, distinct = pd.factorize(given)
    plain = [_plain_label(one) for one in distinct]

    # Mixed labels, such as 1 and "1b", are sorted and compared as text.
    if len({isinstance(one, str) for one in plain if one is not None}) > 1:
        plain = [one if one is None else str(one) for one in plain]
    classes = tuple(sorted({one for one in plain if one is not None}))
    code_of = {label: code for code, label in enumerate(classes)}
    codes = np.array([*(code_of.get(one, -1) for one in plain), -1])[codes]
    known = np.flatnonzero(codes >= 0)
    return Classes(None if name is None else str(name), known, codes[known], grid.size, classes)


def _plain_label(label: Any) -> Any:
    """Return a label as text, a truth value or a number, or None if it is blank."""
    label = label.item() if isinstance(label, np.number | np.bool_) else label
    if isinstance(label, float):
        if not np.isfinite(label):
            return None
        return int(label) if label.is_integer() else label
    if isinstance(label, bool | int):
        return label
    text = str(label) if isinstance(label, str) else key_text(label)
    return text if text.strip() else None


def check_are_classes(target: Classes) -> None:
    """Refuse a measured property, and warn of labels that are probably one class."""
    are_numbers = all(isinstance(one, int | float) for one in target.classes)
    has_fractions = any(isinstance(one, float) for one in target.classes)
    # Classes repeat. Rounded measurements do too, but then there are many of them.
    is_sparse = len(target.values) < 3 * len(target.classes) and (target.counts == 1).sum() > 2
    has_many_fractions = has_fractions and len(target.classes) > 10
    if are_numbers and (is_sparse or has_many_fractions):
        raise ValueError(
            target.label + f" holds {len(target.classes):,} different numbers for "
            f"{len(target.values):,} spectra, which looks like a continuous property and not like "
            "classes. To predict it, use "
            + Advice(".spec.calibrate", "'xspectra calibrate'")
            + ". If these are classes, give them as text."
        )
    for alike in _alike_labels(target.classes):
        warn(
            f"The labels {listed(alike)} differ only in letter case or spaces, and are taken as "
            "different classes. If they are one class, spell them alike."
        )


def _alike_labels(labels: Sequence[Any]) -> list[list[Any]]:
    """Return the sets of labels that differ only in letter case or spaces."""
    by_spelling = defaultdict(list)
    for label in labels:
        by_spelling["".join(key_text(label).casefold().split())].append(label)
    return [alike for alike in by_spelling.values() if len(alike) > 1]


def codes_among(target: Classes, classes: Sequence[Any], expects_others: bool) -> np.ndarray:
    """Return the code of each of the target's labels among a model's classes.

    Labels that the model never saw get codes from ``len(classes)`` on, in the order of
    `unseen_classes`, and a warning unless the model `expects_others`.
    """
    unseen = unseen_classes(target, classes)
    misspelt = [one for one in _alike_labels([*classes, *unseen]) if set(one) & set(unseen)]
    misspelt = [one for one in misspelt if set(one) & set(classes)]
    if unseen and (misspelt or not expects_others):
        hint = f" {listed(misspelt[0])} differ only in letter case or spaces." if misspelt else ""
        outcome = "are right only if rejected" if expects_others else "all count as errors"
        warn(
            f"The model never saw the class {listed(unseen)}; it knows {listed(classes)}. Those "
            f"samples {outcome}.{hint}"
        )
    code_of = {str(label): code for code, label in enumerate([*classes, *unseen])}
    return np.array([code_of[str(label)] for label in target.classes], np.intp)[target.values]


def unseen_classes(target: Classes, classes: Sequence[Any]) -> list[Any]:
    """Return the target's classes that a model does not have. The class 7 is also "7"."""
    known = set(map(str, classes))
    return [label for label in target.classes if str(label) not in known]


def confusion_matrix(
    observed: np.ndarray, predicted: np.ndarray, classes: Sequence[Any], unseen: Sequence[Any]
) -> pd.DataFrame:
    """Count the spectra by their known class (rows) and their predicted one (columns)."""
    counts = np.zeros((len(classes) + len(unseen), len(classes) + 1), int)
    np.add.at(counts, (observed, predicted), 1)  # −1, for no class, is the last column
    rows = pd.Index([*classes, *unseen], name="observed")
    if counts[:, -1].any():
        return pd.DataFrame(counts, rows, pd.Index([*classes, NO_CLASS], name="predicted"))
    return pd.DataFrame(counts[:, :-1], rows, pd.Index(list(classes), name="predicted"))


def agreement(name: str, observed: np.ndarray, predicted: np.ndarray) -> pd.Series:
    """Return the accuracy, its mean over the known classes, and Cohen's kappa."""
    is_right = pd.Series(observed == predicted)
    shares = [pd.Series(codes).value_counts(normalize=True) for codes in (observed, predicted)]
    by_chance = (shares[0] * shares[1]).sum()
    figures = {
        "n": len(observed),
        "accuracy": is_right.mean(),
        "balanced_accuracy": is_right.groupby(observed).mean().mean(),
        "kappa": (is_right.mean() - by_chance) / (1 - by_chance) if by_chance < 1 else np.nan,
    }
    return pd.Series(figures, dtype=np.float64, name=name)


def class_coordinate(classes: Sequence[Any]) -> xr.Variable:
    """Return the labels along the dimension ``class``."""
    is_text = any(isinstance(label, str) for label in classes)
    return xr.Variable("class", np.array(classes, object if is_text else None))
