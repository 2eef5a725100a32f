"""Building a DataArray of spectra from plain values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .axis import Axis, in_units
from .band_names import AXIS_NAME, band_label, parse_label, positions_in_names
from .locating import find_axis
from .matching import match_bands
from .reading import argument_spectra, interpret
from .units import RAMAN, axis_attrs, axis_name, checked_units, convertible, coordinate_units
from .values import unmasked

_SAMPLE_DIMS = {1: (), 2: ("sample",), 3: ("y", "x"), 4: ("time", "y", "x")}


def spectra(
    values: Any,
    wavelength: Any = None,
    *,
    units: str | None = None,
    coords: Mapping[Hashable, Any] | None = None,
) -> xr.DataArray:
    """Build a DataArray of spectra from an array or a wide DataFrame.

    Parameters
    ----------
    values : array_like, dask array, DataFrame or DataArray
        Bands along the last axis. One to four dimensions give ``(wavelength)``,
        ``(sample, wavelength)``, ``(y, x, wavelength)`` and ``(time, y, x, wavelength)``.
        A DataFrame's columns named like ``1100``, ``"X1100"``, ``"1100 nm"`` or ``"Wave_1100"`` are
        the bands, its other columns become coordinates, and its index labels the samples. A
        DataArray brings its own axis, and has its fills and scales applied.
    wavelength : array_like, optional
        Position of each band. Without it, and without such column names, band numbers serve.
    units : {"nm", "um", "angstrom", "cm-1"}, optional
        Unit of the positions; those that state another are converted. With ``"cm-1"`` the
        dimension is named ``wavenumber``.
    coords : mapping, optional
        More coordinates, in any form that xarray takes. A plain sequence goes along the samples
        (along the bands for ``fwhm`` and ``good_band``).

    Returns
    -------
    xarray.DataArray

    Examples
    --------
    >>> import xspectra as xs
    >>> soil = xs.spectra([[0.2, 0.3, 0.5], [0.1, 0.4, 0.6]], [1100, 1102, 1104], units="nm",
    ...                   coords={"clay": [12.0, 31.5]})
    >>> soil.dims, soil.clay.dims
    (('sample', 'wavelength'), ('sample',))
    """
    units = None if units is None else checked_units(units)
    if isinstance(values, pd.Series) and wavelength is None:
        return spectra(values.to_frame().T, units=units, coords=coords)[0]
    if isinstance(wavelength, xr.DataArray):
        wavelength, units = _labelled_positions(wavelength, units)

    # Take the values apart into numbers, the axis that they bring, and their other coordinates.
    labels: dict[Hashable, Any] = {}
    source, own_axis = None, None
    if isinstance(values, xr.DataArray):
        source, own_axis = _bands_last(values)
        values = source.data
    elif isinstance(values, pd.DataFrame):
        values, own_axis, labels = _split_frame(values, wavelength)
    elif isinstance(values, pd.Series):
        values, own_axis = argument_spectra(values)
    data = _numeric(values)

    # Positions that are given outrank those that the values bring.
    if wavelength is not None:
        wavelength = _positions(wavelength, data.shape)
        data, source = _in_order(data, source, own_axis, Axis(wavelength, units))
        if own_axis and set(own_axis.values) == set(wavelength):
            units = units or own_axis.units
    elif own_axis is not None and own_axis.names is None:
        wavelength, units = in_units(own_axis, units), units or own_axis.units

    dim = axis_name(units)
    dims = (*_SAMPLE_DIMS[data.ndim], dim)
    if source is not None:
        labels = _carried_coords(source, dims)
    if wavelength is not None:
        labels[dim] = (dim, wavelength, axis_attrs(units))
    elif units is not None:
        raise ValueError(f"units={units!r} describes the band positions; pass wavelength= too.")
    _add_coords(labels, dict(coords or {}), dims)
    attrs = {} if source is None else source.attrs
    array = xr.DataArray(data, dims=dims, coords=labels, attrs=attrs)
    array.name = None if source is None else source.name  # not a dask array's task name
    return array


def _add_coords(
    labels: dict[Hashable, Any], given: dict[Hashable, Any], dims: tuple[str, ...]
) -> None:
    """Add the user's coordinates. A plain sequence goes along the samples, or along the bands."""
    for name, coord in given.items():
        is_plain = not isinstance(coord, tuple | xr.DataArray) and np.ndim(coord) > 0
        if is_plain and name not in dims:
            along = dims[-1:] if name in ("fwhm", "good_band") else dims[:-1] or dims
            coord = (along, _aligned(coord, given.get(along[0], labels.get(along[0]))))
        labels[name] = coord


