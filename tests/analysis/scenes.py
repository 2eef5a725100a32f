"""Small georeferenced cubes, and the real scenes."""

import numpy as np
import rasterio
from rasterio import Affine

import xspectra as xs
from tests.support import SHARED
from xspectra._io.support.georeference import map_coordinates

SCENES = SHARED / "data" / "scenes"
UTM = "EPSG:32633"
NORTH_UP = Affine(30, 0, 365_000, 0, -30, 5_810_000)
ROTATED = Affine(24, 18, 365_000, 18, -24, 5_810_000)
ROWS, COLUMNS = 9, 12


def numbered(transform=NORTH_UP, crs=UTM):
    """A cube whose first band holds each pixel's flat position, and the second its square."""
    pixels = np.arange(ROWS * COLUMNS, dtype=float).reshape(ROWS, COLUMNS, 1) ** [1, 2]
    wkt = rasterio.CRS.from_user_input(crs).to_wkt() if crs else ""
    coords = map_coordinates(transform.to_gdal(), ROWS, COLUMNS, wkt)
    cube = xs.spectra(pixels, [500, 600], units="nm").assign_coords(coords)
    return cube.assign_attrs(grid_mapping="spatial_ref")


def on_map(transform, columns, rows):
    """The x and y of positions that are counted in pixels from the image's corner."""
    a, b, c, d, e, f = transform[:6]
    columns, rows = np.asarray(columns, float), np.asarray(rows, float)
    return a * columns + b * rows + c, d * columns + e * rows + f


def enmap_mosaic():
    """The three EnMAP tiles, joined by plain xarray."""
    tiles = [xs.open_spectra(path).load() for path in sorted(SCENES.glob("enmap_*.tif"))]
    return tiles[0].combine_first(tiles[1]).combine_first(tiles[2])
