"""The accessor's analyses, each written in its own file."""

from .average import AverageMethods
from .cochran import CochranMethods
from .join import JoinMethods
from .pca import PcaMethods


class AnalysisMethods(AverageMethods, CochranMethods, JoinMethods, PcaMethods):
    """Every method that turns spectra into results about them."""
