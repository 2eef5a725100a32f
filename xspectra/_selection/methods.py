"""The accessor's selection methods, each written in its algorithm's file."""

from . import old_pickles  # noqa: F401
from .honigs import HonigsMethods
from .kennard_stone import KennardStoneMethods
from .naes import NaesMethods
from .puchwein import PuchweinMethods
from .shenkwest import ShenkWestMethods


class SelectionMethods(
    HonigsMethods,
    KennardStoneMethods,
    NaesMethods,
    PuchweinMethods,
    ShenkWestMethods,
):
    """Every method that picks among spectra."""
