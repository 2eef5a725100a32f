"""Which pixels of a map grid or of a swath belong to a point or a polygon.

Pixels are given as flat positions over the rows and columns of the image.
"""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from .._advice import named, python_only
from .._extras import require
from .._io.support.crs import stated_wkt
from .._io.support.georeference import (
    Transform,
    fitted_transform,
    grid_mapping,
    named_image_dims,
)
from .places import WGS84, checked_crs

_LONGITUDE = re.compile("lon|longitude|degrees?_?e(ast)?", re.IGNORECASE)
_LATITUDE = re.compile("lat|latitude|degrees?_?n(orth)?", re.IGNORECASE)
# As a share of a pixel: enough to move a position off an edge, whatever the rounding.
_NUDGE = 1e-7
# A projection whose scale is this close to 1 is measured on the map, as a GIS does.
_TRUE_SCALE = 0.01

Bounds = tuple[float, float, float, float]  # west, south, east, north


class PixelFinder(ABC):
    """An image's place on the earth. All positions are in its own coordinates.

    Attributes
    ----------
    sizes : dict
        The dimensions of the rows and of the columns, with their sizes.
    wkt : str
        The coordinate reference system; empty if the image states none.
    """

    sizes: dict[Hashable, int]
    wkt: str

    @cached_property
    def crs(self) -> Any:
        """The ``pyproj.CRS``, or None."""
        return checked_crs(self.wkt) if self.wkt else None

    @property
    @abstractmethod
    def bounds(self) -> Bounds:
        """The extent of the image."""

    @abstractmethod
    def under(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Return the pixel under each point, or −1."""

    @abstractmethod
    def within(self, x: float, y: float, radius: float) -> np.ndarray:
        """Return the pixels whose centres lie within `radius` metres of a point."""

    @abstractmethod
    def inside(self, polygon: Any) -> np.ndarray:
        """Return the pixels whose centres lie inside a polygon."""


def pixel_finder(array: xr.DataArray) -> PixelFinder:
    """Read the georeferencing of a cube or a map."""
    mapping, dims = grid_mapping(array), named_image_dims(array)
    wkt = "" if mapping is None else stated_wkt(mapping.attrs)
    transform = fitted_transform(array, mapping, dims) if dims else None
    longitude, latitude = (_degrees(array, names) for names in (_LONGITUDE, _LATITUDE))
    if longitude is not None and latitude is not None:
        if longitude.ndim == latitude.ndim == 2 and not (transform and wkt):
            return Swath(longitude, latitude)
        if not wkt and (latitude.name, longitude.name) == dims:
            wkt = WGS84
    if transform is not None:
        sizes = {dim: array.sizes[dim] for dim in dims}
        return MapRaster(sizes, transform, wkt, array[dims[1]].attrs.get("units"))
    found = (
        "its x and y are not evenly spaced" if set(dims) & set(array.coords) else "it has neither"
    )
    raise ValueError(
        "Expected an image on a map: a grid with x and y coordinates, or a swath with a latitude "
        f"and a longitude for each pixel. But {found} (the sizes are {dict(array.sizes)})."
        + python_only(" To average objects in an image without a map, use .spec.average.")
    )


def _degrees(array: xr.DataArray, names: re.Pattern[str]) -> xr.DataArray | None:
    """Return the coordinate that its name or its attributes mark as a longitude, or a latitude."""
    for name, coord in array.coords.items():
        labels = name, coord.attrs.get("standard_name"), coord.attrs.get("units")
        if coord.ndim and any(names.fullmatch(str(label)) for label in labels):
            return coord
    return None


class MapRaster(PixelFinder):
    """An even grid of pixels, which may be rotated."""

    def __init__(
        self, sizes: dict[Hashable, int], transform: Transform, wkt: str, units: Any
    ) -> None:
        self.sizes, self.wkt, self._units = sizes, wkt, units
        self._rows, self._columns = sizes.values()
        left, x_per_column, x_per_row, top, y_per_column, y_per_row = transform
        # A position on the map is corner + steps @ (column, row).
        self._corner = np.array([[left], [top]])
        self._steps = np.array([[x_per_column, x_per_row], [y_per_column, y_per_row]])
        self._pixel_size = math.sqrt(abs(np.linalg.det(self._steps)))

    @cached_property
    def bounds(self) -> Bounds:
        corners = [[0, self._columns, 0, self._columns], [0, 0, self._rows, self._rows]]
        x, y = self._corner + self._steps @ corners
        return x.min(), y.min(), x.max(), y.max()

    def under(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        # A point on an edge belongs to the pixel east or south of it, as in GDAL.
        nudge = _NUDGE * self._pixel_size * np.array([[1], [-1]])
        known = np.isfinite(x) & np.isfinite(y)
        offsets = np.where(known, np.array([x - self._turns(x), y]) - self._corner, 0) + nudge
        column, row = np.floor(np.linalg.solve(self._steps, offsets))
        inside = known & (column >= 0) & (column < self._columns) & (row >= 0) & (row < self._rows)
        return np.where(inside, row * self._columns + column, -1).astype(np.intp)

    def within(self, x: float, y: float, radius: float) -> np.ndarray:
        x -= self._turns(x)
        metres = self._metres_per_unit(x, y)
        if not np.isfinite(metres).all():  # the point is beyond the reach of the projection
            return np.empty(0, np.intp)
        reach = radius * np.linalg.norm(np.linalg.inv(metres), axis=1)
        pixels, centres = self._window((x - reach[0], y - reach[1], x + reach[0], y + reach[1]))
        distances = np.linalg.norm(metres @ (centres - [[x], [y]]), axis=0)
        return pixels[distances <= radius * (1 + _NUDGE)]

    def inside(self, polygon: Any) -> np.ndarray:
        west, south, east, north = polygon.bounds
        turns = self._turns((west + east) / 2)
        pixels, (x, y) = self._window((west - turns, south, east - turns, north))
        # With the nudge, a centre on the border between two polygons goes to exactly one of them.
        nudge = _NUDGE * self._pixel_size
        contains = require("shapely", "vector").contains_xy
        return pixels[contains(polygon, x + turns - nudge, y + nudge / math.pi)]

    def _turns(self, x: Any) -> Any:
        """Return the multiple of 360° by which longitudes differ from those of the grid."""
        if not self._is_in_degrees:
            return 0.0
        return 360 * np.round((np.nan_to_num(x) - (self.bounds[0] + self.bounds[2]) / 2) / 360)

    @cached_property
    def _is_in_degrees(self) -> bool:
        return self.crs is not None and self.crs.is_geographic

    def _window(self, bounds: Bounds) -> tuple[np.ndarray, np.ndarray]:
        """Return the pixels in and around a box on the map, and the x and y of their centres."""
        west, south, east, north = bounds
        box = np.array([[west, east, west, east], [south, south, north, north]])
        corners = np.linalg.solve(self._steps, box - self._corner)
        limits = self._columns, self._rows
        first = np.clip(np.floor(corners.min(axis=1)), 0, limits).astype(np.intp)
        stop = np.clip(np.ceil(corners.max(axis=1)), 0, limits).astype(np.intp)
        row, column = np.mgrid[first[1] : stop[1], first[0] : stop[0]].reshape(2, -1)
        return row * self._columns + column, self._corner + self._steps @ [column + 0.5, row + 0.5]

    def _metres_per_unit(self, x: float, y: float) -> np.ndarray:
        """Return the matrix that turns a short step on the map at this point into metres."""
        if self.crs is None:
            if self._units not in (None, "m", "metre", "metres", "meter", "meters"):
                raise ValueError(
                    named("radius") + f" is in metres, but the image's x is in {self._units!r} and "
                    "it has no coordinate reference system. Convert x and y to metres."
                )
            return np.eye(2)
        unit = self.crs.axis_info[0].unit_conversion_factor
        if self.crs.geodetic_crs is None:  # a local grid
            return unit * np.eye(2)
        # Measure one step along x and one along y on the ellipsoid.
        step = self._pixel_size
        lon, lat = self._to_degrees.transform([x, x + step, x], [y, y, y + step])
        azimuth, _, length = self.crs.get_geod().inv([lon[0]] * 2, [lat[0]] * 2, lon[1:], lat[1:])
        angle, scale = np.radians(azimuth), np.array(length) / step
        if not self._is_in_degrees and np.allclose(scale, unit, rtol=_TRUE_SCALE):
            return unit * np.eye(2)
        return scale * np.array([np.sin(angle), np.cos(angle)])

    @cached_property
    def _to_degrees(self) -> Any:
        return transformer(self.crs, self.crs.geodetic_crs)


class Swath(PixelFinder):
    """Pixels that each have a longitude and a latitude. Distances are straight lines in space."""

    def __init__(self, longitude: xr.DataArray, latitude: xr.DataArray) -> None:
        from scipy.spatial import KDTree

        self.sizes, self.wkt = dict(longitude.sizes), WGS84
        self._lon = longitude.values.ravel().astype(np.float64)
        self._lat = latitude.transpose(*longitude.dims).values.ravel().astype(np.float64)
        self._to_space = transformer("EPSG:4979", "EPSG:4978")
        self._centres = self._in_space(self._lon, self._lat)
        self._located = np.flatnonzero(np.isfinite(self._centres).all(axis=1))
        if not len(self._located):
            raise ValueError("No pixel of the swath has a valid longitude and latitude.")
        self._tree = KDTree(self._centres[self._located], balanced_tree=False)

    @cached_property
    def bounds(self) -> Bounds:
        lon, lat = self._lon[self._located], self._lat[self._located]
        return lon.min(), lat.min(), lon.max(), lat.max()

    def under(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        points = self._in_space(x, y)
        known = np.isfinite(points).all(axis=1)
        distance, nearest = self._tree.query(points[known])
        nearest = self._located[nearest]
        pixels = np.full(len(points), -1)
        pixels[known] = np.where(distance <= self._spacing(nearest), nearest, -1)
        return pixels

    def within(self, x: float, y: float, radius: float) -> np.ndarray:
        (point,) = self._in_space(np.array([x]), np.array([y]))
        if not np.isfinite(point).all():
            return np.empty(0, np.intp)
        return self._located[self._tree.query_ball_point(point, radius, return_sorted=True)]

    def inside(self, polygon: Any) -> np.ndarray:
        # Only pixels in a circle around the polygon need the exact test.
        west, south, east, north = polygon.bounds
        x, y = (west + east) / 2, (south + north) / 2
        middle, *corners = self._in_space(
            np.array([x, west, west, east, east]), np.array([y, south, north, south, north])
        )
        pixels = self.within(x, y, 1.01 * np.linalg.norm(corners - middle, axis=1).max())
        lon = self._lon[pixels] - 360 * np.round((self._lon[pixels] - x) / 360)
        return pixels[require("shapely", "vector").contains_xy(polygon, lon, self._lat[pixels])]

    def _in_space(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Return geocentric positions in metres; NaN for fill values such as −9999."""
        valid = (np.abs(lon) <= 360) & (np.abs(lat) <= 90)
        points = np.full((len(lon), 3), np.nan)
        points[valid] = transformed(self._to_space, lon[valid], lat[valid], 0 * lat[valid]).T
        return points

    def _spacing(self, pixels: np.ndarray) -> np.ndarray:
        """Return the distance from each pixel to the next, along the direction where it is larger.

        Of the two neighbours in one direction the nearer counts, so that a gap is not a spacing.
        """
        shape = tuple(self.sizes.values())
        index = np.array(np.unravel_index(pixels, shape))
        spacing = np.zeros(len(pixels))
        for step in np.eye(2, dtype=np.intp)[:, :, None]:
            distances = []
            for neighbour in (index - step, index + step):
                flat = np.ravel_multi_index(tuple(neighbour), shape, mode="clip")
                distance = np.linalg.norm(self._centres[flat] - self._centres[pixels], axis=1)
                distances.append(np.where(flat == pixels, np.nan, distance))
            spacing = np.fmax(spacing, np.fmin(*distances))
        return spacing


def transformer(source: Any, target: Any) -> Any:
    """Return pyproj's transformer between two systems, with x or the longitude first."""
    return require("pyproj", "geotiff").Transformer.from_crs(source, target, always_xy=True)


def transformed(transformer: Any, *coordinates: np.ndarray) -> np.ndarray:
    """Transform arrays of coordinates. A position that cannot be transformed becomes NaN."""
    # pyproj takes an array of one element for a scalar, which NumPy deprecates.
    arguments = [one.tolist() if one.size == 1 else one for one in coordinates]
    result = np.array(transformer.transform(*arguments))
    return np.where(np.isfinite(result), result, np.nan)
