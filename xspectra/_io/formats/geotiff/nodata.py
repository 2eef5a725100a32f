"""No-data pixels in the variables of a map whose types have no missing value."""

import functools
import operator
from collections.abc import Sequence

import numpy as np
import xarray as xr

from .class_maps import ClassCoder

_NO_POSITION = -1


def with_nodata(
    variables: Sequence[xr.Variable], coders: Sequence[ClassCoder | None]
) -> list[xr.Variable]:
    """Return the variables with NaN for False, and for an integer's −1, in pixels without data.

    A pixel has no data if all its floats are NaN, it has no class, and no flag is True. So a flag
    such as ``outlier`` does not tell a GIS to trust a pixel that was never measured. Without
    floats nothing is changed, since a pixel that was measured may belong to no class too.
    """
    pairs = list(zip(variables, coders, strict=True))
    kinds = ["class" if coder else variable.dtype.kind for variable, coder in pairs]
    if "f" not in kinds or not {"b", "i"} & set(kinds):
        return list(variables)

    blanks = [
        _is_blank(variable, coder)
        for (variable, coder), kind in zip(pairs, kinds, strict=True)
        if kind in ("f", "class", "b")
    ]
    # A dimension that all of them have, such as time, tells pixels apart too.
    pixel_dims = set.intersection(*(set(blank.dims) for blank in blanks))
    per_pixel = (
        blank.all([dim for dim in blank.dims if dim not in pixel_dims]) for blank in blanks
    )
    has_no_data = functools.reduce(operator.and_, per_pixel)

    results = []
    for variable, kind in zip(variables, kinds, strict=True):
        if kind in ("b", "i"):
            gaps = has_no_data.all([dim for dim in pixel_dims if dim not in variable.dims])
            gaps = gaps if kind == "b" else gaps & (variable == _NO_POSITION)
            floats = variable.astype(np.result_type(variable.dtype, np.float32))
            variable = floats.where(~gaps).transpose(*variable.dims)
        results.append(variable)
    return results


def _is_blank(variable: xr.Variable, coder: ClassCoder | None) -> xr.Variable:
    if coder is not None:
        return xr.apply_ufunc(coder.is_missing, variable, dask="parallelized", output_dtypes=[bool])
    return ~variable if variable.dtype.kind == "b" else variable.isnull()
