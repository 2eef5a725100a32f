"""All that relies on names which xarray or numba do not make public, each with its reason."""

from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr


def assembled(
    variable: xr.Variable,
    coords: Mapping[Hashable, xr.Variable],
    indexes: Mapping[Hashable, Any],
    name: Hashable | None,
) -> xr.DataArray:
    """A DataArray of parts that are known to fit, which are neither checked nor copied.

    The public constructor copies each coordinate three times. That is most of the time of a
    transform on one spectrum, and of reading an instrument's file.
    """
    return xr.DataArray(variable, coords, name=name, indexes=indexes, fastpath=True)
