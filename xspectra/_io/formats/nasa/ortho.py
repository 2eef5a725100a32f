"""An EMIT swath on its map grid, through the granule's geometric lookup table."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...._advice import option
from ...support.errors import FormatError
from ...support.georeference import map_coordinates
from ...support.lazy import CHUNK_BYTES, Chunks, FileArray, Window
from ...support.netcdf_access import raw_group
from ...support.undeclared import default_fill
from .granule import Granule, Read

_TABLES = ("glt_y", "glt_x")
_PLACING = ("geotransform", "spatial_ref")
_STRIP_BYTES = CHUNK_BYTES


@dataclass(frozen=True, eq=False)
class _Table:
    """The swath's row or column, from 1, for each cell of the map. 0 is no data."""

    read: Read
    fill: Any

    def __call__(self, window: Window) -> np.ndarray:
        stored = self.read(window)
        return np.where((stored == self.fill) | np.isnan(stored), 0, stored).astype(np.int64)


@dataclass(frozen=True, eq=False)
class _Lookup:
    """Reads a window of the map from the part of the swath that lies under it."""

    swath: Read
    shape: tuple[int, ...]
    tables: tuple[_Table, ...]
    fill: np.generic
    path: Path

    def __call__(self, window: Window) -> np.ndarray:
        rows, columns = (table(window[:2]).ravel() for table in self.tables)
        sizes = [part.stop - part.start for part in window]
        result = np.full((len(rows), *sizes[2:]), self.fill)
        cells = np.flatnonzero((rows != 0) & (columns != 0))
        rows, columns = rows[cells] - 1, columns[cells] - 1
        if not (cells.size and result.size):
            return result.reshape(sizes)
        for name, indices, size in zip(_TABLES, (rows, columns), self.shape, strict=False):
            if indices.min() < 0 or indices.max() >= size:
                raise FormatError(
                    f"{self.path} has a {name} that points outside its swath of {self.shape[:2]} "
                    "pixels; was the swath cropped? Open it without " + option("ortho", True) + "."
                )
        # In strips, so that memory stays level however the table scatters the pixels.
        row_bytes = (np.ptp(columns) + 1) * result[0].nbytes
        strips = (rows - rows.min()) // max(1, _STRIP_BYTES // row_bytes)
        for strip in np.unique(strips):
            here = strips == strip
            ys, xs = rows[here], columns[here]
            top, left = int(ys.min()), int(xs.min())
            part = self.swath((slice(top, ys.max() + 1), slice(left, xs.max() + 1), *window[2:]))
            result[cells[here]] = part[ys - top, xs - left]
        return result.reshape(sizes)


class MapGrid:
    def __init__(self, granule: Granule) -> None:
        self._granule = granule
        found: dict[str, xr.Variable] = {}
        if "location" in granule.groups:
            with raw_group(granule.path, "location") as raw:
                found = {name: raw.variables[name] for name in _TABLES if name in raw.variables}
        absent = [f"/location/{name}" for name in _TABLES if name not in found]
        absent += [f"attribute {name}" for name in _PLACING if name not in granule.attrs]
        if absent:
            raise granule.error(option("ortho", True) + f" needs its {', '.join(absent)}")
        self._shape, other = (table.shape for table in found.values())
        if len(self._shape) != 2 or other != self._shape:
            raise granule.error(f"glt_y has shape {self._shape} and glt_x {other}")
        self._tables = tuple(
            _Table(
                granule.reader("location", name),
                table.attrs.get("_FillValue", default_fill(table.dtype)),
            )
            for name, table in found.items()
        )
        numbers = np.ravel(granule.attrs["geotransform"])
        if numbers.dtype.kind not in "fiu" or len(numbers) != 6 or not np.isfinite(numbers).all():
            raise granule.error("its geotransform is not six numbers")
        self._transform = tuple(map(float, numbers))

    def gridded(self, raw: xr.Variable, read: Read, chunks: Chunks) -> xr.Variable:
        """Return the stored numbers on the map, lazily, with the fill value outside the swath."""
        granule, attrs = self._granule, dict(raw.attrs)
        unstated = np.nan if raw.dtype.kind == "f" else default_fill(raw.dtype)
        fill = raw.dtype.type(attrs.setdefault("_FillValue", attrs.get("missing_value", unstated)))
        lookup = _Lookup(read, raw.shape, self._tables, fill, granule.path)
        dims, bands = ("y", "x", *raw.dims[2:]), raw.shape[2:]
        # Square tiles: the swath lies aslant, so a row of the map crosses most of its rows.
        cell_bytes = max(4, raw.dtype.itemsize) * max(1, math.prod(bands))
        side = max(1, math.isqrt(CHUNK_BYTES // cell_bytes))
        stored = FileArray(lookup, (*self._shape, *bands), raw.dtype, granule.stamp)
        return xr.Variable(dims, stored.to_dask(dims, (side, side, *bands), chunks), attrs)

    def georeferenced(self, cube: xr.DataArray) -> xr.DataArray:
        wkt = str(self._granule.attrs["spatial_ref"])
        lines, samples = self._shape
        cube = cube.assign_coords(map_coordinates(self._transform, lines, samples, wkt))
        cube.attrs = {key: value for key, value in cube.attrs.items() if key not in _PLACING}
        cube.encoding["grid_mapping"] = "spatial_ref"
        return cube
