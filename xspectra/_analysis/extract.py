"""The spectra, or the values of maps, at field plots."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Generic

import numpy as np
import pandas as pd
import xarray as xr

from .. import _checks as check
from .._advice import named
from .._engine.streaming import computed
from .._internals import is_loaded
from .._io.support.georeference import is_grid_mapping
from .._model.maps import holds_classes, no_class
from .._model.values import working_dtype
from .footprints import PixelFinder, pixel_finder
from .grouping import taken
from .place_pixels import pixels_of
from .places import Places, read_places
from .zones import Contents, Summarised, has_data, summarise

Variables = dict[Hashable, xr.Variable]


class ExtractMethods(Generic[Summarised]):
    _obj: Summarised

    def extract(
        self,
        places: Any,
        *,
        crs: Any = None,
        radius: float = 0,
        statistic: str | None = "mean",
        dim: Hashable | None = None,
    ) -> Summarised:
        """Take the spectra of a cube, or the values of maps, at field plots.

        A point gets the pixel that contains it, and a polygon the pixels whose centres lie inside.
        A place outside the image or on no data gets NaN and a ``count`` of 0, with a warning. To
        find those places, the chunks that hold a place are read at once; no others are read.

        Parameters
        ----------
        places : DataFrame, GeoDataFrame or path
            A table with the columns ``lon`` and ``lat`` (WGS 84) or ``x`` and ``y``, under any
            of their usual names; or points and polygons. A path is a CSV file, a workbook, or a
            vector file such as a GeoPackage, which needs the ``vector`` extra.
        crs : str, int or CRS, optional
            The coordinate reference system of the places, such as ``"EPSG:32633"``. By default
            ``x`` and ``y`` are in that of the cube.
        radius : float, default 0
            For points, take the pixels whose centres lie within this many metres. A circle or a
            polygon too small to hold a centre gets the pixel under it.
        statistic : {"mean", "median", None}, default "mean"
            How to combine the pixels that have data. In maps, a flag always gives the share of
            pixels that are flagged, and classes give the most frequent. None keeps every pixel.
        dim : hashable, optional
            The spectral dimension; found automatically by default.

        Returns
        -------
        xarray.DataArray or xarray.Dataset
            A ``sample`` for each place, in the table's order and in memory. The table's columns
            are coordinates, and ``count`` is the number of pixels with data. With
            ``statistic=None`` there is a ``sample`` for each pixel, lazy if the cube is, with its
            ``place`` to pass as ``group=`` and its position as ``pixel_x`` and ``pixel_y``.

        Examples
        --------
        >>> import pandas as pd, xspectra as xs
        >>> places = pd.DataFrame({"plot": ["A", "B"], "x": [412, 655], "y": [338, 905]})
        >>> plots = xs.tutorial.scene().spec.extract(places, radius=15)
        >>> plots.shape, plots["count"].values
        ((2, 209), array([8, 9]))
        """
        radius = check.number("radius", radius)
        if radius < 0:
            raise ValueError(named("radius") + f" must be 0 or more metres, got {radius:g}.")
        if statistic is not None:
            check.choice("statistic", statistic, "mean", "median")
        opened = _left_on_disk(self._obj)
        contents = Contents.of(opened, dim)
        finder = pixel_finder(max(contents.arrays.values(), key=lambda array: len(array.coords)))
        table = read_places(places, crs)
        rows, pixels = pixels_of(table, finder, radius)
        if "sample" not in finder.sizes:
            contents = contents.freeing(["sample"])

        if statistic is None:
            variables, coords = _every_pixel(contents, finder, table, rows, pixels)
        else:
            variables, coords = _summaries(contents, finder, table, rows, pixels, statistic)
        for variable in variables.values():
            variable.attrs.pop("grid_mapping", None)
        result = contents.result(variables, coords)
        return result if opened is self._obj else result.compute()


def _left_on_disk(obj: Any) -> Any:
    """Chunk a file that xarray has opened without dask, which would otherwise be loaded whole."""
    arrays = obj.values() if isinstance(obj, xr.Dataset) else [obj]
    if any(array.chunks is None and not is_loaded(array.variable) for array in arrays):
        return obj.chunk("auto")
    return obj


def _at_pixels(contents: Contents, finder: PixelFinder, pixels: np.ndarray) -> Contents:
    """Return the contents with these pixels along ``sample``, in place of the image."""
    arrays = {}
    for name, array in contents.arrays.items():
        variable = array.variable
        if not finder.sizes.keys().isdisjoint(array.dims):
            variable = taken(variable, finder.sizes, pixels, "sample")
            variable = variable.transpose(..., contents.band_dim, missing_dims="ignore")
        arrays[name] = xr.DataArray(variable, name=name)
    return replace(contents, arrays=arrays)


def _summaries(
    contents: Contents,
    finder: PixelFinder,
    places: Places,
    rows: np.ndarray,
    pixels: np.ndarray,
    statistic: str,
) -> tuple[Variables, Variables]:
    """Return the variables and the coordinates of a result with one sample for each place."""
    if statistic == "mean":  # in the order of the image, each chunk is summed and then let go
        order = np.argsort(pixels, kind="stable")
        rows, pixels = rows[order], pixels[order]
    inside, numbers = np.unique(rows, return_inverse=True)
    at_pixels = _at_pixels(contents, finder, pixels)
    variables, count = summarise(at_pixels, xr.Variable("sample", numbers), statistic)
    variables, count = computed([variables, count], "Reading the places")

    sources = np.full(len(places), -1)
    sources[inside] = np.arange(len(inside))
    variables = {name: _placed(one, sources, name) for name, one in variables.items()}
    count = count.isel(sample=sources) * xr.Variable("sample", sources >= 0)
    _warn_of_empty_places(places, inside, count)
    count.attrs = {"long_name": f"pixels in the {statistic}"}
    own: Variables = {"sample": xr.Variable("sample", _labels(places)), "count": count}
    return variables, _with_columns(contents, finder, places, np.arange(len(places)), own)


def _every_pixel(
    contents: Contents, finder: PixelFinder, places: Places, rows: np.ndarray, pixels: np.ndarray
) -> tuple[Variables, Variables]:
    """Return the variables and the coordinates of a result with one sample for each pixel."""
    at_pixels = _at_pixels(contents, finder, pixels)
    sampled = [array for array in at_pixels.arrays.values() if "sample" in array.dims]
    (present,) = computed([has_data(sampled, at_pixels.sizes)], "Reading the places")
    count = np.zeros((len(places), *present.shape[1:]), int)
    np.add.at(count, rows, present.values)
    inside = np.unique(rows)
    _warn_of_empty_places(places, inside, xr.Variable(present.dims, count))

    # A place outside the image keeps one sample, so that its row is not lost.
    outside = np.setdiff1d(np.arange(len(places)), inside)
    sources = np.insert(np.arange(len(rows)), np.searchsorted(rows, outside), -1)
    rows = np.sort(np.concatenate([rows, outside]))
    labels = _labels(places)
    count = present.isel(sample=sources).astype(int) * xr.Variable("sample", sources >= 0)
    count.attrs = {"long_name": "1 for a pixel with data"}
    own: Variables = {
        "place": xr.Variable("sample", labels[rows] if pd.Index(labels).is_unique else rows),
        "count": count,
    }
    for name, coord in contents.coords.items():
        if not finder.sizes.keys().isdisjoint(coord.dims):
            position = taken(coord, finder.sizes, pixels, "sample").compute()
            own[f"pixel_{name}"] = position.isel(sample=sources)
            if len(outside):
                own[f"pixel_{name}"] = own[f"pixel_{name}"].where(
                    xr.Variable("sample", sources >= 0)
                )
    variables = {
        name: _placed(array.variable, sources, name) for name, array in at_pixels.arrays.items()
    }
    return variables, _with_columns(contents, finder, places, rows, own)


def _placed(variable: xr.Variable, sources: np.ndarray, name: Hashable) -> xr.Variable:
    """Return the samples that `sources` lists, with a missing one for each −1."""
    if "sample" not in variable.dims:
        return variable
    array = xr.DataArray(variable, name=name)
    if holds_classes(array):
        missing = no_class(array)
    elif variable.dtype == bool:
        missing = False
    else:
        variable, missing = variable.astype(working_dtype(variable.dtype), copy=False), np.nan
    if (sources < 0).any():
        is_known = xr.Variable("sample", sources >= 0)
        variable = variable.isel(sample=np.maximum.accumulate(sources.clip(0)))
        variable = variable.where(is_known, missing)
    attrs = {key: value for key, value in array.attrs.items() if key != "actual_range"}
    return xr.Variable(variable.dims, variable.data, attrs)


def _labels(places: Places) -> np.ndarray:
    """Return the table's column ``sample`` if it has one, or else the labels of its rows."""
    table = places.table
    if "sample" in table:
        return _plain(table["sample"])
    return _plain(table.index.to_series()) if table.index.nlevels == 1 else np.arange(len(table))


