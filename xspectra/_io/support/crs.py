"""A coordinate reference system, given as WKT, in CF's terms."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ..._extras import require

_NUMBER = r"\s*([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)"
_UNIT = re.compile(rf'(?:\b|LENGTH)UNIT\["[^"]*",{_NUMBER}')
_LENGTHS = {1.0: "m", 1000.0: "km", 0.3048: "ft", 1200 / 3937: "US_survey_foot"}
_TRANSVERSE_MERCATOR = {
    "latitude_of_origin": "latitude_of_projection_origin",
    "central_meridian": "longitude_of_central_meridian",
    "scale_factor": "scale_factor_at_central_meridian",
    "false_easting": "false_easting",
    "false_northing": "false_northing",
}


def is_geographic(wkt: str) -> bool:
    return wkt.lstrip().upper().startswith("GEOG")


def crs_name(wkt: str) -> str:
    """Return the name that the WKT gives its system, for a message."""
    name = re.match(r'\s*\w+\["([^"]*)"', wkt)
    return name[1] if name else wkt[:40] or "none"


@lru_cache(maxsize=64)
def same_crs(first: str, second: str) -> bool:
    """Return whether two WKTs describe one system. ENVI and GDAL spell the same one differently."""
    if first == second or not (first and second):
        return first == second
    pyproj = require("pyproj", "geotiff")
    try:
        systems = [pyproj.CRS.from_user_input(wkt) for wkt in (first, second)]
    except pyproj.exceptions.CRSError:
        return False
    if systems[0].equals(systems[1], ignore_axis_order=True):
        return True
    code = systems[0].to_epsg()
    return code is not None and code == systems[1].to_epsg()


def coordinate_attrs(wkt: str) -> tuple[dict[str, str], dict[str, str]]:
    """Return the attributes of x and of y."""
    if is_geographic(wkt):
        return (
            {"standard_name": "longitude", "units": "degrees_east"},
            {"standard_name": "latitude", "units": "degrees_north"},
        )
    units = {}
    if stated := _UNIT.findall(wkt.partition("VERT")[0]):  # the axes' unit comes last
        metres = float(stated[-1])
        known = (name for size, name in _LENGTHS.items() if math.isclose(size, metres))
        units["units"] = next(known, f"{metres!r} m")
    x, y = ({"standard_name": f"projection_{axis}_coordinate"} | units for axis in "xy")
    return x, y


def mapping_attrs(wkt: str) -> dict[str, Any]:
    """Return the attributes of a grid mapping. rioxarray and GDAL go by the WKT."""
    parameters = _usual_parameters(wkt) or _parameters_from_pyproj(wkt)
    return parameters | {
        "long_name": "coordinate reference system",
        "crs_wkt": wkt,
        "spatial_ref": wkt,
    }


def _usual_parameters(wkt: str) -> dict[str, Any]:
    """Return CF's parameters of a geographic or UTM system, without using pyproj."""
    ellipsoid = re.search(rf'SPHEROID\["[^"]*",{_NUMBER},{_NUMBER}', wkt)
    if not ellipsoid or not float(ellipsoid[2]) or "greenwich" not in wkt.lower():
        return {}
    shape = {"semi_major_axis": float(ellipsoid[1]), "inverse_flattening": float(ellipsoid[2])}
    if is_geographic(wkt):
        return {"grid_mapping_name": "latitude_longitude", **shape}
    stated = dict(re.findall(rf'parameter\["(\w+)",{_NUMBER}', wkt.lower()))
    if '"transverse_mercator"' not in wkt.lower() or set(stated) != set(_TRANSVERSE_MERCATOR):
        return {}
    parameters = {name: float(stated[key]) for key, name in _TRANSVERSE_MERCATOR.items()}
    return {"grid_mapping_name": "transverse_mercator", **shape, **parameters}


def _parameters_from_pyproj(wkt: str) -> dict[str, Any]:
    try:
        import pyproj

        parameters = pyproj.CRS.from_wkt(wkt).to_cf()
    except (ImportError, RuntimeError, KeyError):  # the WKT serves alone
        return {}
    # netCDF gives a pair of standard parallels back as a sequence, never as a tuple.
    return {key: list(one) if isinstance(one, tuple) else one for key, one in parameters.items()}


def stated_wkt(attrs: Mapping[Any, Any]) -> str:
    """Return the WKT of a grid mapping, or "". One that has only CF's parameters needs pyproj."""
    wkt = attrs.get("crs_wkt") or attrs.get("spatial_ref")
    if wkt or "grid_mapping_name" not in attrs:
        return str(wkt or "")
    try:
        import pyproj

        return pyproj.CRS.from_cf(dict(attrs)).to_wkt("WKT1_GDAL")
    except (ImportError, RuntimeError, KeyError):
        return ""
