"""GeoTIFF cubes and maps, through rasterio."""

from ...support.format import Format
from .access import is_tiff
from .reader import open_geotiff

FORMAT = Format("geotiff", open_geotiff, lambda head, path: is_tiff(head), (".tif", ".tiff"))