def _with_columns(
    contents: Contents, finder: PixelFinder, places: Places, rows: np.ndarray, own: Variables
) -> Variables:
    """Return all coordinates: the result's own, those that the image does not vary, the table's."""
    kept = {
        name: coord
        for name, coord in contents.coords.items()
        if finder.sizes.keys().isdisjoint(coord.dims)
        and (coord.ndim or not is_grid_mapping(xr.DataArray(coord)))
    }
    table = places.table
    columns = {
        name: table.index.get_level_values(name).to_series() for name in table.index.names if name
    }
    columns |= {name: table[name] for name in table}
    if "sample" in own:
        columns.pop("sample", None)
    # A scalar that the cube happens to carry, such as its site, gives way to the table's column.
    kept = {name: coord for name, coord in kept.items() if coord.ndim or name not in columns}
    in_use = {*kept, *own, *contents.arrays, *contents.sizes, contents.band_dim, "sample"}
    in_use -= set(finder.sizes) - {"sample"}
    coords = kept | own
    for name, column in columns.items():
        while name in in_use:
            name = f"source_{name}"
        in_use.add(name)
        coords[name] = xr.Variable("sample", _plain(column)[rows])
    return coords


def _plain(column: pd.Series) -> np.ndarray:
    """Return a column in a NumPy type that netCDF can store."""
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        column = column.dt.tz_convert(None)
    if not isinstance(column.dtype, np.dtype) or column.dtype == object:
        column = column.astype(object).where(column.notna(), np.nan).infer_objects()
    return column.to_numpy()


def _warn_of_empty_places(places: Places, inside: np.ndarray, count: xr.Variable) -> None:
    """Warn once of all places that get no values. `inside` are the rows that have a pixel."""
    is_empty = count.values.reshape(len(places), -1) == 0
    is_inside = np.isin(np.arange(len(places)), inside)
    has_position = np.isfinite(places.x) & np.isfinite(places.y)
    others = " or ".join(str(dim) for dim in count.dims[1:])
    causes = {
        "Without a position": ~has_position,
        "Outside the image": has_position & ~is_inside,
        "On no data": is_inside & is_empty.all(axis=1),
        f"On no data for some {others}": is_empty.any(axis=1) & ~is_empty.all(axis=1),
    }
    lists = [
        f"{cause}: {places.named(np.flatnonzero(mask))}."
        for cause, mask in causes.items()
        if mask.any()
    ]
    if lists:
        check.warn(
            f"{is_empty.any(axis=1).sum():,} of {len(places):,} places have no pixel with data, "
            f"and get missing values and a count of 0. {' '.join(lists)}"
        )
