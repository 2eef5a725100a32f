"""What the variables of a result mean: spectra, numbers, flags or classes."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .classes import classes_of
from .locating import find_axis

# Along these dimensions a result has several numbers for one spectrum.
RESULT_DIMS = ("endmember", "class", "component", "target")


def spectral_dim(obj: xr.DataArray | xr.Dataset, dim: Hashable | None = None) -> Hashable | None:
    """Return the spectral dimension, or None if there is none, as in a map."""
    try:
        return find_axis(obj, dim).dim
    except ValueError:
        if dim is not None:
            raise
        return None


def holds_codes(array: xr.DataArray) -> bool:
    """Return whether the values are positions in a list of classes or a library, −1 for none."""
    if array.dtype.kind not in "fiu":
        return False
    classes = classes_of(array.attrs)
    if classes is None:
        # The result of `match` says so in its long name; its library may repeat a class.
        return array.name == "index" and "position in" in str(array.attrs.get("long_name"))
    # Masking turns codes into floats, which is also the type of labels that are numbers.
    has_text_labels = any(isinstance(label, str) for label in classes)
    return array.dtype.kind == "i" or array.name == "index" or has_text_labels


def holds_classes(array: xr.DataArray) -> bool:
    """Return whether the values name classes, so that arithmetic on them has no meaning."""
    is_text = array.dtype.kind not in "fiub"
    return is_text or classes_of(array.attrs) is not None or holds_codes(array)


def has_class(array: xr.DataArray) -> xr.DataArray:
    """Return where a map of classes has one: not at NaN, at empty text or at the code −1."""
    if holds_codes(array):
        return array >= 0
    return array.notnull() & (array != "") if array.dtype.kind in "OU" else array.notnull()


def no_class(array: xr.DataArray) -> Any:
    """Return the value that stands for no class in an array of this type."""
    return {"i": -1, "O": "", "U": ""}.get(array.dtype.kind, np.nan)
