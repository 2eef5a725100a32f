"""GeoTIFF cubes, through rasterio."""

from ...support.format import Format
from .reader import open_geotiff

FORMAT = Format("geotiff", open_geotiff, lambda head, path: False, (".tif", ".tiff"))
