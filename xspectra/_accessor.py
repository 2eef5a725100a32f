"""The ``.spec`` accessors."""

from __future__ import annotations

from collections.abc import Hashable
from typing import overload

import xarray as xr

from ._analysis.methods import AnalysisMethods, DatasetAnalysisMethods
from ._calibration.methods import CalibrationMethods
from ._io.methods import DatasetWriterMethods, WriterMethods
from ._model.axis import runs
from ._model.locating import find_axis
from ._plot.methods import DatasetPlotMethods, PlotMethods
from ._recipe.recipe import Recipe
from ._recipe.run import Run, run_on_dataset
from ._recipe.serialise import recorded_steps
from ._selection.methods import SelectionMethods
from ._transforms import TransformMethods
from ._transforms.step import Step


class DataArrayAccessor(
    TransformMethods[xr.DataArray],
    SelectionMethods,
    AnalysisMethods,
    CalibrationMethods,
    PlotMethods,
    WriterMethods,
):
    """Transforms, selection, analyses, calibration, plots and writers for spectra."""

    def __init__(self, obj: xr.DataArray) -> None:
        self._obj = obj

    def _then(self, step: Step, dim: Hashable | None) -> xr.DataArray:
        return Run(self._obj, [step], dim).result()

    @property
    def recipe(self) -> Recipe:
        """The fitted steps that made these spectra. Work done outside ``.spec`` is not in it.

        Examples
        --------
        >>> import xspectra as xs
        >>> xs.spectra([0.2, 0.3, 0.5], [1100, 1102, 1104], units="nm").spec.snv().spec.recipe
        Recipe:
          1. snv(), fitted on 3 bands, 1100 to 1104 nm
        """
        return Recipe(recorded_steps(self._obj.attrs))

    def __repr__(self) -> str:
        return f"{_describe_axis(self._obj)}\n{self.recipe!r}"


class DatasetAccessor(
    TransformMethods[xr.Dataset], DatasetAnalysisMethods, DatasetPlotMethods, DatasetWriterMethods
):
    """Writers, and the transforms for each variable that has the spectral dimension."""

    def __init__(self, obj: xr.Dataset) -> None:
        self._obj = obj

    def _then(self, step: Step, dim: Hashable | None) -> xr.Dataset:
        return run_on_dataset(self._obj, [step], dim)

    def __repr__(self) -> str:
        lines = [_describe_axis(self._obj)]
        for name, array in self._obj.data_vars.items():
            if steps := recorded_steps(array.attrs):
                lines.append(f"{name}: {', '.join(step.name for step in steps)}")
        return "\n".join(lines)


@overload
def spec(array: xr.DataArray) -> DataArrayAccessor: ...


@overload
def spec(array: xr.Dataset) -> DatasetAccessor: ...


def spec(array: xr.DataArray | xr.Dataset) -> DataArrayAccessor | DatasetAccessor:
    """Return the accessor ``array.spec``, in a form whose type editors and mypy know.

    xarray adds accessors while a program runs, so tools that only read the code cannot see
    ``.spec``. Through this function, they complete its methods and check their arguments.

    Parameters
    ----------
    array : DataArray or Dataset
        The spectra.

    Returns
    -------
    accessor
        An object with all the methods of ``DataArray.spec`` or of ``Dataset.spec``.

    Examples
    --------
    >>> import xspectra as xs
    >>> xs.spec(xs.spectra([2.0, 4.0, 6.0])).snv().values
    array([-1.,  0.,  1.])
    """
    if isinstance(array, xr.DataArray):
        return DataArrayAccessor(array)
    if isinstance(array, xr.Dataset):
        return DatasetAccessor(array)
    raise TypeError(
        f"array must be a DataArray or a Dataset, got {type(array).__name__}. Build one from "
        "numbers with xs.spectra, or open a file with xs.open_spectra."
    )


def _describe_axis(obj: xr.DataArray | xr.Dataset) -> str:
    try:
        found = find_axis(obj)
    except ValueError as error:
        return str(error)
    notes = [repr(found.axis)]
    if found.coord is None:
        notes.append("band names" if found.axis.names else "band numbers")
    elif found.axis.units is None:
        notes.append("unit not stated")
    if gaps := len(runs(found.axis)) - 1:
        notes.append(f"{gaps} gap{'s' * (gaps > 1)}")
    return f"Spectral dimension {found.dim!r}: {', '.join(notes)}"


# wavespectra takes .spec too, so .xspectra is always there; whichever is imported last has .spec.
for _name in ("spec", "xspectra"):
    xr.register_dataarray_accessor(_name)(DataArrayAccessor)
    xr.register_dataset_accessor(_name)(DatasetAccessor)
