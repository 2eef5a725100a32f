"""Pairing each place with its pixels."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._advice import argument, named, python_only
from .footprints import Bounds, PixelFinder, transformed, transformer
from .places import WGS84, Places, checked_crs


def pixels_of(places: Places, finder: PixelFinder, radius: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each pair of a place's row and one of its pixels, in the order of the rows."""
    x, y = _on_image(places, finder)
    under = finder.under(x, y)
    shapes = [None] * len(places)
    if places.shapes is not None:
        shapes = places.shapes.to_crs(finder.crs).tolist()
        if radius and not places.shapes.geom_type.isin(["Point", "MultiPoint"]).any():
            raise ValueError(
                named("radius")
                + " applies to points, but all places are polygons. Leave it out"
                + python_only(", or widen the polygons with their .buffer")
                + "."
            )
    found = []
    for row, shape in enumerate(shapes):
        pixels = np.empty(0, np.intp)
        if np.isfinite([x[row], y[row]]).all():
            pixels = _covered(finder, shape, x[row], y[row], radius)
        found.append(pixels if len(pixels) or under[row] < 0 else under[row : row + 1])
    rows = np.repeat(np.arange(len(places)), [len(pixels) for pixels in found])
    if not len(rows):
        raise _all_outside(places, finder)
    return rows, np.concatenate(found)


def _on_image(places: Places, finder: PixelFinder) -> np.ndarray:
    """Return the x and y of the places in the image's coordinates."""
    if places.crs is None:
        return np.array([places.x, places.y])
    if finder.crs is None:
        raise ValueError(
            f"The places are in {places.crs.name}, but the image states no coordinate reference "
            "system (CRS). Give the places as x and y in the image's own coordinates"
            + python_only(", or give the image its CRS with rioxarray's .rio.write_crs")
            + "."
        )
    return transformed(transformer(places.crs, finder.crs), places.x, places.y)


def _covered(finder: PixelFinder, shape: Any, x: float, y: float, radius: float) -> np.ndarray:
    """Return the pixels that a polygon, a circle or a set of points covers; none for a point."""
    kind = "Point" if shape is None else shape.geom_type
    if kind == "MultiPoint":
        points = np.array([(point.x, point.y) for point in shape.geoms])
        pixels = [finder.under(*points.T)]
        pixels += [finder.within(east, north, radius) for east, north in points.tolist() if radius]
        return np.setdiff1d(np.concatenate(pixels), [-1])
    if kind != "Point":
        return finder.inside(shape) if np.isfinite(shape.bounds).all() else np.empty(0, np.intp)
    return finder.within(x, y, radius) if radius else np.empty(0, np.intp)


def _all_outside(places: Places, finder: PixelFinder) -> ValueError:
    """Return the error that gives both extents, with the likely cause if a trial shows it."""
    known = np.isfinite(places.x) & np.isfinite(places.y)
    if not known.any():
        return ValueError(
            f"None of the {len(places):,} places has a position; the cells are empty."
        )
    x, y = places.x[known], places.y[known]
    bounds, crs = finder.bounds, places.crs or finder.crs
    if places.crs is not None:
        bounds = transformer(finder.crs, places.crs).transform_bounds(*bounds)
    names = ("longitude", "latitude") if crs is not None and crs.is_geographic else ("x", "y")

    def fits(trial: Places) -> bool:
        return bool((finder.under(*_on_image(trial, finder)) >= 0).any())

    advice: str = "Check that these are the right image and the right coordinate reference system."
    if fits(replace(places, x=places.y, y=places.x)):
        advice = f"They would fit with {names[0]} and {names[1]} swapped."
    elif finder.crs is not None and fits(replace(places, crs=checked_crs(WGS84))):
        advice = "They would fit as longitude and latitude: name the columns lon and lat, or pass "
        advice += argument("crs", WGS84) + "."
    return ValueError(
        "All places are outside the image. The places span "
        f"{_extent((x.min(), y.min(), x.max(), y.max()), names)}, and the image "
        f"{_extent(bounds, names)}. " + advice
    )


def _extent(bounds: Bounds, names: tuple[str, str]) -> str:
    west, south, east, north = (f"{bound:.8g}" for bound in bounds)
    return f"{names[0]} {west} to {east}, {names[1]} {south} to {north}"
