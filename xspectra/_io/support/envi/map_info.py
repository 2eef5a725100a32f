"""Between ENVI's ``map info`` and coordinates with a grid mapping, by GDAL's reading of it."""

import math
import re
from typing import Any

import numpy as np
import xarray as xr

from ...._checks import warn
from ..crs import is_geographic, stated_wkt
from ..georeference import Transform, fitted_transform, grid_mapping, map_coordinates
from .header import Header, braced, plain

# By ENVI's name: WKT name, ellipsoid, its axis and inverse flattening, EPSG code.
_DATUMS = {
    "WGS-84": ("WGS_1984", "WGS 84", 6378137, 298.257223563, 4326),
    "North America 1983": ("North_American_Datum_1983", "GRS 1980", 6378137, 298.257222101, 4269),
    "North America 1927": (
        "North_American_Datum_1927",
        "Clarke 1866",
        6378206.4,
        294.9786982,
        4267,
    ),
}
_OPTION = re.compile(r"(units|rotation)[\s=]+(.*)", re.IGNORECASE)
_PER_DEGREE = {"minutes": 60, "seconds": 3600, "radians": math.pi / 180}


def map_coords(header: Header, lines: int, samples: int) -> dict[str, Any]:
    """``spatial_ref`` with ``x`` and ``y``, or on a rotated grid with 2-D ``xc`` and ``yc``."""
    items = header.items("map info")
    if not items:
        return {}
    options = {match[1].lower(): match[2] for match in map(_OPTION.fullmatch, items) if match}
    items = [item for item in items if not _OPTION.fullmatch(item)]
    numbers = [header.to_number("map info", item) for item in items[1:7]]
    numbers.append(header.to_number("map info", options.pop("rotation", "0")))
    if len(numbers) < 7 or not all(abs(n) < 1e100 for n in numbers) or 0 in numbers[4:6]:
        raise header.error("'map info' needs a reference pixel, its position and the pixel size")
    transform = _transform(*numbers)
    wkt = "".join(header.text("coordinate system string").splitlines())
    wkt = wkt or _known_wkt(items, options.get("units", "meters"), numbers[3])
    per_degree = _PER_DEGREE.get(options.get("units", "").lower())
    in_degrees = re.search(r'UNIT\["degree', wkt, re.IGNORECASE) and is_geographic(wkt)
    if per_degree and (in_degrees or not wkt):
        transform, options["units"] = tuple(n / per_degree for n in transform), "Degrees"
    coords = map_coordinates(transform, lines, samples, wkt)
    if not wkt:
        units = [f"units={value}" for value in options.values()]
        coords["spatial_ref"][2]["envi_projection"] = ", ".join([items[0], *items[7:], *units])
    return coords


def _transform(
    column: float, row: float, x: float, y: float, width: float, height: float, degrees: float
) -> Transform:
    left, top = x - (column - 1) * width, y + (row - 1) * height
    if abs(degrees) == 180:  # how GDAL marks an image with south at the top
        return left, width, 0.0, top, 0.0, height
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    return left, cos * width, sin * width, top, sin * height, -cos * height


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _known_wkt(items: list[str], units: str, northing: float) -> str:
    """Return the WKT of a geographic or UTM system on a usual datum, else ""."""
    datum = next((d for name, d in _DATUMS.items() if _letters(name) == _letters(items[-1])), None)
    if datum is None:
        return ""
    name, ellipsoid, axis, flattening, code = datum
    label = {4326: "WGS 84", 4269: "NAD83", 4267: "NAD27"}[code]
    geographic = (
        f'GEOGCS["{label}",DATUM["{name}",SPHEROID["{ellipsoid}",{axis},{flattening}]],'
        f'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","{code}"]]'
    )
    if _letters(items[0]) == "geographiclatlon":
        return geographic
    is_utm = items[0].upper() == "UTM" and len(items) == 10 and re.fullmatch(r"\d\d?", items[7])
    if not is_utm or not units.lower().startswith("met"):
        return ""
    zone, side = int(items[7]), items[8].lower()
    # Resonon writes the latitude band's letter, in which S is 32 to 40 degrees north.
    south = bool(re.fullmatch("south|[c-m]", side)) or (side == "s" and not 35e5 < northing < 45e5)
    return (
        f'PROJCS["{label} / UTM zone {zone}{"S" if south else "N"}",{geographic},'
        'PROJECTION["Transverse_Mercator"],PARAMETER["latitude_of_origin",0],'
        f'PARAMETER["central_meridian",{6 * zone - 183}],PARAMETER["scale_factor",0.9996],'
        f'PARAMETER["false_easting",500000],PARAMETER["false_northing",{10**7 * south}],'
        'UNIT["metre",1],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
    )


def map_fields(cube: xr.DataArray) -> dict[str, str]:
    """Return the header fields that place a (row, column, band) cube on the map."""
    mapping = grid_mapping(cube)
    if mapping is None:
        return {}
    transform = fitted_transform(cube, mapping, cube.dims[:2])
    numbers = None if transform is None else _map_numbers(transform)
    if numbers is None:
        warn(
            "The pixels are not on a grid that ENVI can describe (uneven steps, or a rotated grid "
            "with unequal steps), so the file has no georeferencing. netCDF keeps the coordinates."
        )
        return {}
    *placement, degrees = numbers
    wkt = plain(stated_wkt(mapping.attrs))
    passed_on = mapping.attrs.get("envi_projection", "Arbitrary")
    name, *details = _projection(wkt) or passed_on.split(",")
    rotation = [f"rotation={degrees!r}"] if degrees else []
    # Some readers need this field on one line.
    fields = {"map info": braced([name, 1, 1, *placement, *details, *rotation]).replace("\n", "")}
    if "envi_projection" in mapping.attrs and "projection_info" in cube.attrs:
        fields["projection info"] = braced(str(cube.attrs["projection_info"]).split(","))
    return fields | ({"coordinate system string": f"{{{wkt}}}"} if wkt else {})


def _map_numbers(transform: Transform) -> tuple[float, ...] | None:
    """Return the corner, pixel size and rotation that give this transform, if any do."""
    left, x_column, x_row, top, y_column, y_row = transform
    if x_row == y_column == 0:
        return left, top, x_column, -y_row, 0.0
    angle = math.atan2(x_row, x_column)
    height = y_column * math.sin(angle) - y_row * math.cos(angle)
    numbers = left, top, math.hypot(x_column, x_row), height, math.degrees(angle)
    exact = np.allclose(_transform(1, 1, *numbers), transform, rtol=0, atol=1e-6 * abs(height))
    return numbers if exact else None


def _projection(wkt: str) -> list[str]:
    """Return the projection as ``map info`` names it, for readers that ignore the WKT."""
    spelt = wkt.replace("_Datum_", "_")  # ESRI's names lack that word
    datums = [name for name, datum in _DATUMS.items() if datum[0].replace("_Datum_", "_") in spelt]
    zone = re.match(r'\w+\["[^"]*UTM.zone.(\d+)([NS])"', wkt, re.IGNORECASE)
    if datums and zone:
        return ["UTM", zone[1], "South" if zone[2].upper() == "S" else "North", datums[0]]
    if datums and is_geographic(wkt):
        return ["Geographic Lat/Lon", datums[0]]
    return []
