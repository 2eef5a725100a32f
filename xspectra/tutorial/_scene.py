"""The simulated airborne scene."""

from __future__ import annotations

import numpy as np
import xarray as xr

from .. import _checks
from .._model.build import spectra
from ._soil import PROPERTY_ATTRS, Soils, absorptions

PIXEL_METRES = 10.0
_WATER_VAPOUR = ((1350, 1440), (1800, 1950))
_PIGMENTS = ((440, 62, 1.0), (672, 27, 0.85), (600, 48, 0.68))
_LEAF_WATER = ((975, 30, 0.03), (1195, 45, 0.07), (1450, 65, 0.42), (1935, 85, 0.6))
_LEAF_MATTER = ((1750, 260, 0.2), (2550, 330, 0.85))


def scene(rows: int = 120, columns: int = 160, *, seed: int = 0) -> xr.DataArray:
    """Simulate a reflectance image of farmland, 400 to 2480 nm in steps of 10 nm.

    It shows bare fields, crops and a river. The soil follows the same model as
    :func:`soil_library`, so a calibration on the library can be mapped and checked.

    Parameters
    ----------
    rows, columns : int, default 120 and 160
        Size of the image, whose pixels are 10 m wide. It is made in memory.
    seed : int, default 0
        The same seed gives the same scene.

    Returns
    -------
    xarray.DataArray
        float32 ``(y, x, wavelength)``, with ``fwhm`` and ``good_band`` along the bands. The
        water vapour bands and two corners outside the swath are NaN. The coordinates ``clay``
        and ``carbon`` are the true maps in percent, NaN where no bare soil is seen.

    Examples
    --------
    >>> import xspectra as xs
    >>> cube = xs.tutorial.scene()
    >>> cube.shape, cube.clay.dims
    ((120, 160, 209), ('y', 'x'))
    >>> cube.spec.drop_bands().sizes["wavelength"]
    183
    """
    shape = _checks.integer("rows", rows, 1), _checks.integer("columns", columns, 1)
    random = np.random.default_rng(_checks.integer("seed", seed, 0))
    wavelength = np.arange(400.0, 2481.0, 10.0)
    down, across = np.meshgrid(*((np.arange(size) + 0.5) / size for size in shape), indexing="ij")

    from_river = np.abs(down - 0.85 + 0.45 * across - 0.07 * np.sin(9 * across + 1))
    scores = np.array([_patches(down, across, random) for _ in range(6)])
    scores[0] += 1.5 * np.exp(-((from_river / 0.2) ** 2)) - 0.4  # clay settles on the flood plain
    soils = Soils.from_scores(0.8 * scores)
    green, brightness = _fields(down, across, random)
    green[from_river < 0.04] = 0.9
    river = from_river < 0.02
    outside = (across < 0.1 * (0.6 - down)) | (across > 1 - 0.1 * (down - 0.4))

    values = 10 ** -soils.absorbance(wavelength)
    values += green[..., None] * (_leaves(wavelength) - values)
    values *= brightness[..., None]
    values[river] = 0.012 + absorptions(wavelength, ((530, 120, 0.07),))
    values += random.normal(0, 0.0008, values.shape)
    good = ~np.any([(wavelength >= low) & (wavelength <= high) for low, high in _WATER_VAPOUR], 0)
    values[outside] = values[..., ~good] = np.nan

    bare = (green == 0) & ~outside
    coords = {
        "y": ("y", PIXEL_METRES * (np.arange(rows)[::-1] + 0.5), _metres("northing")),
        "x": ("x", PIXEL_METRES * (np.arange(columns) + 0.5), _metres("easting")),
        "fwhm": ("wavelength", np.full(len(wavelength), 10.0), {"units": "nm"}),
        "good_band": ("wavelength", good),
    } | {
        name: (("y", "x"), np.where(bare, getattr(soils, name), np.nan), attrs)
        for name, attrs in PROPERTY_ATTRS.items()
    }
    cube = spectra(values.astype(np.float32), wavelength, units="nm").assign_coords(coords)
    return cube.rename("reflectance").assign_attrs(
        long_name="reflectance", title="Simulated farmland", source="xspectra.tutorial"
    )


def _metres(name: str) -> dict[str, str]:
    return {"long_name": name, "units": "m"}


def _patches(down: np.ndarray, across: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A smooth random map of about unit variance, as a sum of plane waves."""
    waves = random.normal(0, 7, (24, 3))
    return sum(np.cos(a * down + b * across + phase) for a, b, phase in waves) / np.sqrt(12)


def _fields(
    down: np.ndarray, across: np.ndarray, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's share of green cover, and its brightness, on a tilted grid of fields."""
    strip, in_strip = np.divmod(4.2 * (down + 0.16 * across), 1)
    strip = strip.astype(int)
    per_strip, shift = random.uniform(3.5, 7, 5)[strip], random.random(5)[strip]
    plot, in_plot = np.divmod(per_strip * (across + 0.09 * (1 - down)) + shift, 1)
    field = strip, plot.astype(int)
    crop = np.where(random.random((5, 9)) < 0.35, random.uniform(0.55, 0.95, (5, 9)), 0)
    green = crop[field] * (1 + 0.03 * _patches(3 * down, 3 * across, random))
    green[(in_strip < 0.05) | (in_plot < 0.008 * per_strip)] = 0.75  # hedges
    return green, random.lognormal(0, 0.08, (5, 9))[field] * random.lognormal(0, 0.015, down.shape)


def _leaves(wavelength: np.ndarray) -> np.ndarray:
    return 10 ** -(0.31 + absorptions(wavelength, _PIGMENTS + _LEAF_WATER + _LEAF_MATTER))
