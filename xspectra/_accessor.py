"""The ``.spec`` accessors."""

import xarray as xr

from ._io.methods import WriterMethods
from ._selection.methods import SelectionMethods


@xr.register_dataarray_accessor("spec")
class DataArrayAccessor(SelectionMethods, WriterMethods):
    def __init__(self, obj: xr.DataArray) -> None:
        self._obj = obj
