"""Field plots from a table or a vector file: where they are, and what was recorded there."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._advice import argument, named, python_only
from .._extras import require
from .._io.support.errors import FormatError
from .._io.support.source import unique_names
from .._io.support.tabular.frame import read_frame
from .._io.support.tabular.headings import is_id_name

WGS84 = "EPSG:4326"

_VECTOR_SUFFIXES = (
    *(".gpkg", ".shp", ".geojson", ".json", ".geojsonl", ".kml", ".kmz", ".gpx", ".gml"),
    *(".fgb", ".zip", ".shz", ".gdb", ".sqlite", ".tab", ".mif"),
)
# A heading is compared in lower case, without a unit in brackets and without any separators.
_UNIT = re.compile(r"[(\[].*")
_DEGREES = r"(gps|decimal|wgs84|plot|site|point)?({})(dd|deg|degrees?|dec|decimal|wgs84|[en])?"
_METRES = r"(gps|utm|map|plot|site|point|coord|pos)?({})(m|utm|coord|coordinate)?"
_HEADINGS = {
    "longitude": re.compile(_DEGREES.format("lon|long|lng|longitude")),
    "latitude": re.compile(_DEGREES.format("lat|latitude")),
    "x": re.compile(_METRES.format("x|east|easting|utme")),
    "y": re.compile(_METRES.format("y|north|northing|utmn")),
}
_PLOT_HEADING = re.compile(r"(plot|site|point|station|field)s?", re.IGNORECASE)
_MOST_NAMED = 20


@dataclass(frozen=True)
class Places:
    """A row for each place.

    Attributes
    ----------
    table : DataFrame
        What was recorded, without the geometry.
    x, y : ndarray
        The points, or a point inside each shape; NaN where a row has no position.
    crs : pyproj.CRS or None
        The system of the positions. None stands for that of the cube.
    shapes : geopandas.GeoSeries or None
        The geometry of vector data.
    """

    table: pd.DataFrame
    x: np.ndarray
    y: np.ndarray
    crs: Any
    shapes: Any = None

    def __len__(self) -> int:
        return len(self.table)

    def named(self, rows: np.ndarray) -> str:
        """Name these rows for a message, by their labels and by any column of IDs."""
        names = [str(label) for label in self.table.index[rows[:_MOST_NAMED]]]
        id_columns = [
            name for name in self.table if is_id_name(name) or _PLOT_HEADING.fullmatch(name)
        ]
        if id_columns and self.table.index.dtype.kind in "iu":
            ids = self.table[id_columns[0]].iloc[rows[:_MOST_NAMED]]
            names = [f"{name} ({one})" for name, one in zip(names, ids, strict=True)]
        more = f" and {len(rows) - _MOST_NAMED:,} more" if len(rows) > _MOST_NAMED else ""
        return f"row{'s' * (len(rows) > 1)} {', '.join(names)}{more}"


def read_places(given: Any, crs: Any) -> Places:
    """Read a table with positions, or vector data, from an object or a file."""
    crs = None if crs is None else checked_crs(crs)
    if isinstance(given, str | os.PathLike) and Path(given).suffix.lower() in _VECTOR_SUFFIXES:
        given = _read_vector_file(given)
    elif isinstance(given, str | os.PathLike) or hasattr(given, "read"):
        given = read_frame(given)
    is_vector = hasattr(given, "to_crs")
    if not (is_vector or isinstance(given, pd.DataFrame)):
        raise TypeError(
            "places must be a DataFrame, a GeoDataFrame, or the path of a table or vector file; "
            f"got {type(given).__name__}. For one point, pass "
            "pd.DataFrame({'lon': [13.02], 'lat': [52.42]})."
        )
    if not len(given):
        raise ValueError("Expected at least one place, but the table has no rows.")
    return _from_vectors(given, crs) if is_vector else _from_table(_with_text_headings(given), crs)


def checked_crs(crs: Any) -> Any:
    """Return the ``pyproj.CRS`` for a code, a WKT or another library's object."""
    pyproj = require("pyproj", "geotiff")
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise ValueError(
            named("crs") + " must be a coordinate reference system such as 'EPSG:32633', got "
            f"{crs!r:.80}."
        ) from None