def _labelled_positions(labelled: xr.DataArray, units: str | None) -> tuple[Any, str | None]:
    """Return the positions in a DataArray that was given as the axis, and their unit."""
    if labelled.ndim == 1 and labelled.name not in labelled.coords:
        axis = Axis(_positions(labelled, labelled.shape), coordinate_units(None, labelled.attrs))
    else:
        axis = find_axis(labelled, labelled.name if labelled.ndim == 1 else None).axis
    return in_units(axis, units), axis.units if axis.units == RAMAN else units or axis.units


def _bands_last(array: xr.DataArray) -> tuple[xr.DataArray, Axis | None]:
    """Return a DataArray with its bands last and its axis coordinate removed, and that axis."""
    try:
        dim = find_axis(array).dim
    except ValueError:
        dim = array.dims[-1] if array.ndim else None
    if array.dtype.kind not in "fiub" or dim is None:
        return array, None
    array, found = interpret(array, dim)
    array = array.transpose(..., dim)
    return (array if found.coord is None else array.drop_vars([found.coord])), found.labels


def _in_order(data: Any, source: Any, own: Axis | None, wanted: Axis) -> tuple[Any, Any]:
    """Reorder the bands, if they are labelled with the wanted positions in another order."""
    if own is None or own.names or not convertible(own.units or "nm", wanted.units or "nm"):
        return data, source
    bands = match_bands(wanted, own)
    if (bands < 0).any() or (np.diff(bands) == 1).all():
        return data, source
    return data[..., bands], None if source is None else source[..., bands]


def _carried_coords(source: xr.DataArray, dims: tuple[str, ...]) -> dict[Hashable, Any]:
    """Return a DataArray's coordinates under the names of the new dimensions."""
    renamed = dict(zip(source.dims, dims, strict=True))
    return {
        name: ([renamed[dim] for dim in coord.dims], coord.data, coord.attrs)
        for name, coord in source.coords.variables.items()
        if name not in dims or coord.dims == (source.dims[dims.index(str(name))],)
    }


def _aligned(column: Any, labels: Any) -> np.ndarray:
    """Return a coordinate's values. A Series is put in the order of `labels`, if it has them."""
    if isinstance(column, pd.Series) and labels is not None and column.index.is_unique:
        index = pd.Index(np.asarray(labels[1] if isinstance(labels, tuple) else labels))
        own_column = isinstance(labels, pd.Series) and labels.index.equals(column.index)
        if not own_column and index.isin(column.index).all():
            column = column.loc[index]
    return np.asarray(unmasked(column))


def _numeric(values: Any) -> Any:
    """Return the values as an array of real numbers, with NaN where they are masked."""
    data = unmasked(values)
    if not hasattr(data, "dask"):
        masked = isinstance(data, list | tuple) and any(map(np.ma.isMaskedArray, data))
        data = unmasked(np.ma.array(data)) if masked else np.asarray(data)
    if data.dtype.kind not in "fiub":
        try:
            data = data.astype(np.float64, casting="safe" if data.dtype.kind == "c" else "unsafe")
        except (TypeError, ValueError) as error:
            raise TypeError(f"values must be real numbers: {error}.") from None
    if data.ndim not in _SAMPLE_DIMS:
        raise ValueError(f"values must have 1 to 4 dimensions, bands last; got shape {data.shape}.")
    return data


