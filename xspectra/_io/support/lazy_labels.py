"""Saving a lazy map of class labels chunk by chunk, in netCDF and Zarr.

Other text is computed whole before it is saved, because the attributes must say which strings
stand for missing values. For a class map those are known beforehand.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._model.classes import classes_of
from ..._model.values import is_lazy

# What each substitute stands for. ``labels.where(...)`` leaves NaN among the text.
MISSING_LABELS = {"<NaN>": np.nan, "<None>": None}


def is_lazy_labels(variable: xr.Variable) -> bool:
    """Return whether the variable is lazy text whose classes can all be saved as they are."""
    if variable.dtype.kind not in "OUT" or not variable.chunks or not is_lazy(variable.data):
        return False
    classes = classes_of(variable.attrs)
    return classes is not None and all(_is_storable(str(label)) for label in classes)


def storable_labels(data: Any) -> Any:
    """Return lazy text that has a substitute for each missing label."""
    return data.map_blocks(_with_substitutes, meta=np.empty((0,) * data.ndim, object))


def _is_storable(label: Any) -> bool:
    return isinstance(label, str) and label.isprintable() and label not in MISSING_LABELS


def _with_substitutes(block: np.ndarray) -> np.ndarray:
    labels = np.array(block, dtype=object).ravel()
    is_missing = pd.isna(labels)
    for label in pd.unique(labels[~is_missing]):
        if not _is_storable(label):
            raise ValueError(
                f"A lazy class map can be saved only if its labels are plain text, but it holds "
                f"{label!r}. Call .compute() on it before saving."
            )
    labels[is_missing] = ["<None>" if label is None else "<NaN>" for label in labels[is_missing]]
    return labels.reshape(np.shape(block))
