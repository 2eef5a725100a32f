"""Writing GeoTIFF cubes and maps."""


class GeoTiffMethods:
    pass


class DatasetGeoTiffMethods:
    pass
