"""Joining rasters that lie side by side into one lazy cube."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from ..._checks import warn
from ..._model.classes import classes_of
from ..._model.reading import interpret_values
from ..._model.record import RECIPE_ATTRIBUTE, is_intact, set_intact
from ..support.conventions import spectral_dim
from ..support.errors import FormatError
from ..support.georeference import (
    declare_nan_as_nodata,
    is_grid_mapping,
    map_coordinates,
    moved_transform,
    north_up,
)
from ..support.raster_bands import CLASS_NAMES
from .alignment import aligned
from .grids import PixelGrid
from .pasting import Corner, TooSparseError, pasted
from .stacking import common_attrs
from .times import stated_time


@dataclass(frozen=True, eq=False)
class MosaicTile:
    """One file, turned north-up, as (row, column, ..., band) with its scales applied."""

    label: str
    array: xr.DataArray
    grid: PixelGrid


def join_tiles(arrays: list[xr.DataArray], labels: list[str], resample: Any) -> xr.DataArray:
    """Return the mosaic of the rasters. No pixel is read."""
    grids = [_grid_of(array, label) for array, label in zip(arrays, labels, strict=True)]
    if any(spectral_dim(array) is not None for array in arrays):
        arrays = aligned(arrays, labels, resample)
    bands = spectral_dim(arrays[0])
    tiles = [_tile(*one, bands) for one in zip(labels, arrays, grids, strict=True)]
    for tile in tiles[1:]:
        _check_fit(tiles[0], tile)

    # Count rows and columns from the first tile, then from the mosaic's own corner.
    first = tiles[0]
    positions = np.array([first.grid.corner_of(tile.grid) for tile in tiles])
    top, left = positions.min(axis=0).tolist()
    corners = [(row - top, column - left) for row, column in positions.tolist()]
    _warn_of_hidden_dates(tiles, corners)
    try:
        values = pasted([tile.array.data for tile in tiles], corners, bands is not None)
    except TooSparseError:
        farthest = tiles[np.abs(positions).max(axis=1).argmax()]
        raise FormatError(
            f"{first.label} and {farthest.label} lie {np.abs(positions).max():,} pixels apart, "
            "which is too far for one mosaic. Open each group of neighbours by itself."
        ) from None

    transform = moved_transform(first.grid.transform, top, left)
    coords: dict[Any, Any] = map_coordinates(
        transform, values.shape[0], values.shape[1], first.grid.wkt
    )
    if first.grid.projection:
        coords["spatial_ref"][2]["envi_projection"] = first.grid.projection
    coords |= _other_coords(tiles, corners, bands)
    mosaic = xr.DataArray(values, coords, ("y", "x", *first.array.dims[2:]), attrs=_attrs(tiles))
    mosaic.name = _name(tiles)
    declare_nan_as_nodata(mosaic)
    set_intact(mosaic, all(map(is_intact, arrays)))
    return mosaic


def _grid_of(array: xr.DataArray, label: str) -> PixelGrid:
    grid = PixelGrid.of(array)
    if grid is None:
        raise FormatError(
            f"{label} is not an image on an even map grid, so it has no place in a mosaic. "
            "Georeference it first, or leave it out."
        )
    if array.dtype.kind not in "fiub":
        raise FormatError(f"A mosaic joins numbers, but {label} holds the type {array.dtype}.")
    return grid


def _tile(label: str, array: xr.DataArray, grid: PixelGrid, bands: Hashable | None) -> MosaicTile:
    array = interpret_values(array, bands)
    transform, flips = north_up(grid.transform, grid.shape)
    if transform != grid.transform:
        array = array.isel(dict(zip(grid.dims, flips, strict=True)))
    order = (*grid.dims, ..., *([] if bands is None else [bands]))
    return MosaicTile(label, array.transpose(*order), replace(grid, transform=transform))


def _check_fit(first: MosaicTile, other: MosaicTile) -> None:
    remedy = "Warp them onto one grid first, as gdalwarp does, or open them apart."
    difference = first.grid.difference(other.grid)
    if difference is None:
        difference, remedy = _difference_in_layers(first.array, other.array), "Open them apart."
    if difference is not None:
        raise FormatError(
            f"{first.label} and {other.label} differ in {difference}, so they make no mosaic. "
            + remedy
        )


def _difference_in_layers(first: xr.DataArray, other: xr.DataArray) -> str | None:
    """Say how two tiles on one axis differ in what a pixel holds, or return None."""
    sizes = [dict(zip(one.dims[2:], one.shape[2:], strict=True)) for one in (first, other)]
    if list(sizes[0].items()) != list(sizes[1].items()):
        return f"their dimensions besides rows and columns ({sizes[0]} and {sizes[1]})"
    for dim in sizes[0]:
        is_labelled = dim in first.indexes and dim in other.indexes and dim != spectral_dim(first)
        if is_labelled and not first.indexes[dim].equals(other.indexes[dim]):
            return f"their labels along {dim!r}"
    if "fwhm" in first.coords and "fwhm" in other.coords:
        widths = [one["fwhm"].values for one in (first, other)]
        in_one_unit = first["fwhm"].attrs.get("units") == other["fwhm"].attrs.get("units")
        if in_one_unit and not np.allclose(widths[0], widths[1], rtol=0.01, equal_nan=True):
            return "the widths of their bands (fwhm)"
    units = [str(one.attrs["units"]) for one in (first, other) if "units" in one.attrs]
    if len(set(units)) > 1:
        return f"the unit of their values ({units[0]!r} and {units[1]!r})"
    classes = [_classes(one) for one in (first, other)]
    if classes[0] != classes[1]:
        return f"the classes that their codes stand for ({classes[0]!s:.80} and {classes[1]!s:.80})"
    return None


def _classes(array: xr.DataArray) -> list[Any] | None:
    if CLASS_NAMES in array.coords:
        return array[CLASS_NAMES].values.tolist()
    return classes_of(array.attrs)


def _warn_of_hidden_dates(tiles: list[MosaicTile], corners: list[Corner]) -> None:
    """Images of one place at several times are more often a series than tiles."""
    earliest: dict[Any, MosaicTile] = {}
    for tile, corner in zip(tiles, corners, strict=True):
        above = earliest.setdefault((corner, tile.grid.shape), tile)
        times = [] if above is tile else [stated_time(one.array) for one in (above, tile)]
        if times and all(time is not None for time in times) and times[0] != times[1]:
            warn(
                f"{above.label} and {tile.label} cover the same pixels at different times, so the "
                "second only fills the gaps of the first. To keep both, open them without a mosaic."
            )
            return


def _other_coords(
    tiles: list[MosaicTile], corners: list[Corner], bands: Hashable | None
) -> dict[Hashable, Any]:
    """Return the coordinates that hold for the whole mosaic, apart from its map."""
    first = tiles[0]
    of_the_map = {"x", "y", "xc", "yc"}.union(*(tile.grid.dims for tile in tiles))
    coords: dict[Hashable, Any] = {}
    for name in dict.fromkeys(name for tile in tiles for name in tile.array.coords):
        coord = next(tile.array[name] for tile in tiles if name in tile.array.coords)
        if name in of_the_map or is_grid_mapping(coord):
            continue
        found = [tile.array.coords.variables.get(name) for tile in tiles]
        present = [variable for variable in found if variable is not None]
        in_every_tile = len(present) == len(tiles)
        if name == "good_band":  # a band that one tile lacks has holes in the mosaic
            coords[name] = coord.variable.copy(data=np.all([one.values for one in present], axis=0))
        elif coord.dims == (bands,):
            coords[name] = coord.variable
        elif set(coord.dims).isdisjoint(first.grid.dims):
            if in_every_tile and all(variable.equals(coord.variable) for variable in present):
                coords[name] = coord.variable
        elif in_every_tile and coord.dims == first.grid.dims and coord.dtype.kind in "fiub":
            layer = pasted([variable.data for variable in present], corners, has_bands=False)
            coords[name] = xr.Variable(("y", "x"), layer, coord.attrs)  # such as EMIT's elevation
        else:
            warn(f"The coordinate {name!r} cannot be joined across the tiles, and is left out.")
    return coords


def _attrs(tiles: list[MosaicTile]) -> dict[Any, Any]:
    """Return the attributes that all tiles share."""
    attrs = common_attrs([tile.array.attrs for tile in tiles])
    first = tiles[0]
    for tile in tiles:
        if tile.array.attrs.get(RECIPE_ATTRIBUTE) != first.array.attrs.get(RECIPE_ATTRIBUTE):
            warn(
                f"{first.label} and {tile.label} were preprocessed with different recipes, so "
                "the mosaic records none."
            )
            break
    return attrs | {"grid_mapping": "spatial_ref"}


def _name(tiles: list[MosaicTile]) -> Hashable:
    examples = {tile.array.name: tile.label for tile in reversed(tiles)}
    if len(examples.keys() - {None}) > 1:
        warn(f"The tiles hold different quantities, such as {examples}; none is converted.")
    return tiles[0].array.name if len(examples) == 1 else None
