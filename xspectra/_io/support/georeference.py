"""Between an affine transform and the coordinates of a grid of pixels."""

import math
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from .lazy import CHUNK_BYTES

# GDAL's order: x of the corner, x per column, x per row, y of the corner, y per column, y per row.
Transform = tuple[float, ...]


def transform_text(transform: Transform) -> str:
    return " ".join(repr(float(number) + 0.0) for number in transform)


def pixel_centres(transform: Transform, lines: int, samples: int, wkt: str) -> dict[str, Any]:
    left, x_column, x_row, top, y_column, y_row = transform
    x_attrs, y_attrs = ({"standard_name": f"projection_{axis}_coordinate"} for axis in "xy")
    if wkt.upper().startswith("GEOG"):
        x_attrs = {"standard_name": "longitude", "units": "degrees_east"}
        y_attrs = {"standard_name": "latitude", "units": "degrees_north"}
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


def grid_mapping(array: xr.DataArray) -> xr.DataArray | None:
    marks = {"GeoTransform", "crs_wkt"}
    return next((coord for coord in array.coords.values() if marks & set(coord.attrs)), None)


def stated_transform(mapping: xr.DataArray) -> Transform:
    """GeoTransform's six numbers, or none."""
    numbers = re.findall(r"[-+]?\d+\.?\d*(?:[eE][-+]?\d+)?", str(mapping.attrs.get("GeoTransform")))
    return tuple(map(float, numbers)) if len(numbers) == 6 else ()


def fitted_transform(array: xr.DataArray, mapping: xr.DataArray, dims: Any) -> Transform | None:
    """The transform that the coordinates imply. Slicing updates them, and not GeoTransform."""
    stated = stated_transform(mapping)
    row_dim, column_dim = dims
    names = ("xc", "yc") if {"xc", "yc"} <= set(array.coords) else (column_dim, row_dim)
    if not set(names) <= set(array.coords):
        return stated or None
    fitted: list[float] = []
    for name, offset in zip(names, (0, 3), strict=True):
        grid = array[name].variable.set_dims({dim: array.sizes[dim] for dim in dims})
        edges = grid.isel({row_dim: 0}).values, grid.isel({column_dim: 0}).values
        steps = []
        for edge, known in zip(edges, stated[offset + 1 : offset + 3] or (None, None), strict=True):
            step = (edge[-1] - edge[0]) / (len(edge) - 1) if len(edge) > 1 else known
            if step is None or not np.allclose(np.diff(edge), step, rtol=1e-3, atol=1e-8):
                return None
            exact = known * round(step / known) if known else step  # without rounding noise
            steps.append(exact if math.isclose(step, exact, rel_tol=1e-8) else step)
        fitted += [edges[0][0] - sum(steps) / 2, *steps]
    return tuple(map(float, fitted))


def current_rotated_transform(array: xr.DataArray) -> dict[Hashable, dict[str, str]]:
    """The grid mapping's name and its true GeoTransform, if slicing a rotated cube changed it."""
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
