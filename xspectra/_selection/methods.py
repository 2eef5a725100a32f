"""The accessor's selection methods, each written in its algorithm's file."""

from .kennard_stone import KennardStoneMethods
from .pca import PcaMethods


class SelectionMethods(KennardStoneMethods, PcaMethods):
    pass
