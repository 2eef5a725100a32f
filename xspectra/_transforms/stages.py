"""Stages that several families share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._engine.driver import Stage
from .._kernels.elementwise import take
from .._kernels.filters import weighted_sums

# An output band, its first input band, and the weights from there on.
WeightedBand = tuple[int, int, np.ndarray]


def take_stage(bands: np.ndarray) -> Stage:
    return Stage(len(bands), (take, np.array(bands, dtype=np.intp)))


def weighted_call(bands: Sequence[WeightedBand], missing_limit: float = 0.0) -> tuple[Any, ...]:
    targets, starts, weights = zip(*bands, strict=True)
    bounds = np.cumsum([0, *map(len, weights)])
    return (
        weighted_sums,
        np.array(targets, dtype=np.intp),
        np.array(starts, dtype=np.intp),
        bounds,
        np.concatenate(weights),
        missing_limit,
    )


def mean_stage(starts: np.ndarray, stops: np.ndarray) -> Stage:
    """Means of consecutive bands."""
    means = [
        (target, start, np.full(stop - start, 1 / (stop - start)))
        for target, (start, stop) in enumerate(zip(starts, stops, strict=True))
    ]
    return Stage(len(means), weighted_call(means))


def ascending(positions: np.ndarray) -> tuple[np.ndarray, tuple[Stage, ...], tuple[Stage, ...]]:
    """The sorted positions, with the stages that sort the bands and that put them back."""
    order = np.argsort(positions, kind="stable")
    if (np.diff(order) == 1).all():
        return positions[order], (), ()
    return positions[order], (take_stage(order),), (take_stage(np.argsort(order)),)
