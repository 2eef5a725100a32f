"""The accessor's selection methods, each written in its algorithm's file."""

from .cochran import CochranMethods
from .honigs import HonigsMethods
from .kennard_stone import KennardStoneMethods
from .naes import NaesMethods
from .pca import PcaMethods
from .puchwein import PuchweinMethods
from .shenkwest import ShenkWestMethods


class SelectionMethods(
    CochranMethods,
    HonigsMethods,
    KennardStoneMethods,
    NaesMethods,
    PcaMethods,
    PuchweinMethods,
    ShenkWestMethods,
):
    """Every method that picks among spectra, or judges them."""
