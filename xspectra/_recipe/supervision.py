"""The spectra and reference values that the steps of a recipe may learn from."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._space.grid import SampleGrid
from .._space.per_spectrum import per_spectrum
from .._transforms.band_selection import fingerprints
from .serialise import recorded_steps

# Bands count as chosen on y if this share of the values that they saw is among those of y.
_SHARED_VALUES = 0.3


class Supervision(NamedTuple):
    """Some spectra of an array, with what a model is to predict of them.

    Attributes
    ----------
    positions : ndarray
        Their flat positions.
    y : ndarray
        A row for each: the property as the model sees it, or an indicator for each class.
    values : ndarray
        The property as it was given, or the codes of the classes.
    groups : ndarray or None
        A number for each. Spectra with the same number stay in one fold.
    """

    positions: np.ndarray
    y: np.ndarray
    values: np.ndarray
    groups: np.ndarray | None = None


def supervision_from(grid: SampleGrid, y: Any) -> Supervision:
    """Pair a property, or the labels of classes, with the spectra."""
    given = per_spectrum(grid, "y", y)
    known = np.flatnonzero(~pd.isna(given))
    values = pd.Series(given[known]).infer_objects().to_numpy()
    if values.dtype.kind in "fiub":
        is_finite = np.isfinite(values)
        values = values[is_finite].astype(np.float64)
        return Supervision(known[is_finite], values[:, None], values)
    codes, classes = pd.factorize(values.astype(str), sort=True)
    return Supervision(known, np.eye(len(classes))[codes], codes)


def was_chosen_on(spectra: xr.DataArray, name: str | None, values: np.ndarray) -> bool:
    """Return whether a recorded step has chosen the bands with these reference values in view."""
    for step in recorded_steps(spectra.attrs):
        seen = getattr(step, "_y_fingerprints", ())
        if not seen:
            continue
        own_name = getattr(step, "y", None)
        # Codes of classes are alike for all labels, so a different name settles the matter.
        if values.dtype.kind != "f" and None not in (own_name, name) and own_name != name:
            continue
        if np.isin(seen, fingerprints(values)).mean() >= _SHARED_VALUES:
            return True
    return False
