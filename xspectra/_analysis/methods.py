"""The accessor's analyses, each written in its own file."""

from .cochran import CochranMethods
from .pca import PcaMethods


class AnalysisMethods(CochranMethods, PcaMethods):
    """Every method that turns spectra into results about them."""
