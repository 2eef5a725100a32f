"""Building a DataArray of spectra from plain values."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .axis import AXIS_NAME, find_axis, in_units
from .units import axis_attrs, axis_name, checked_units, parse_units

_SAMPLE_DIMS = {1: (), 2: ("sample",), 3: ("y", "x"), 4: ("time", "y", "x")}
_BAND_LABEL = re.compile(r"X?(\d+\.?\d*(?:e[+-]?\d+)?)\s*(\D.*)?")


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
    values : array_like, dask array or DataFrame
        Bands along the last axis. One to four dimensions give ``(wavelength)``,
        ``(sample, wavelength)``, ``(y, x, wavelength)`` and ``(time, y, x, wavelength)``.
        A DataFrame's columns named like ``1100``, ``"X1100"`` or ``"1100 nm"`` are the bands,
        its other columns become coordinates, and its index labels the samples.
    wavelength : array_like, optional
        Position of each band. Without it, and without such column names, band numbers serve.
    units : {"nm", "um", "cm-1"}, optional
        Unit of the positions. With ``"cm-1"`` the dimension is named ``wavenumber``.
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
    labels: dict[Hashable, Any] = {}
    if isinstance(values, pd.Series) and wavelength is None:
        return spectra(values.to_frame().T, units=units, coords=coords)[0]
    if isinstance(values, pd.DataFrame):
        values, wavelength, stated, labels = _split_frame(values, wavelength)
        units = units or stated
    if isinstance(wavelength, xr.DataArray):
        wavelength, units = _labelled_positions(wavelength, units)
    data = _numeric(values)
    dim = axis_name(units)
    dims = (*_SAMPLE_DIMS[data.ndim], dim)
    if wavelength is not None:
        labels[dim] = (dim, _positions(wavelength, data.shape), axis_attrs(units))
    elif units is not None:
        raise ValueError(f"units={units!r} describes the band positions; pass wavelength= too.")
    for name, coord in (coords or {}).items():
        if name not in dims and not isinstance(coord, tuple | xr.DataArray) and np.ndim(coord):
            along = dims[-1:] if name in ("fwhm", "good_band") else dims[:-1] or dims
            coord = (along, np.asarray(coord))
        labels[name] = coord
    array = xr.DataArray(data, dims=dims, coords=labels)
    array.name = None  # xarray would take a dask array's task name
    return array


def _labelled_positions(labelled: xr.DataArray, units: str | None) -> tuple[Any, str | None]:
    if labelled.ndim == 1 and labelled.name not in labelled.coords:
        return labelled.values, units or parse_units(labelled.attrs.get("units"))
    axis = find_axis(labelled, labelled.name if labelled.ndim == 1 else None).axis
    return in_units(axis, units), units or axis.units


def _numeric(values: Any) -> Any:
    data = values.data if isinstance(values, xr.DataArray) else values
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(np.result_type(data.dtype, np.float32)), np.nan)
    if not hasattr(data, "dask"):
        data = np.asarray(data)
    if data.dtype.kind not in "fiub":
        try:
            data = data.astype(np.float64, casting="safe" if data.dtype.kind == "c" else "unsafe")
        except (TypeError, ValueError) as error:
            raise TypeError(f"values must be real numbers: {error}.") from None
    if data.ndim not in _SAMPLE_DIMS:
        raise ValueError(f"values must have 1 to 4 dimensions, bands last; got shape {data.shape}.")
    return data


def _positions(wavelength: Any, shape: tuple[int, ...]) -> np.ndarray:
    try:
        positions = np.array(wavelength, dtype=np.float64)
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


def band_label(label: object) -> tuple[float, str | None] | None:
    match = _BAND_LABEL.fullmatch(str(label).strip())
    if match is None or (match[2] and not parse_units(match[2])):
        return None
    return float(match[1]), parse_units(match[2])


def _split_frame(
    frame: pd.DataFrame, wavelength: Any
) -> tuple[np.ndarray, Any, str | None, dict[Hashable, Any]]:
    """Split a wide frame into values, band positions, their unit and sample coordinates."""
    if any(AXIS_NAME.fullmatch(str(name)) for name in frame.index.names):
        raise ValueError("The frame is indexed by wavelength, a spectrum per column; pass frame.T.")
    parsed = [band_label(column) for column in frame.columns]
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
    elif not isinstance(frame.columns, pd.RangeIndex) or frame.columns.start != 0:
        wavelength = [position for position, _ in bands]

    block = frame.loc[:, is_band]
    try:
        single = all(dtype == np.float32 for dtype in block.dtypes)
        values = block.to_numpy(dtype=np.float32 if single else np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise TypeError(f"The band columns must hold numbers: {error}.") from None

    columns = list(frame.loc[:, ~is_band].items())
    index = frame.index
    if isinstance(index, pd.MultiIndex):
        columns += index.to_frame(index=False).items()
    elif not index.equals(pd.RangeIndex(len(index))):
        columns.append(("index" if "sample" in frame.columns else "sample", index.to_series()))
    labels: dict[Hashable, Any] = {str(name): ("sample", col.to_numpy()) for name, col in columns}
    if len(labels) < len(columns):
        raise ValueError(f"Column names repeat in {[name for name, _ in columns]}; rename them.")
    return values, wavelength, next(iter(stated), None), labels
