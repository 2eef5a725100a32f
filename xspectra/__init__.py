"""Spectral preprocessing, calibration sampling and instrument files on xarray."""

from . import _accessor  # noqa: F401  (registers .spec)
from ._build import spectra
from ._recipe.recipe import Recipe

__version__ = "0.1.0"

__all__ = ["Recipe", "spectra"]