def _with_text_headings(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis(unique_names(str(name).strip() for name in table.columns), axis=1)


def _from_table(table: pd.DataFrame, crs: Any) -> Places:
    columns = {role: _columns_for(table, role) for role in _HEADINGS}
    has_degrees = bool(columns["longitude"] and columns["latitude"])
    has_map_positions = bool(columns["x"] and columns["y"])
    if has_degrees and (crs is None or crs.is_geographic):
        roles, crs = ("longitude", "latitude"), crs or checked_crs(WGS84)
    elif has_map_positions:
        roles = ("x", "y")
    elif has_degrees:
        raise ValueError(
            "The places have a longitude and a latitude, but "
            + named("crs")
            + f" is {crs.name}, which is not in degrees. Leave it out: it describes the places, "
            "not the cube."
        )
    else:
        raise ValueError(
            "Expected columns named lon and lat, or x and y, but the places have "
            f"{list(table.columns)[:20]}. Rename the two that hold the positions."
        )
    for role in roles:
        if len(columns[role]) > 1:
            raise ValueError(
                f"Each of the columns {columns[role]} could hold the places' {role}. Keep one, "
                "or name it plainly (lon, lat, x or y) and give the others other names."
            )
    x, y = (_numbers(table[columns[role][0]]) for role in roles)
    return Places(table, x, y, crs)


def _columns_for(table: pd.DataFrame, role: str) -> list[str]:
    """Return the columns whose heading is a usual one for this coordinate."""
    return [
        name
        for name in table.columns
        if _HEADINGS[role].fullmatch(re.sub(r"[\W_]", "", _UNIT.sub("", name)).lower())
    ]


def _numbers(column: pd.Series) -> np.ndarray:
    numbers = pd.to_numeric(column, errors="coerce")
    unreadable = column[numbers.isna() & column.notna() & (column.astype(str).str.strip() != "")]
    if len(unreadable):
        raise ValueError(
            f"Expected numbers in the column {column.name!r}, but row {unreadable.index[0]} holds "
            f"{unreadable.iloc[0]!r}. Write positions as decimal numbers, such as -13.025."
        )
    return numbers.to_numpy(np.float64, na_value=np.nan)


def _read_vector_file(path: str | os.PathLike[str]) -> Any:
    geopandas = require("geopandas", "vector")
    path = Path(path).expanduser()
    if not path.exists():
        raise FileNotFoundError(f"There is no file of places at {path}.")
    try:
        # A GeoPackage may also hold tables without geometry, such as the styles of QGIS.
        layers = geopandas.list_layers(path).dropna(subset="geometry_type")["name"].tolist()
        if len(layers) > 1:  # GPX files, for example, list empty layers
            layers = [name for name in layers if len(geopandas.read_file(path, layer=name, rows=1))]
        if len(layers) == 1:
            return geopandas.read_file(path, layer=layers[0])
    except RuntimeError as error:  # the base of pyogrio's errors
        raise FormatError(f"{path} cannot be read as a vector file: {error}") from None
    raise FormatError(
        f"Expected one layer of points or polygons in {path}, but found {layers or 'none'}. "
        "Save the layer that you need to a file of its own"
        + python_only(", or pass geopandas.read_file(path, layer=...)")
        + "."
    )


def _from_vectors(frame: Any, crs: Any) -> Places:
    shapes = frame.geometry
    if shapes.crs is None and crs is None:
        raise ValueError(
            "The places state no coordinate reference system (CRS); a shapefile keeps it in its "
            ".prj file. Give it with " + argument("crs", WGS84) + ", or the code that applies."
        )
    if shapes.crs is None:
        shapes = shapes.set_crs(crs)
    elif crs is not None and not crs.equals(shapes.crs, ignore_axis_order=True):
        raise ValueError(
            named("crs") + f" is {crs.name}, but the places state {shapes.crs.name}. Leave it out: "
            "it describes the places, not the cube."
        )
    if isinstance(frame, pd.DataFrame):
        table = pd.DataFrame(frame).select_dtypes(exclude="geometry")
    else:
        table = pd.DataFrame(index=frame.index)
    inside = shapes.representative_point()
    x, y = np.full((2, len(shapes)), np.nan)
    known = (~inside.isna() & ~inside.is_empty).to_numpy()
    x[known], y[known] = inside[known].x, inside[known].y
    places = Places(_with_text_headings(table), x, y, shapes.crs, shapes)
    usable = shapes.geom_type.isin(["Point", "MultiPoint", "Polygon", "MultiPolygon"]).to_numpy()
    if len(others := np.flatnonzero(known & ~usable)):
        raise ValueError(
            f"Expected points or polygons, but found a {shapes.geom_type.iloc[others[0]]} in "
            f"{places.named(others)}. Give a line a width with a buffer, which makes it a polygon."
        )
    return places
