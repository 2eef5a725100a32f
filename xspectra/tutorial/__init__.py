"""Simulated spectra to learn with, and a first run: ``python -m xspectra.tutorial [FILE]``."""

from ._library import soil_library
from ._scene import scene

__all__ = ["scene", "soil_library"]
