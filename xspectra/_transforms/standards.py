"""The samples that two instruments have both measured, paired row by row."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._checks import warn
from .._model.axis import Axis
from .._model.locating import find_axis
from .._model.reading import argument_spectra
from .arguments import floats


class Standards(NamedTuple):
    """A row for each sample. A band is NaN in all of them or in none."""

    values: np.ndarray
    axis: Axis | None
    units: str

    @property
    def width(self) -> int:
        return self.values.shape[1]

    @property
    def present(self) -> np.ndarray:
        return np.asarray(~np.isnan(self.values).all(axis=0))


def paired_standards(source: Any, target: Any) -> tuple[Standards, Standards]:
    both = [_read("source", source), _read("target", target)]
    rows = _pairs(_labels(source), _labels(target), *(len(one.values) for one in both))
    both = [one._replace(values=one.values[own]) for one, own in zip(both, rows, strict=True)]
    whole = np.logical_and(*(~np.isnan(one.values[:, one.present]).any(axis=1) for one in both))
    count = np.count_nonzero(whole) * all(one.present.any() for one in both)
    if count < 2:
        raise ValueError(
            f"source and target must share at least 2 samples without missing values, got {count}."
        )
    if not whole.all():
        warn(
            f"Of the {len(whole)} samples of source and target, {count} lack no band and are used."
        )
    first, second = (one._replace(values=one.values[whole]) for one in both)
    return first, second


def _read(name: str, given: Any) -> Standards:
    values, axis = argument_spectra(given)
    units = str(getattr(given, "attrs", {}).get("units"))
    return Standards(floats(name, values, 2), axis, units)


def _labels(given: Any) -> pd.Index | None:
    if isinstance(given, pd.DataFrame):
        return None if given.index.equals(pd.RangeIndex(len(given))) else given.index
    if not isinstance(given, xr.DataArray) or given.ndim != 2:
        return None
    (dim,) = set(given.dims) - {find_axis(given).dim}
    return given.indexes.get(dim)


def _pairs(
    source: pd.Index | None, target: pd.Index | None, sources: int, targets: int
) -> tuple[np.ndarray, np.ndarray]:
    if source is None or target is None or source.equals(target):
        if sources != targets:
            raise ValueError(
                f"source has {sources} spectra and target {targets}; give the same samples, in "
                "the same order or with labels."
            )
        return np.arange(sources), np.arange(targets)
    by_order = "give both the same labels or, to pair them by order, .drop_vars the labels of one"
    if not (source.is_unique and target.is_unique):
        raise ValueError(
            f"source or target repeats a label; average the replicates, or {by_order}."
        )
    found = target.get_indexer(source)
    shared = np.flatnonzero(found >= 0)
    if not len(shared):
        raise ValueError(
            f"source ({source[:2].tolist()}, …) and target ({target[:2].tolist()}, …) have no "
            f"sample label in common; {by_order}."
        )
    if len(shared) < min(sources, targets):
        warn(f"Only {len(shared)} labels of source and target are in both; those samples are used.")
    return shared, found[shared]
