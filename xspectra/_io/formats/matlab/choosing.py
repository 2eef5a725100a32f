"""Choosing the array of a workspace that holds the spectra."""

from ...._advice import option
from ...._model.band_names import may_name_axis
from ...support.errors import FormatError
from .arrangement import has_axis_on_its_long_edge
from .axes import AxisVector, fitting_axes, read_positions, representatives
from .images import is_abundances
from .variables import MOST_PROPERTIES, MatlabVariable, Workspace

_MOST_LISTED = 30


def possible_spectra(
    workspace: Workspace,
    vectors: list[AxisVector],
    wavelength: str | bool | None,
    in_columns: bool,
) -> list[MatlabVariable]:
    """Return the arrays with the best evidence of being spectra."""
    named = [vector for vector in workspace.vectors if vector.path == wavelength]
    axes = [AxisVector(vector, True, False, False) for vector in named] or representatives(vectors)
    matrices = [array for array in workspace.arrays if array.values.ndim > 1]
    matrices = _without_ground_truth(matrices) or matrices

    def has_stated_axis(matrix: MatlabVariable) -> bool:
        has_own_scale = (
            bool(matrix.modes) and matrix.modes[0 if in_columns else 1].scale is not None
        )
        has_named_axis = any(axis.is_named for axis in fitting_axes(matrix, axes))
        return has_own_scale or has_named_axis or matrix.path == wavelength

    def is_wide(matrix: MatlabVariable) -> bool:
        return matrix.values.shape[0 if in_columns else -1] > MOST_PROPERTIES

    def is_one_spectrum(vector: MatlabVariable) -> bool:
        is_axis = may_name_axis(vector.short_name) or vector.path == wavelength
        return vector.values.ndim == 1 and not is_axis and bool(fitting_axes(vector, axes))

    likely = [matrix for matrix in matrices if is_wide(matrix) or has_stated_axis(matrix)]
    with_axis = [matrix for matrix in likely if has_stated_axis(matrix)]
    return (
        _without_property_tables(likely, with_axis)
        or [one for one in matrices if has_axis_on_its_long_edge(one) or fitting_axes(one, axes)]
        or [array for array in workspace.arrays if is_one_spectrum(array)]
        or matrices
        or workspace.arrays
    )


def _without_ground_truth(arrays: list[MatlabVariable]) -> list[MatlabVariable]:
    """Leave out the maps that go with a cube, and the abundances that go with endmembers."""
    cube_shapes = [array.values.shape for array in arrays if array.values.ndim == 3]
    image_shapes = {part for shape in cube_shapes for part in (shape[:2], shape[1:])}
    return [one for one in arrays if not (one.values.shape in image_shapes or is_abundances(one))]


def _without_property_tables(
    matrices: list[MatlabVariable], with_axis: list[MatlabVariable]
) -> list[MatlabVariable]:
    """Leave out matrices that have no axis, and a few or named values per spectrum of another."""
    lengths = {length for matrix in with_axis for length in matrix.values.shape}
    kept = set(with_axis)

    def is_property_table(matrix: MatlabVariable) -> bool:
        shape = matrix.values.shape
        if matrix.modes:
            return has_named_columns(matrix) and shape[0] in lengths
        return len(shape) == 2 and min(shape) <= MOST_PROPERTIES and max(shape) in lengths

    return [matrix for matrix in matrices if matrix in kept or not is_property_table(matrix)]


def has_named_columns(variable: MatlabVariable) -> bool:
    """Return whether it is a DataSet whose column labels are names, and not band positions."""
    labels = variable.modes[1].labels if variable.modes else None
    return labels is not None and read_positions(labels) is None


def choose_spectra(
    workspace: Workspace, candidates: list[MatlabVariable], variable: str | None
) -> MatlabVariable:
    """Return the array that ``variable=`` names, or else the only candidate."""
    if variable is not None:
        inner = (f"{variable}.", f"{variable}{{")
        candidates = (
            [array for array in workspace.arrays if array.path == variable]
            or [array for array in candidates if array.path.startswith(inner)]
            or [array for array in workspace.arrays if array.short_name == variable]
        )
        if not candidates:
            raise FormatError(
                f"{workspace.name} has no array "
                + option("variable", variable)
                + f"; choose from {_listed(workspace.arrays)}."
            )
    if not candidates:
        raise FormatError(
            f"{workspace.name} holds no array of real numbers. MATLAB's tables, strings and sparse "
            "matrices are not read; save the spectra as a plain matrix."
        )
    if len(candidates) > 1:
        raise FormatError(
            f"{workspace.name} holds {_listed(candidates)}; pass "
            + option("variable")
            + " to choose one."
        )
    return candidates[0]


def _listed(arrays: list[MatlabVariable]) -> str:
    shown = [f"{array.path!r} {array.values.shape}" for array in arrays[:_MOST_LISTED]]
    return ", ".join(shown) + (", …" if len(arrays) > _MOST_LISTED else "")
