"""Noticing the same sample on both sides of a split, which makes an error look too low."""

import re
from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
import xarray as xr

from .._advice import argument
from .._checks import warn
from .._model.values import is_lazy
from .._space.per_spectrum import JOIN_KEY
from .training import TrainingSet

# Coordinates in which a repeated label means the same sample. `extract` leaves ``place``.
ID_NAME = re.compile(
    r"(sample|specimen|place|id)|(sample|specimen|lab|source)[\W_]?(id|name|sample)", re.IGNORECASE
)
# So many bands are enough to tell whether two spectra are the same measurement.
_SIGNATURE_BANDS = 6
# Real libraries hold a few duplicates. They are worth a warning from this share on.
_MANY_DUPLICATES = 0.25
# A label on more than this share of a library is too common to be an ID that happens to recur.
_LARGEST_SAMPLE = 0.2


def names_a_sample(labels: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Mark the spectra whose label can be the name of their sample, given the reference values.

    A blank label names no sample. Nor does one that much of the library bears, with different
    reference values: that is a column's heading, or an instrument's default name.
    """
    by_label = pd.Series(values).groupby(pd.Series(labels), dropna=False)
    is_common = by_label.transform("size") > _LARGEST_SAMPLE * len(labels)
    is_heading = is_common & (by_label.transform("nunique") > 1)
    is_blank = pd.Series(labels).isna() | pd.Series(labels).isin([""])
    return (~is_heading & ~is_blank).to_numpy()


def signature_bands(width: int) -> np.ndarray:
    """Return the few bands that stand for a spectrum when spectra are compared for identity."""
    return np.unique(np.linspace(0, width - 1, _SIGNATURE_BANDS + 2)[1:-1].round().astype(np.intp))


def signatures_of(training: TrainingSet) -> np.ndarray:
    """Return each spectrum's values in those bands, or no rows if that would need another pass."""
    bands = training.bands[signature_bands(training.width)]
    if is_lazy(training.data):
        return np.empty((0, len(bands)))
    rows = np.unravel_index(training.positions[:, None], training.data.shape[:-1])
    return training.data[(*rows, bands)].astype(np.float64)


def warn_of_split_replicates(
    labels: Mapping[Hashable, xr.Variable],
    values: np.ndarray,
    folds: np.ndarray,
    signatures: np.ndarray,
) -> None:
    """Warn if evident replicates were tested in different folds."""
    for name, label in labels.items():
        if JOIN_KEY not in label.attrs and not ID_NAME.fullmatch(str(name)):
            continue
        if pd.Index(label.values).is_unique:
            continue
        # Replicates share their reference value, unlike two files' samples that share a number.
        named = names_a_sample(label.values, values)
        split = _count_split([label.values[named], values[named]], folds[named])
        if split:
            cause = f"{split:,} spectra share their {name!r} with one in another fold"
            _warn(cause, argument("group", label.attrs.get(JOIN_KEY, name)))
            return
    has_signatures = signatures.shape == (len(folds), _SIGNATURE_BANDS)
    if has_signatures and not pd.Index(signatures[:, 0]).is_unique:
        split = _count_split([*signatures.T, values], folds)
        if split >= _MANY_DUPLICATES * len(folds):
            cause = f"{split:,} spectra are identical to one in another fold"
            _warn(cause, "a label for each sample in " + argument("group"))


def _count_split(keys: list[np.ndarray], folds: np.ndarray) -> int:
    """Count the spectra whose keys are also those of a spectrum in another fold."""
    spread = pd.Series(folds).groupby([pd.Series(key) for key in keys]).transform("nunique")
    return int((spread > 1).sum())


def _warn(cause: str, advice: str) -> None:
    warn(
        f"{cause}. Replicates predict each other, so the cross-validated error is too low. Keep "
        "them together with " + advice + ", or average them first."
    )
