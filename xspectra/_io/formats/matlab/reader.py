"""`read_matlab`: choosing the spectra in a workspace, and labelling them."""

import re

import numpy as np
import xarray as xr

from ...._model.build import spectra as built
from ...._model.units import axis_attrs, axis_name
from ...support.axis_units import with_units
from ...support.errors import FormatError
from ...support.instruments.binary import widened
from ...support.instruments.blocks import Block, joined_spectra, without_fills
from ...support.source import Source, read_bytes, unique_names
from .axes import (
    Layout,
    axis_vectors,
    edge_axes,
    fitting,
    found_layout,
    is_named_as_axis,
    named_layout,
    representatives,
)
from .loading import load_workspace
from .variables import Mode, Variable, variables_in

_MOST_PROPERTIES = 16  # a matrix with more columns is taken for spectra
_LISTED = 30


def read_matlab(
    source: Source,
    *,
    variable: str | None = None,
    wavelength: str | bool | None = None,
    units: str | None = None,
) -> xr.DataArray:
    """Read spectra from a MATLAB workspace (``.mat``). Version 7.3 needs the ``matlab`` extra.

    Parameters
    ----------
    source : path or binary file object
    variable : str, optional
        The matrix, cube or DataSet object to read, if there are several: ``"X"``, ``"data.X"`` in
        a structure, ``"sets{2}"`` in a cell.
    wavelength : str or False, optional
        The vector of band positions, if several could be it. The matrix's own name stands for its
        first column or row, and False for no axis, with a spectrum in each row.
    units : {"nm", "um", "cm-1"}, optional
        The unit of the positions, which few workspaces state.

    Returns
    -------
    xarray.DataArray
        ``(sample, wavelength)`` or ``(y, x, wavelength)``, named as the variable is. Vectors and
        narrow matrices with a row per sample are coordinates.

    Raises
    ------
    FormatError
        If the file is damaged, or if the spectra or their axis are ambiguous.

    Examples
    --------
    >>> import scipy.io
    >>> import xspectra as xs
    >>> spectra = [[0.2, 0.4, 0.3], [0.1, 0.6, 0.5]]
    >>> scipy.io.savemat("corn.mat", {"X": spectra, "wl": [900, 902, 904], "oil": [3.5, 3.1]})
    >>> corn = xs.read_matlab("corn.mat", units="nm")
    >>> corn.wavelength.values.tolist(), corn.oil.values.tolist()
    ([900.0, 902.0, 904.0], [3.5, 3.1])
    """
    if not (variable is None or isinstance(variable, str)):
        raise TypeError(f"variable must be a variable's name, got {variable!r}.")
    if not (wavelength is None or wavelength is False or isinstance(wavelength, str)):
        raise TypeError(
            f"wavelength must be a vector's name or False, got {type(wavelength).__name__}. To "
            "give the positions yourself, pass the result to xs.spectra."
        )
    raw, name = read_bytes(source)
    variables = list(variables_in(load_workspace(raw, name)))
    vectors = axis_vectors(variables)
    candidates = _candidates(variables, vectors, wavelength)
    chosen = _chosen(variables, candidates, variable, name)
    if wavelength is None:
        layout = found_layout(chosen, vectors, name)
    else:
        layout = named_layout(chosen, wavelength, variables, name)
    if layout.values.ndim > 2:
        spectra = _cube(layout, name)
    else:
        block = Block(widened(layout.values), layout.positions, layout.units, None)
        block.fields = _fields(chosen, layout, block.count, variables, candidates)
        spectra = joined_spectra([block], name, "auto", None, {key: {} for key in block.fields})
        bands = chosen.modes[0 if layout.transposed else 1] if chosen.modes else Mode()
        if bands.included is not None and len(bands.included) == spectra.shape[1]:
            spectra.coords["good_band"] = (spectra.dims[1], bands.included)
    spectra.name = unique_names([chosen.path], set(map(str, [*spectra.coords, *spectra.dims])))[0]
    return with_units(spectra, units, name)


