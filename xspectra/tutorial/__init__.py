"""Simulated spectra to learn with, and a first run: ``python -m xspectra.tutorial [FILE]``."""

from ._campaign import field_campaign
from ._library import soil_library
from ._scene import scene

__all__ = ["field_campaign", "scene", "soil_library"]
