"""Comparing the map grids of rasters, for stacks and mosaics."""

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..support.crs import crs_name, same_crs, stated_wkt
from ..support.georeference import Transform, fitted_transform, grid_mapping, named_image_dims

# Pixels that are off by less than this share of their size are on one grid.
_TOLERANCE = 0.01


@dataclass(frozen=True)
class PixelGrid:
    """Where a raster's pixels lie on the map.

    Attributes
    ----------
    dims, shape
        The names and sizes of the dimensions of rows and columns.
    transform
        GDAL's six numbers.
    wkt
        The coordinate reference system, or "" if the file states none.
    projection
        The name of an ENVI projection for which there is no WKT, or "".
    """

    dims: tuple[Hashable, ...]
    shape: tuple[int, ...]
    transform: Transform
    wkt: str
    projection: str

    @classmethod
    def of(cls, array: xr.DataArray) -> "PixelGrid | None":
        """Return the array's grid, or None if its pixels are not on an even map grid."""
        dims, mapping = named_image_dims(array), grid_mapping(array)
        transform = fitted_transform(array, mapping, dims) if dims and array.size else None
        if transform is None:
            return None
        attrs = {} if mapping is None else mapping.attrs
        shape = tuple(array.sizes[dim] for dim in dims)
        return cls(dims, shape, transform, stated_wkt(attrs), attrs.get("envi_projection", ""))

    @property
    def _steps(self) -> np.ndarray:
        """The matrix that turns a move of (rows, columns) into one of (x, y)."""
        _, x_per_column, x_per_row, _, y_per_column, y_per_row = self.transform
        return np.array([[x_per_row, x_per_column], [y_per_row, y_per_column]])

    def _position_of(self, other: "PixelGrid") -> np.ndarray:
        """Return the row and column, in fractions of a pixel, of the other grid's corner."""
        shift = np.subtract(other.transform[::3], self.transform[::3])
        return np.linalg.solve(self._steps, shift)

    def corner_of(self, other: "PixelGrid") -> tuple[int, int]:
        """Return the row and column at which an aligned grid starts."""
        row, column = self._position_of(other)
        return round(row), round(column)

    def difference(self, other: "PixelGrid") -> str | None:
        """Say how the other grid fails to line up with this one, or return None if it does."""
        if not same_crs(self.wkt, other.wkt) or self.projection != other.projection:
            names = [one.projection or crs_name(one.wkt) for one in (self, other)]
            return f"their CRS ({names[0]} and {names[1]})"
        # A small difference in the steps adds up to whole pixels at the far end of a raster.
        drift = (np.linalg.solve(self._steps, other._steps) - np.eye(2)) * other.shape
        if np.abs(drift).max() > _TOLERANCE:
            if self._pixel_size() != other._pixel_size():
                return f"pixel size ({self._pixel_size()} and {other._pixel_size()})"
            return f"orientation ({self._orientation()} and {other._orientation()})"
        position = self._position_of(other)
        rows, columns = np.abs(position - position.round())
        if max(rows, columns) > _TOLERANCE:
            return f"alignment (their pixels are {columns:.2g} columns and {rows:.2g} rows apart)"
        return None

    def _pixel_size(self) -> str:
        height, width = np.hypot(*self._steps)
        return f"{width:.10g} × {height:.10g}"

    def _orientation(self) -> str:
        _, x_per_column, x_per_row, _, y_per_column, y_per_row = self.transform
        if x_per_row == y_per_column == 0:
            return "north-up" if y_per_row < 0 < x_per_column else "mirrored"
        return f"rotated by {math.degrees(math.atan2(y_per_column, x_per_column)):.6g}°"
