"""Which sample of a second input goes with which spectrum.

Samples pair by label whenever both sides have labels, and by order only when one side has none.
"""

import re
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._advice import python_only
from .._checks import warn
from .._model.values import without_computing
from .label_spelling import FILE_LABELS, key_text, listed, rows_for

# Whole numbers in a coordinate of such a name identify samples; others may be a property.
_ID_NAME = re.compile(r"(.*[\W_])?(id|ids|sample|specimen|barcode|code|key|name)|.*[a-z](ID|Id)")
# Two readers round the coordinates of one map differently, by up to this share of a pixel.
_SAME_PLACE = 1e-3


class Labels(NamedTuple):
    """One way in which an input labels its samples: by its index, or by another coordinate."""

    name: Hashable
    values: pd.Index
    is_index: bool

    @property
    def count_from_zero(self) -> bool:
        """Whether the labels are 0, 1, 2, …, as pandas numbers rows that have no labels."""
        return self.values.dtype.kind in "iu" and self.values.equals(
            pd.RangeIndex(len(self.values))
        )

    @property
    def may_identify(self) -> bool:
        """Whether the labels are of a kind that names samples, rather than a measured property."""
        if self.is_index or self.values.inferred_type in ("string", "mixed", "categorical"):
            return True
        is_named_as_id = any(map(_ID_NAME.fullmatch, (str(self.name), str(self.name).lower())))
        return is_named_as_id and self.values.inferred_type in ("integer", "floating")

    @property
    def identifies(self) -> bool:
        """Whether the labels tell all the samples apart."""
        return self.is_index or (self.may_identify and self.values.dropna().is_unique)


class NoCommonLabelError(ValueError):
    """Both sides label their samples, and no label is on both."""


def labels_along(array: xr.DataArray, dim: Hashable) -> list[Labels]:
    """Return the index and the other coordinates that label the samples along one dimension."""
    found = [Labels(dim, array.indexes[dim], True)] if dim in array.indexes else []
    for name, coord in array.coords.variables.items():
        is_label = coord.dims == (dim,) and name not in (dim, array.name)
        if is_label and (values := _in_memory(coord)) is not None:
            found.append(Labels(name, values, False))
    return found


def labels_of_table(table: pd.Series | pd.DataFrame) -> list[Labels]:
    """Return the index of a Series or DataFrame as the labels of its samples."""
    return [Labels(table.index.name, table.index, True)]


def _in_memory(coord: xr.Variable) -> pd.Index | None:
    """Return a coordinate's values, unless that needs a computation or they cannot be labels."""
    data = without_computing(coord.data)
    if data is None:
        return None
    values = pd.Index(data.astype(np.float64) if data.dtype == np.float16 else data)
    if values.dtype == object and not all(isinstance(value, Hashable) for value in values):
        return None
    return values


def pair_samples(
    name: str,
    given: list[Labels],
    own: list[Labels],
    *,
    own_name: str = "the spectra",
    by_order: str = "pass its .values to match by order",
    consequence: str | None = "the other spectra get a missing value",
) -> np.ndarray | None:
    """Find the entry of a second input that belongs to each of our samples.

    Parameters
    ----------
    name, own_name : str
        What messages call the second input, and our own side.
    given, own : list of Labels
        All the ways in which each side labels its samples.
    by_order : str
        The advice on how to pair by order on purpose.
    consequence : str or None
        What the warning says becomes of samples without an entry. With None there is no warning.

    Returns
    -------
    ndarray or None
        The position in the second input for each of our samples, or −1 where it has none. None
        means that one side has no labels, so that the two pair by order.
    """
    best = _best_pairing(given, own)
    if best is None:
        _check_order_is_meant(name, given, own, own_name, by_order)
        return None
    entries, theirs, ours = best
    if entries is None:
        repeated = theirs.values[theirs.values.duplicated()]
        raise ValueError(
            f"{name} repeats the label {listed(repeated, 1)}, and its labels are not those of "
            f"{own_name} in the same order. Give each label once, or {by_order}."
        )
    lost = ours.values[entries < 0]
    if len(lost) and consequence:
        warn(
            f"{name} has no entry for {len(lost):,} of the {len(entries):,} labels of {own_name}, "
            f"such as {lost[:10].tolist()}. Only {len(entries) - len(lost):,} labels are in both, "
            f"and {consequence}."
        )
    return entries


def _best_pairing(
    given: list[Labels], own: list[Labels]
) -> tuple[np.ndarray | None, Labels, Labels] | None:
    """Try the pairs of labels, and keep the one that matches the most samples.

    The entries are None if the only labels that match are repeated in the second input.
    """
    best: tuple[np.ndarray | None, Labels, Labels] | None = None
    most = 0
    candidates = list(_candidates(given, own))
    # Exact matches are quick to find, so other spellings are tried only if those leave a gap.
    for find in (_exact_entries, _respelled_entries):
        for theirs, ours, least_share in candidates:
            if theirs.values.equals(ours.values) and theirs.identifies:
                return np.arange(len(ours.values)), theirs, ours
            if not theirs.values.dropna().is_unique:
                if best is None and theirs.is_index and ours.identifies:
                    best = None, theirs, ours
                continue
            entries = find(theirs, ours)
            count = int(np.count_nonzero(entries >= 0))
            if count == len(entries):
                return entries, theirs, ours
            if count > most and count >= least_share * len(entries):
                best, most = (entries, theirs, ours), count
    return best


