"""What the variables of a result mean: spectra, numbers, flags or classes."""

from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from .classes import classes_of
from .locating import find_axis

# Along these dimensions a result has several numbers for one spectrum.
RESULT_DIMS = ("endmember", "class", "component", "target")
# This attribute marks numbers as positions among the classes, as against labels that are numbers.
HOLDS_CODES = {"xspectra_values": "class codes"}


def spectral_dim(obj: xr.DataArray | xr.Dataset, dim: Hashable | None = None) -> Hashable | None:
    """Return the spectral dimension, or None if there is none, as in a map."""
    if dim is not None:
        return find_axis(obj, dim).dim
    try:
        found = find_axis(obj)
    except ValueError:
        return None
    # A property of an image's columns may happen to have a name such as "wL".
    is_image = {"y", "x"} <= set(obj.dims) and found.dim in ("y", "x")
    return None if is_image and found.axis.units is None else found.dim


def holds_codes(array: xr.DataArray) -> bool:
    """Return whether the values are positions in a list of classes or a library, −1 for none."""
    if array.dtype.kind not in "fiu":
        return False
    if classes_of(array.attrs) is None:
        # The result of `match` says so in its long name; its library may repeat a class.
        return array.name == "index" and "position in" in str(array.attrs.get("long_name"))
    # Masking turns codes into floats, which is also the type of labels that are numbers.
    is_marked = all(array.attrs.get(key) == value for key, value in HOLDS_CODES.items())
    is_plain_integer = array.dtype.kind in "iu" and array.name not in ("label", "predicted")
    return is_marked or array.name == "index" or is_plain_integer


def holds_classes(array: xr.DataArray) -> bool:
    """Return whether the values name classes, so that arithmetic on them has no meaning.

    The list of classes stays on the result of ``labels == "water"``, which holds none.
    """
    if array.dtype.kind not in "fiu":
        return array.dtype != bool
    classes = classes_of(array.attrs)
    are_numbers = classes is not None and all(isinstance(label, Real) for label in classes)
    return are_numbers or holds_codes(array)


def has_class(array: xr.DataArray) -> xr.DataArray:
    """Return where a map of classes has one: not at NaN, at empty text or at the code −1."""
    if holds_codes(array):
        return array >= 0
    return array.notnull() & (array != "") if array.dtype.kind in "OU" else array.notnull()


def no_class(array: xr.DataArray) -> Any:
    """Return the value that stands for no class in an array of this type."""
    return {"i": -1, "O": "", "U": ""}.get(array.dtype.kind, np.nan)
