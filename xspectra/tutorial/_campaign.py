"""The simulated scene as a survey delivers it: tiles on a map, and a table of field plots."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from .. import _checks
from .._extras import require
from .._io.support.georeference import map_coordinates
from ._scene import PIXEL_METRES, scene

_CRS = "EPSG:32633"  # UTM zone 33 north
_WEST, _NORTH = 402_000.0, 5_741_200.0
_GPS_ERROR_METRES = 2.0
_LABORATORY_ERROR = 0.04  # as a share of the value


def field_campaign(
    folder: str | os.PathLike[str], plots: int = 80, *, seed: int = 0
) -> tuple[str, str]:
    """Write a simulated survey: four GeoTIFF tiles of :func:`scene`, and a table of field plots.

    The tiles are on a UTM grid, at a made-up place. The plots lie on bare soil, and their
    positions and laboratory values have small errors. This needs the ``geotiff`` extra.

    Parameters
    ----------
    folder : str or path-like
        Where to write ``tiles/*.tif`` and ``plots.csv``, about 16 MB in all. It is made if need
        be, and must not hold either yet.
    plots : int, default 80
        The number of field plots, up to 1,000.
    seed : int, default 0
        The same seed gives the same survey. ``scene(seed=seed)`` holds its true maps.

    Returns
    -------
    tiles : str
        The pattern of the tiles' paths, for ``xs.open_spectra(tiles, mosaic=True)``.
    table : str
        The path of the table, whose columns are ``plot``, ``lon``, ``lat``, and ``clay`` and
        ``carbon`` in percent.

    Examples
    --------
    >>> import xspectra as xs
    >>> tiles, table = xs.tutorial.field_campaign("survey")
    >>> xs.open_spectra(tiles, mosaic=True).spec.extract(table).shape
    (80, 209)
    """
    if _checks.integer("plots", plots, 1) > 1000:
        raise ValueError(f"plots must be at most 1000, got {plots}.")
    pyproj = require("pyproj", "geotiff")
    tiles, table = (Path(folder).expanduser() / name for name in ("tiles", "plots.csv"))
    if existing := [path for path in (tiles, table) if path.exists()]:
        raise FileExistsError(f"{existing[0]} exists already; choose another folder, or delete it.")

    cube = scene(seed=seed)
    rows, columns, _ = cube.shape
    transform = (_WEST, PIXEL_METRES, 0.0, _NORTH, 0.0, -PIXEL_METRES)
    wkt = pyproj.CRS(_CRS).to_wkt("WKT1_GDAL")
    cube = cube.assign_coords(map_coordinates(transform, rows, columns, wkt))
    tiles.mkdir(parents=True)
    for north_south, down in (("north", slice(rows // 2)), ("south", slice(rows // 2, None))):
        for west_east, across in (
            ("west", slice(columns // 2)),
            ("east", slice(columns // 2, None)),
        ):
            tile = cube[down, across].drop_vars(["clay", "carbon"])
            tile.spec.to_geotiff(tiles / f"{north_south}_{west_east}.tif")

    sampled = _sampled(cube, plots, np.random.default_rng(seed))
    to_degrees = pyproj.Transformer.from_crs(_CRS, "EPSG:4326", always_xy=True)
    lon, lat = to_degrees.transform(sampled.pop("x").tolist(), sampled.pop("y").tolist())
    sampled.insert(1, "lon", np.round(lon, 6))
    sampled.insert(2, "lat", np.round(lat, 6))
    sampled.to_csv(table, index=False)
    return str(tiles / "*.tif"), str(table)


def _sampled(cube: xr.DataArray, count: int, random: np.random.Generator) -> pd.DataFrame:
    """Choose plots well inside the bare fields, and report them as a field team would."""
    from scipy.ndimage import binary_erosion

    interior = np.argwhere(binary_erosion(cube.clay.notnull().values, np.ones((5, 5))))
    row, column = interior[np.sort(random.choice(len(interior), count, replace=False))].T
    return pd.DataFrame(
        {
            "plot": [f"P{number + 1:02}" for number in range(count)],
            "x": random.normal(cube.x.values[column], _GPS_ERROR_METRES),
            "y": random.normal(cube.y.values[row], _GPS_ERROR_METRES),
        }
        | {
            name: (
                cube[name].values[row, column] * random.lognormal(0, _LABORATORY_ERROR, count)
            ).round(digits)
            for name, digits in (("clay", 1), ("carbon", 2))
        }
    )