def _candidates(given: list[Labels], own: list[Labels]) -> Iterator[tuple[Labels, Labels, float]]:
    """Yield the pairs of labels that may name the same samples, the likeliest first.

    Each comes with the share of our samples that it must match to be believed.
    """
    pairs = [(theirs, ours) for theirs in given for ours in own]
    # Labels of one name come first, but row numbers last: two files each count their own rows.
    pairs.sort(key=lambda pair: (pair[0].count_from_zero, pair[0].name != pair[1].name))
    both_have_ids = all(any(_is_real_id(one) for one in side) for side in (given, own))
    for theirs, ours in pairs:
        if (share := _required_share(theirs, ours, both_have_ids)) is not None:
            yield theirs, ours, share


def _required_share(theirs: Labels, ours: Labels, both_have_ids: bool) -> float | None:
    """Return the share of our samples that these labels must match, or None if they cannot pair."""
    same_name = theirs.name == ours.name
    are_integers = ours.values.dtype.kind in "iu"

    # Row numbers match the positions that a selection leaves as labels, and nothing else.
    if theirs.count_from_zero and theirs.is_index and not same_name:
        if not ours.is_index:
            return None
        return 1.0 if theirs.name is None else 0.0

    # Between two indexes or sets of IDs, any match counts.
    is_index_of_our_labels = theirs.is_index and same_name
    if is_index_of_our_labels or (theirs.identifies and ours.identifies):
        return 0.0

    # Replicates repeat their ID, and a tube's number is an ID though its name does not say so.
    if theirs.identifies and (ours.may_identify or are_integers):
        return 0.5 if ours.may_identify or ours.values.is_unique else None

    # Any other coordinate that both sides have serves only for want of IDs.
    if same_name and not both_have_ids:
        return 0.5 if are_integers else 1.0
    return None


def _is_real_id(labels: Labels) -> bool:
    """Return whether labels identify the samples, and are not just pandas' row numbers."""
    return labels.identifies and not (labels.count_from_zero and labels.name is None)


def _exact_entries(theirs: Labels, ours: Labels) -> np.ndarray:
    """Return where each of our labels stands among theirs, or −1."""
    given, labels = theirs.values, ours.values
    if given.nlevels != labels.nlevels:
        return np.full(len(labels), -1)
    is_sorted = given.is_monotonic_increasing or given.is_monotonic_decreasing
    are_map_coordinates = theirs.is_index and given.dtype.kind == labels.dtype.kind == "f"
    if are_map_coordinates and is_sorted and len(given) > 1:
        slack = _SAME_PLACE * np.abs(np.diff(given)).min()
        return given.get_indexer(labels, method="nearest", tolerance=slack)
    # A missing label names no sample.
    named = np.arange(len(given)) if given.nlevels > 1 else np.flatnonzero(given.notna())
    return np.append(named, -1)[given[named].get_indexer(labels)]


def _respelled_entries(theirs: Labels, ours: Labels) -> np.ndarray:
    """Match as `join` does, where 7 is "007" and a file's extension is optional."""
    both = theirs.values, ours.values
    if any(one.nlevels > 1 for one in both) or all(one.dtype.kind in "fiumM" for one in both):
        return np.full(len(ours.values), -1)
    codes, distinct = pd.factorize(np.array([key_text(label) for label in ours.values], object))
    files = ours.name in FILE_LABELS and ours.values.dtype.kind not in "fiu"
    keys = [key_text(label) for label in theirs.values]
    floats = theirs.values.dtype.kind == "f"
    return rows_for(distinct.tolist(), keys, files=files, floats=floats)[codes]


def _check_order_is_meant(
    name: str, given: list[Labels], own: list[Labels], own_name: str, by_order: str
) -> None:
    """Refuse or warn when no labels match, unless that is because one side has none."""
    theirs, ours = (next(filter(_is_real_id, side), None) for side in (given, own))
    if theirs is None or ours is None:
        has_other_length = given and ours and len(given[0].values) != len(ours.values)
        if not (has_other_length and given[0].is_index):
            _warn_of_disagreement(name, given, own, own_name)
            return
        theirs = given[0]
    assert ours is not None
    found = (
        f"{name} is labelled {theirs.values[:3].tolist()}, and {own_name} "
        f"{ours.values[:3].tolist()}"
    )
    # A filtered DataFrame keeps its old row numbers, which are no labels.
    are_row_numbers = theirs.name is None and theirs.values.dtype.kind == "i"
    is_same_length = len(theirs.values) == len(ours.values)
    if are_row_numbers and is_same_length and ours.values.dtype.kind not in "iuf":
        warn(f"{found}, so it is matched by order." + python_only(" To say so, pass its .values."))
        return
    raise NoCommonLabelError(
        f"{found}, with none in common. Give both the same labels, or {by_order}."
    )


def _warn_of_disagreement(name: str, given: list[Labels], own: list[Labels], own_name: str) -> None:
    """Warn if labels that repeat, and so cannot pair samples, show that the orders differ."""
    by_name = {ours.name: ours.values for ours in own if ours.may_identify}
    for theirs in given:
        ours = by_name.get(theirs.name)
        if ours is None or len(ours) != len(theirs.values) or ours.equals(theirs.values):
            continue
        if set(ours.dropna()) == set(theirs.values.dropna()):
            warn(
                f"{name} is matched to {own_name} by order, but their {theirs.name!r} labels are "
                "in different orders. Sort both alike, or give each sample a label of its own."
            )
            return