def _candidates(
    variables: list[Variable], vectors: list[Variable], wavelength: str | bool | None
) -> list[Variable]:
    """What could be the spectra: wide matrices and those with an axis, else whatever is left."""
    arrays = [one for one in variables if not one.is_text]
    matrices = [one for one in arrays if one.values.ndim > 1]
    axes = [one for one in variables if one.path == wavelength and one.values.ndim == 1]
    axes = axes or representatives(vectors)
    named = [
        one
        for one in matrices
        if one.values.shape[-1] > _MOST_PROPERTIES
        or one.path == wavelength
        or (one.modes and one.modes[1].scale is not None)
        or any(is_named_as_axis(axis) or axis.path == wavelength for axis in fitting(one, axes))
    ]
    single = [one for one in arrays if one.values.ndim == 1 and fitting(one, axes)]
    return (
        named
        or [one for one in matrices if edge_axes(one)[0] or fitting(one, axes)]
        or [one for one in single if not (is_named_as_axis(one) or one.path == wavelength)]
        or matrices
        or arrays
    )


def _chosen(
    variables: list[Variable], candidates: list[Variable], variable: str | None, name: str
) -> Variable:
    if variable is not None:
        arrays = [one for one in variables if not one.is_text]
        inside = [
            one for one in candidates if one.path.startswith((f"{variable}.", f"{variable}{{"))
        ]
        found = [one for one in arrays if one.path == variable] or inside
        found = found or [one for one in arrays if one.short_name == variable]
        if not found:
            raise FormatError(
                f"{name} has no array variable={variable!r}; choose from {_listed(arrays)}."
            )
        candidates = found
    if not candidates:
        raise FormatError(
            f"{name} holds no array of real numbers. MATLAB's tables, strings and sparse matrices "
            "are not read; save the spectra as a plain matrix."
        )
    if len(candidates) > 1:
        raise FormatError(f"{name} holds {_listed(candidates)}; choose one with variable=.")
    return candidates[0]


def _listed(variables: list[Variable]) -> str:
    shown = [f"{one.path!r} {one.values.shape}" for one in variables[:_LISTED]]
    return ", ".join(shown) + (", …" if len(variables) > _LISTED else "")


def _cube(layout: Layout, name: str) -> xr.DataArray:
    if layout.values.ndim > 4:
        raise FormatError(
            f"{name}: an array of {layout.values.ndim} dimensions is no set of spectra."
        )
    cube = built(without_fills(np.ascontiguousarray(widened(layout.values))))
    if layout.positions is None:
        return cube
    if not np.isfinite(layout.positions).all():
        raise FormatError(f"{name} is damaged: some of its band positions are no numbers.")
    dim = axis_name(layout.units)
    cube = cube.rename({cube.dims[-1]: dim})
    return cube.assign_coords({dim: (dim, layout.positions, axis_attrs(layout.units))})


def _fields(
    chosen: Variable, layout: Layout, count: int, variables: list[Variable], rivals: list[Variable]
) -> dict[str, np.ndarray]:
    """What has an entry per sample, unless its name ties it to other spectra, as ycal to Xcal."""
    fields: dict[str, np.ndarray] = {}
    if chosen.modes:
        samples = chosen.modes[1 if layout.transposed else 0]
        own = {"sample": samples.labels, "included": samples.included}
        fields = {key: one for key, one in own.items() if one is not None and len(one) == count}
    if count == layout.values.shape[-1] or count == 1:  # a vector could belong to the bands
        return fields
    taken = {_stem(one) for one in rivals} - {_stem(chosen)}
    homes = {one.parent for one in rivals} - {chosen.parent, ""}
    spectral = {chosen, layout.source, *rivals}
    columns: list[tuple[str, np.ndarray]] = []
    for one in variables:
        if (
            one in spectral
            or len(one.values) != count
            or _stem(one) in taken
            or one.parent in homes
        ):
            continue
        if one.values.ndim == 1:
            columns.append((one.short_name, one.values))
        elif one.values.ndim == 2 and one.values.shape[1] <= _MOST_PROPERTIES:
            labels = one.modes[1].labels if one.modes else None
            for at, column in enumerate(one.values.T):
                label = "" if labels is None else str(labels[at])
                columns.append((label or f"{one.short_name}_{at + 1}", column))
    names = unique_names((key for key, _ in columns), {*fields, "wavelength", "wavenumber"})
    for key, (_, column) in zip(names, columns, strict=True):
        fields[key] = column if column.dtype.kind == "U" else widened(column)
    return fields


def _stem(variable: Variable) -> str:
    """The "cal" of Xcal1 and of y_cal."""
    return re.sub(r"^[xy]_?|_?\d+$", "", variable.short_name.lower())
