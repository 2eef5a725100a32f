"""Between an affine transform and the coordinates of a grid of pixels."""

import math
import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..._advice import python_only
from ..._checks import warn
from .crs import coordinate_attrs, mapping_attrs, stated_wkt
from .lazy import CHUNK_BYTES, Window

# GDAL's order: x of the corner, x per column, x per row, y of the corner, y per column, y per row.
Transform = tuple[float, ...]

_MAPPING_MARKS = {"GeoTransform", "crs_wkt", "spatial_ref", "grid_mapping_name"}
_ROW_AND_COLUMN = (
    re.compile("y|lat|latitude|northing|projection_y_coordinate", re.IGNORECASE),
    re.compile("x|lon|longitude|easting|projection_x_coordinate", re.IGNORECASE),
)


def transform_text(transform: Transform) -> str:
    return " ".join(repr(float(number) + 0.0) for number in transform)


def map_coordinates(transform: Transform, lines: int, samples: int, wkt: str) -> dict[str, Any]:
    """``spatial_ref`` with ``x`` and ``y``, or on a rotated grid with 2-D ``xc`` and ``yc``."""
    attrs = {"GeoTransform": transform_text(transform)} | (mapping_attrs(wkt) if wkt else {})
    return {"spatial_ref": ((), 0, attrs), **pixel_centres(transform, lines, samples, wkt)}


