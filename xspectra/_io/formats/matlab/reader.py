"""`read_matlab`: from a workspace to labelled spectra."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ...._advice import option
from ...._checks import choice
from ...._model.units import axis_attrs, axis_name
from ...support.axis_units import with_units
from ...support.errors import FormatError
from ...support.instruments.binary import widened
from ...support.instruments.blocks import SpectraBlock, joined_spectra, without_fills
from ...support.source import Source, read_bytes, unique_names
from .arrangement import Arrangement, arrange_as_asked, find_arrangement
from .axes import axis_vectors
from .choosing import choose_spectra, possible_spectra
from .images import pixel_grid, stated_image_size
from .loading import load_workspace
from .properties import NamedColumn, band_columns, sample_columns
from .variables import MatlabVariable, Workspace

_IMAGE_DIMS = {3: ("y", "x"), 4: ("time", "y", "x")}
_AXIS_DIMS = ("wavelength", "wavenumber")


def read_matlab(
    source: Source,
    *,
    variable: str | None = None,
    wavelength: str | bool | None = None,
    samples: str | None = None,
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
        first column or row. False means no axis, and a spectrum in each row unless `samples` says
        otherwise.
    samples : {"rows", "columns"}, optional
        Whether each spectrum of a matrix is a row or a column.
    units : {"nm", "um", "cm-1"}, optional
        The unit of the positions, which few workspaces state.

    Returns
    -------
    xarray.DataArray
        ``(sample, wavelength)`` or ``(y, x, wavelength)``, named as the variable is. A matrix of
        bands by pixels becomes a cube if the file states the image's size. Vectors, narrow
        matrices and maps with a value for each sample are coordinates.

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
    if samples is not None:
        choice("samples", samples, "rows", "columns")
    raw, name = read_bytes(source)
    workspace = Workspace(load_workspace(raw, name), name)
    vectors = axis_vectors(workspace.vectors)
    candidates = possible_spectra(workspace, vectors, wavelength, samples == "columns")
    chosen = choose_spectra(workspace, candidates, variable)

    band_dim = _band_dim(chosen, samples, name)
    if wavelength is None:
        arrangement = find_arrangement(chosen, workspace, vectors, band_dim)
    else:
        arrangement = arrange_as_asked(chosen, workspace, wavelength, band_dim)
    arrangement.values = widened(arrangement.values)
    columns = sample_columns(chosen, arrangement, workspace, candidates)
    _place_pixels(chosen, arrangement, columns, workspace)

    build = _as_cube if arrangement.values.ndim > 2 else _as_samples
    spectra = build(arrangement, columns, name)
    _add_coordinates(spectra, band_columns(chosen, arrangement, workspace), spectra.dims[-1:])
    spectra.name = unique_names([chosen.path], _names_in(spectra))[0]
    return with_units(spectra, units, name)


def _band_dim(spectra: MatlabVariable, samples: str | None, name: str) -> int | None:
    """Return the dimension that holds the bands according to ``samples=``."""
    if samples is None or spectra.values.ndim == 1:
        return None
    if spectra.values.ndim > 2:
        raise FormatError(
            f"{name}: "
            + option("samples", samples)
            + f" describes a matrix, but {spectra.path!r} has the shape {spectra.values.shape}. "
            "Leave it out."
        )
    return 0 if samples == "columns" else 1


def _place_pixels(
    spectra: MatlabVariable,
    arrangement: Arrangement,
    columns: list[NamedColumn],
    workspace: Workspace,
) -> None:
    """Fold bands by pixels into a cube; give pixels by bands their row and column instead."""
    size = stated_image_size(spectra, workspace)
    if size is None or size.pixels != len(arrangement.values):
        return
    grid = pixel_grid(arrangement.values, size)
    if arrangement.band_dim == 0:
        arrangement.values = arrangement.values[grid]
        for column in columns:
            column.values = column.values[grid]
    else:
        places = np.unravel_index(np.argsort(grid, axis=None), grid.shape)
        columns += [NamedColumn("row", places[0]), NamedColumn("column", places[1])]


def _as_samples(arrangement: Arrangement, columns: list[NamedColumn], name: str) -> xr.DataArray:
    labels = next((column for column in columns if column.name == "sample"), None)
    fields = {} if labels is None else {"sample": labels.values}
    block = SpectraBlock(arrangement.values, arrangement.positions, arrangement.units, None, fields)
    spectra = joined_spectra([block], name, "auto", None)
    _add_coordinates(spectra, [column for column in columns if column is not labels], ("sample",))
    return spectra


def _as_cube(arrangement: Arrangement, columns: list[NamedColumn], name: str) -> xr.DataArray:
    values, positions = arrangement.values, arrangement.positions
    if values.ndim not in _IMAGE_DIMS:
        raise FormatError(
            f"{name}: expected spectra with at most 4 dimensions, but the array has {values.ndim}."
        )
    dim = axis_name(arrangement.units)
    cube = xr.DataArray(
        without_fills(np.ascontiguousarray(values)), dims=(*_IMAGE_DIMS[values.ndim], dim)
    )
    if positions is not None:
        if not np.isfinite(positions).all():
            raise FormatError(f"{name} is damaged: some of its band positions are not numbers.")
        cube.coords[dim] = (dim, positions, axis_attrs(arrangement.units))
    _add_coordinates(cube, columns, cube.dims[:-1])
    return cube


def _add_coordinates(
    spectra: xr.DataArray, columns: list[NamedColumn], dims: tuple[Hashable, ...]
) -> None:
    taken = {*_names_in(spectra), *_AXIS_DIMS, "sample"}
    names = unique_names((column.name or "property" for column in columns), taken)
    pairs = zip(names, columns, strict=True)
    spectra.coords.update({name: (dims, one.values, one.attrs) for name, one in pairs})


def _names_in(spectra: xr.DataArray) -> set[str]:
    return set(map(str, [*spectra.coords, *spectra.dims]))
