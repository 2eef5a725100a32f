"""Statistics over all spectra, in one pass that holds only a few chunks."""

import contextlib
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, TypeVar

import numpy as np

from .._model.values import is_lazy
from .progress import dask_progress
from .threads import thread_map
from .tiles import cut

Summary = TypeVar("Summary")

_PIECE_VALUES = 2**22
# The number of summaries that one task combines.
_FAN_IN = 4


def reduce_blocks(
    data: Any,
    summarise: Callable[[np.ndarray], Summary],
    combine: Callable[[Summary, Summary], Summary],
    label: str,
) -> Summary:
    """Summarise each block of `data` (bands last and whole) and combine the summaries."""
    if not is_lazy(data):
        pieces = [view for _, view in cut(data, max(1, _PIECE_VALUES // data.shape[-1]))]
        return reduce(combine, thread_map(summarise, pieces or [data]))
    import dask

    parts = [dask.delayed(summarise)(block) for block in data.to_delayed().ravel()]
    return tree_reduce(parts, combine, label)


def tree_reduce(
    parts: list[Any], combine: Callable[[Summary, Summary], Summary], label: str | None
) -> Summary:
    """Combine delayed summaries in order, so that only a few are held at once."""
    import dask

    merge = dask.delayed(partial(reduce, combine), name="combine")
    while len(parts) > 1:
        parts = [merge(parts[start : start + _FAN_IN]) for start in range(0, len(parts), _FAN_IN)]
    return computed(parts, label)[0]


def computed(parts: Sequence[Any], label: str | None) -> tuple[Any, ...]:
    """Compute delayed parts. With a `label`, the progress is shown."""
    import dask

    with contextlib.nullcontext() if label is None else dask_progress(label):
        return dask.compute(*parts)