def pixel_centres(transform: Transform, lines: int, samples: int, wkt: str) -> dict[str, Any]:
    left, x_column, x_row, top, y_column, y_row = transform
    x_attrs, y_attrs = coordinate_attrs(wkt)
    columns, rows = np.arange(samples) + 0.5, np.arange(lines) + 0.5
    if x_row == y_column == 0:
        return {
            "y": ("y", top + rows * y_row, y_attrs | {"axis": "Y"}),
            "x": ("x", left + columns * x_column, x_attrs | {"axis": "X"}),
        }
    if lines * samples * 8 > CHUNK_BYTES:
        import dask.array

        rows = dask.array.from_array(rows, max(1, CHUNK_BYTES // (samples * 8)))
    return {
        "yc": (("y", "x"), top + rows[:, None] * y_row + columns * y_column, y_attrs),
        "xc": (("y", "x"), left + rows[:, None] * x_row + columns * x_column, x_attrs),
    }


def moved_transform(transform: Transform, rows: int, columns: int) -> Transform:
    """Return the transform of a grid that starts so many rows and columns further on."""
    left, x_column, x_row, top, y_column, y_row = transform
    left += columns * x_column + rows * x_row
    top += columns * y_column + rows * y_row
    return left, x_column, x_row, top, y_column, y_row


def north_up(transform: Transform, shape: Sequence[int]) -> tuple[Transform, Window]:
    """Turn a grid so that its rows run south and its columns east. A rotated grid stays as it is.

    Return the new transform, and the slices that put the rows and columns in that order.
    """
    _, width, x_row, _, y_column, height = transform
    if x_row or y_column:
        return transform, (slice(None), slice(None))
    flips = height > 0, width < 0
    rows, columns = (size if flip else 0 for size, flip in zip(shape, flips, strict=True))
    left, _, _, top, _, _ = moved_transform(transform, rows, columns)
    slices = tuple(slice(None, None, -1 if flip else None) for flip in flips)
    return (left, abs(width), 0.0, top, 0.0, -abs(height)), slices


def facing_north(image: xr.DataArray, dims: Sequence[Hashable]) -> dict[Hashable, slice]:
    """Return the slices that turn an image north-up. A picture that is on no map needs none."""
    mapping = grid_mapping(image)
    transform = fitted_transform(image, mapping, dims) if _has_positions(image, dims) else None
    if transform is None:
        return {}
    has_crs = mapping is not None and bool(stated_wkt(mapping.attrs))
    was_north_up = mapping is not None and (stated_transform(mapping) or (0,))[-1] < 0
    rows_name_north = re.fullmatch("lat|latitude|northing", str(dims[0]), re.IGNORECASE)
    if not (has_crs or was_north_up or rows_name_north):
        return {}
    _, flips = north_up(transform, [image.sizes[dim] for dim in dims])
    return {dim: flip for dim, flip in zip(dims, flips, strict=True) if flip.step}


def declare_nan_as_nodata(raster: xr.DataArray) -> None:
    """Tell rioxarray that NaN means no data, or its merge, clip and reproject fill with 0."""
    states_its_own = "_FillValue" in raster.attrs or "missing_value" in raster.attrs
    if raster.dtype.kind == "f" and not states_its_own and named_image_dims(raster):
        raster.encoding["_FillValue"] = raster.dtype.type(np.nan)


def is_grid_mapping(variable: xr.DataArray) -> bool:
    return not _MAPPING_MARKS.isdisjoint(variable.attrs)


def grid_mapping(array: xr.DataArray) -> xr.DataArray | None:
    """Return the grid mapping that the array names, or else any among its coordinates."""
    found = {name: coord for name, coord in array.coords.items() if is_grid_mapping(coord)}
    named = str(array.attrs.get("grid_mapping", array.encoding.get("grid_mapping")))
    return found[named] if named in found else next(iter(found.values()), None)


def named_image_dims(obj: xr.DataArray | xr.Dataset) -> tuple[Hashable, ...]:
    """Return the dimensions of rows and columns, if their names or attributes tell; else none."""

    def is_along(dim: Hashable, names: re.Pattern[str]) -> bool:
        attrs = obj.coords.variables[dim].attrs if dim in obj.coords else {}
        labels = dim, attrs.get("axis"), attrs.get("standard_name")
        return any(names.fullmatch(str(label)) for label in labels)

    found = [[dim for dim in obj.dims if is_along(dim, names)] for names in _ROW_AND_COLUMN]
    return (found[0][0], found[1][0]) if all(found) else ()


def placement(array: xr.DataArray, dims: Sequence[Hashable]) -> tuple[Transform | None, str]:
    """Return the transform and WKT for a raster file. Warn if the array's place is lost."""
    mapping = grid_mapping(array)
    transform = fitted_transform(array, mapping, dims)
    wkt = "" if mapping is None else stated_wkt(mapping.attrs)
    is_swath = any(coord.ndim == 2 and _ROW_AND_COLUMN[0].fullmatch(str(name))
                   for name, coord in array.coords.items())  # fmt: skip
    if transform is None and (mapping is not None or is_swath or _has_positions(array, dims)):
        warn(
            "The pixels are not on an even map grid, so the file has no georeferencing. "
            "netCDF keeps the coordinates."
        )
    elif mapping is not None and not wkt and set(mapping.attrs) - {"GeoTransform"}:
        warn(
            f"The coordinate {mapping.name!r} has no WKT, so the file has no CRS."
            + python_only(" Give it one with rioxarray's .rio.write_crs.")
        )
    return transform, wkt if transform else ""


def _has_positions(array: xr.DataArray, names: Sequence[Hashable]) -> bool:
    return all(name in array.coords and array[name].dtype.kind in "fiu" for name in names)


def stated_transform(mapping: xr.DataArray) -> Transform:
    """GeoTransform's six numbers, or none."""
    numbers = re.findall(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?", str(mapping.attrs.get("GeoTransform")))
    return tuple(map(float, numbers)) if len(numbers) == 6 else ()


def fitted_transform(
    array: xr.DataArray, mapping: xr.DataArray | None, dims: Sequence[Hashable]
) -> Transform | None:
    """Return the transform that the coordinates imply. GeoTransform ignores slicing."""
    stated = () if mapping is None else stated_transform(mapping)
    row_dim, column_dim = dims
    names = ("xc", "yc") if {"xc", "yc"} <= set(array.coords) else (column_dim, row_dim)
    if not _has_positions(array, names):
        return stated or None
    fitted: list[float] = []
    for name, offset in zip(names, (0, 3), strict=True):
        grid = array[name].variable.set_dims({dim: array.sizes[dim] for dim in dims})
        edges = [grid.isel({dim: 0}).values.astype(np.float64) for dim in dims]
        rounding = np.finfo(grid.dtype if grid.dtype.kind == "f" else float).eps * abs(edges[0][0])
        steps = []
        for edge, known in zip(edges, stated[offset + 1 : offset + 3] or (None, None), strict=True):
            step = (edge[-1] - edge[0]) / (len(edge) - 1) if len(edge) > 1 else known
            if step is None:
                return None
            line = edge[0] + step * np.arange(len(edge))
            if not np.abs(edge - line).max() <= 0.01 * abs(step) + 2 * rounding + 1e-9:
                return None
            exact = known * round(step / known) if known else step  # without rounding noise
            steps.append(exact if math.isclose(step, exact, rel_tol=1e-8) else step)
        fitted += [edges[0][0] - sum(steps) / 2, *steps]
    has_area = fitted[1] * fitted[5] != fitted[2] * fitted[4]
    return tuple(map(float, fitted)) if has_area else None


def current_rotated_transform(array: xr.DataArray) -> dict[Hashable, dict[str, str]]:
    """Return the corrected GeoTransform of a sliced, rotated cube, by its mapping's name."""
    mapping = grid_mapping(array)
    if mapping is None or not stated_transform(mapping) or not array.size:
        return {}
    if any(
        name not in array.coords or set(array[name].dims) != {"y", "x"} for name in ("xc", "yc")
    ):
        return {}
    fitted = fitted_transform(array, mapping, ("y", "x"))
    if fitted is None or np.allclose(fitted, stated_transform(mapping), rtol=1e-12, atol=0):
        return {}
    return {mapping.name: {"GeoTransform": transform_text(fitted)}}