def _positions(wavelength: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Check that there is one finite position for each band, and return them as float64."""
    try:
        positions = np.array(unmasked(wavelength), dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"wavelength must be numbers: {error}.") from None
    if positions.shape != shape[-1:]:
        transposed = positions.ndim == 1 and len(positions) in shape
        raise ValueError(
            f"wavelength has shape {positions.shape}, but values of shape {shape} have "
            f"{shape[-1]} bands along their last axis. "
            + ("Transpose the values." if transposed else "Give one position per band.")
        )
    if not np.isfinite(positions).all():
        raise ValueError("wavelength holds NaN or infinity; give every band a position.")
    return positions


def _split_frame(
    frame: pd.DataFrame, wavelength: Any
) -> tuple[np.ndarray, Axis | None, dict[Hashable, Any]]:
    """Split a wide frame into values, the axis that its headings state, and sample coordinates."""
    if any(AXIS_NAME.fullmatch(str(name)) for name in frame.index.names):
        raise ValueError("The frame is indexed by wavelength, a spectrum per column; pass frame.T.")
    parsed = _column_bands(frame.columns)
    bands = [band for band in parsed if band is not None]
    is_band = np.array([band is not None for band in parsed], dtype=bool)
    stated = {unit for _, unit in bands if unit}
    if len(stated) > 1:
        raise ValueError(f"The column names mix the units {sorted(stated)}; convert them to one.")
    if wavelength is not None:
        if np.size(wavelength) == frame.shape[1]:
            is_band[:] = True
        elif not bands:
            is_band = np.array([dtype.kind in "fiu" for dtype in frame.dtypes], dtype=bool)
    elif not bands:
        raise ValueError(
            f"No column is named like a wavelength (the first are {list(frame.columns[:3])}). "
            "If each column is a spectrum, index the frame by wavelength and pass frame.T; "
            "otherwise pass wavelength=."
        )
    # pandas' default headings 0, 1, 2, ... are no positions.
    axis = None
    counted = isinstance(frame.columns, pd.RangeIndex) and frame.columns.start == 0
    if len(bands) == is_band.sum() and not counted:
        axis = Axis(np.array([position for position, _ in bands]), next(iter(stated), None))

    block = frame.loc[:, is_band]
    try:
        single = all(dtype == np.float32 for dtype in block.dtypes)
        values = block.to_numpy(dtype=np.float32 if single else np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise TypeError(f"The band columns must hold numbers: {error}.") from None

    return values, axis, _sample_coords(frame.loc[:, ~is_band])


def _column_bands(names: pd.Index) -> list[tuple[float, str | None] | None]:
    """Return the position and unit of each column that is a band, and None for the others."""
    bands = [band_label(name) for name in names]
    if any(bands):
        return bands
    # Otherwise the bands may be most of the columns, with shared words: "NIR.900 nm", "spc.1100".
    families = [label and label.family for label in map(parse_label, map(str, names))]
    family, count = Counter(families).most_common(1)[0] if families else (None, 0)
    members = [at for at, own in enumerate(families) if family and own == family]
    stated = positions_in_names(names[members]) if 2 * count > len(names) else None
    if stated is not None:
        for at, position in zip(members, stated[0], strict=True):
            bands[at] = position, stated[1]
    return bands


def _sample_coords(properties: pd.DataFrame) -> dict[Hashable, Any]:
    """Turn a frame's columns into coordinates, and its index too unless that counts the rows."""
    columns, index = list(properties.items()), properties.index
    if isinstance(index, pd.MultiIndex):
        columns += index.to_frame(index=False).items()
    elif not index.equals(pd.RangeIndex(len(index))):
        columns.append(("index" if "sample" in properties.columns else "sample", index.to_series()))
    labels: dict[Hashable, Any] = {str(name): ("sample", col.to_numpy()) for name, col in columns}
    if len(labels) < len(columns):
        raise ValueError(f"Column names repeat in {[name for name, _ in columns]}; rename them.")
    return labels
