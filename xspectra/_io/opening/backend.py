"""``xr.open_dataset(path, engine="xspectra")``."""

import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendEntrypoint

from ..._internals import on_demand
from ..._model.values import is_lazy
from ..support.envi.header import is_header
from .sources import open_spectra


def _computed(data: Any, key: tuple[Any, ...]) -> np.ndarray:
    # This may already be inside a task.
    return np.asarray(data[key].compute(scheduler="synchronous"))


class SpectraBackend(BackendEntrypoint):
    """Takes the options of `open_spectra`. Spectra without a name are called "spectra"."""

    description = "Open instruments' files, image cubes and tables of spectra with xspectra"
    open_dataset_parameters = ("filename_or_obj", "drop_variables")

    def open_dataset(  # type: ignore[override]
        self,
        filename_or_obj: Any,
        *,
        drop_variables: str | Iterable[str] | None = None,
        **options: Any,
    ) -> xr.Dataset:
        array = open_spectra(filename_or_obj, **options)
        name = "spectra" if array.name is None else array.name
        while name in array.coords:
            name = f"{name}_"
        dataset = array.to_dataset(name=name).drop_vars(drop_variables or [], errors="ignore")
        for variable in dataset.variables.values():
            if is_lazy(variable.data):
                variable.encoding["preferred_chunks"] = dict(variable.chunksizes)
                # Hidden from xarray, so that its chunks= works as for any engine.
                read = partial(_computed, variable.data)
                variable.data = on_demand(read, variable.shape, variable.dtype)
        return dataset

    def guess_can_open(self, filename_or_obj: Any) -> bool:
        """Claim only files that no other engine reads."""
        if not isinstance(filename_or_obj, str | os.PathLike):
            return False
        path = Path(filename_or_obj)
        if path.suffix.lower() == ".hdr" and path.is_file():
            with path.open("rb") as file:
                return is_header(file.read(256))
        return path.suffix.lower() in (".asd", ".nir", ".sli")
