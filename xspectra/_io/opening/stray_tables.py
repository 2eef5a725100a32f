"""Telling a table of laboratory values from the spectra that it lies among."""

from dataclasses import dataclass

import xarray as xr

from ..._advice import Advice
from ..._checks import warn
from ..._model.locating import Located, find_axis
from ..support.tabular.table import NoSpectraError
from .alignment import same_bands


@dataclass(frozen=True)
class Opened:
    """One of several files: its spectra, or why it gave none."""

    label: str
    is_table: bool
    in_folder: bool
    array: xr.DataArray | None = None
    error: Exception | None = None

    @property
    def stray_table(self) -> bool:
        """Whether it is a table that nobody asked for by name."""
        return self.is_table and self.in_folder


def without_laboratory_tables(files: list[Opened]) -> list[Opened]:
    if not any(file.stray_table for file in files):
        return files
    read = sorted((file for file in files if file.array is not None), key=lambda f: f.is_table)
    model = next((file for file in read if _axis(file) is not None), None)
    if model is None:
        return files
    strays = [file.stray_table and _holds_no_spectra(file, model) for file in files]
    if any(strays):
        names = [file.label for file, stray in zip(files, strays, strict=True) if stray]
        warn(
            f"Passed over as holding no spectra like {model.label}: {', '.join(names)}. A table of "
            "laboratory values is attached with " + Advice(".spec.join.", "--join.")
        )
    return [file for file, stray in zip(files, strays, strict=True) if not stray]


def _axis(file: Opened) -> Located | None:
    try:
        found = None if file.array is None else find_axis(file.array)
    except ValueError:
        return None
    return None if found is None or found.coord is None else found


def _holds_no_spectra(table: Opened, model: Opened) -> bool:
    if table.error is not None:
        return not model.is_table or isinstance(table.error, NoSpectraError)
    own, wanted = _axis(table), _axis(model)
    if own is None or wanted is None:
        return True
    # Sample numbers can pass for an axis, but they state no unit and are not the instrument's.
    return not (model.is_table or own.axis.units or same_bands(wanted, own) is not None)
