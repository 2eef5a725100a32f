"""Samples that were measured twice, such as on two instruments, paired row by row."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._checks import warn
from .._model.axis import Axis
from .._model.locating import find_axis
from .._model.reading import argument_spectra
from .._space.pairing import Labels, NoCommonLabelError, labels_along, labels_of_table, pair_samples
from .arguments import floats


class Standards(NamedTuple):
    """One side's spectra, with a row for each sample. A band is NaN in all rows or in none."""

    values: np.ndarray
    axis: Axis | None
    units: str

    @property
    def width(self) -> int:
        """The number of bands."""
        return self.values.shape[1]

    @property
    def present(self) -> np.ndarray:
        """A mask of the bands that have values."""
        return np.asarray(~np.isnan(self.values).all(axis=0))


def paired_standards(
    source: Any,
    target: Any,
    names: tuple[str, str] = ("source", "target"),
    *,
    repeats: bool = False,
) -> tuple[Standards, Standards]:
    """Return the samples that both sides have measured completely, in one order.

    With `repeats`, the source may hold each sample several times.
    """
    both = [_read(names[0], source), _read(names[1], target)]
    sizes = len(both[0].values), len(both[1].values)
    rows = _paired_rows(names, _labels(source), _labels(target), *sizes, repeats)
    both = [one._replace(values=one.values[own]) for one, own in zip(both, rows, strict=True)]

    # Leave out a pair if either spectrum lacks a band that the others have.
    complete = np.logical_and(*(~np.isnan(one.values[:, one.present]).any(axis=1) for one in both))
    count = np.count_nonzero(complete) if all(one.present.any() for one in both) else 0
    pair = " and ".join(names)
    if count < 2:
        raise ValueError(
            f"{pair} must share at least 2 samples without missing values, got {count}."
        )
    if not complete.all():
        warn(
            f"Of the {len(complete)} samples of {pair}, {count} lack no band and are used. The "
            "others have missing values, and are left out."
        )
    first, second = (one._replace(values=one.values[complete]) for one in both)
    return first, second


def _read(name: str, given: Any) -> Standards:
    values, axis = argument_spectra(given)
    units = str(getattr(given, "attrs", {}).get("units"))
    return Standards(floats(name, values, 2), axis, units)


def _labels(given: Any) -> list[Labels]:
    if isinstance(given, pd.DataFrame):
        return [] if given.index.equals(pd.RangeIndex(len(given))) else labels_of_table(given)
    if not isinstance(given, xr.DataArray) or given.ndim != 2:
        return []
    (dim,) = set(given.dims) - {find_axis(given).dim}
    return labels_along(given, dim)


def _paired_rows(
    names: tuple[str, str],
    source: list[Labels],
    target: list[Labels],
    sources: int,
    targets: int,
    repeats: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows of the source and those of the target that hold the same samples."""
    # Either side may be a whole library, so it is the smaller one whose samples are looked up.
    looks_up_source = repeats or sources <= targets
    sides = [(names[0], source), (names[1], target)]
    (own_name, own), (name, given) = sides if looks_up_source else sides[::-1]
    by_order = "pair them by order after .drop_vars of the labels of one"
    try:
        entries = pair_samples(
            name, given, own, own_name=own_name, by_order=by_order, consequence="those are used"
        )
    except NoCommonLabelError as error:
        raise ValueError(f"The two sets have no sample label in common: {error}") from None
    if entries is None:
        if sources != targets:
            raise ValueError(
                f"{names[0]} has {sources} spectra and {names[1]} {targets}; give the same "
                "samples, in the same order or with labels."
            )
        return np.arange(sources), np.arange(targets)
    shared = np.flatnonzero(entries >= 0)
    if not repeats and len(np.unique(entries[shared])) < len(shared):
        raise ValueError(f"{own_name} repeats a label; average the replicates, or {by_order}.")
    rows = (shared, entries[shared]) if looks_up_source else (entries[shared], shared)
    order = np.argsort(rows[0], kind="stable")
    return rows[0][order], rows[1][order]
