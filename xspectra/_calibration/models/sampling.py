"""Choosing the spectra that the automatic model is fitted on."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..training import TrainingSet

_TILE_VALUES = 2**18
# A part of a library should hold at least so many groups, if there are that many.
_FEWEST_GROUPS = 20


def distinct_spectra(training: TrainingSet) -> tuple[TrainingSet, np.ndarray]:
    """Drop exact duplicates, which would predict each other and make the noise look like 0.

    Returns the set of distinct spectra, whose groups are numbered from 0, and the row in it of
    each original spectrum. A spectrum takes the mean y of its duplicates.
    """
    digests = training.rows_from(_digests, 1, "Looking for duplicates", np.uint64)[:, 0]
    twin_of = pd.factorize(digests)[0]
    _, first, counts = np.unique(twin_of, return_index=True, return_counts=True)
    y = np.column_stack([np.bincount(twin_of, column) / counts for column in training.y.T])
    distinct = training.subset(first)
    groups = np.arange(len(first)) if distinct.groups is None else pd.factorize(distinct.groups)[0]
    if len(first) - np.bincount(groups).max() < 2:
        raise ValueError(
            f"Only {len(first)} of the spectra differ from each other, in {groups.max() + 1} "
            "groups, which is too few to fit on. Check that they are not all the same."
        )
    return replace(distinct, y=y, groups=groups), twin_of


def _digests(training: TrainingSet) -> np.ndarray:
    """Return a 64-bit hash of each spectrum's values."""
    multipliers = np.random.default_rng(0).integers(2**63, size=training.width, dtype=np.uint64) | 1
    digests = np.empty((len(training), 1), np.uint64)
    step = max(1, _TILE_VALUES // training.width)
    for start in range(0, len(training), step):
        values = training.subset(slice(start, start + step)).matrix()
        bits = (np.asarray(values, np.float64) + 0.0).view(np.uint64)  # + 0.0 turns −0 into 0
        bits ^= bits >> np.uint64(32)
        digests[start : start + step, 0] = np.sum(bits * multipliers, axis=1)
    return digests


def draw_whole_groups(training: TrainingSet, size: int) -> TrainingSet:
    """Draw about `size` spectra as whole groups, the same ones every time.

    Groups that are too large for that, such as whole sites, are thinned first.
    """
    assert training.groups is not None
    generator, count = np.random.default_rng(0), int(training.groups.max()) + 1
    rows = generator.permutation(len(training))

    # Order the rows by group, with the groups in random order.
    ranks = generator.permutation(count)[training.groups[rows]]
    order = np.argsort(ranks, kind="stable")
    rows, ranks = rows[order], ranks[order]
    place_in_group = np.arange(len(rows)) - np.searchsorted(ranks, ranks)

    most = size // min(count, _FEWEST_GROUPS)
    while np.count_nonzero(place_in_group < most) < size:
        most += max(1, most // 8)
    part = training.subset(np.sort(rows[place_in_group < most][:size]))
    return replace(part, groups=pd.factorize(part.groups)[0])
