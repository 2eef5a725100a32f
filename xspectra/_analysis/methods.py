"""The accessor's analyses, each written in its own file."""

from .absorption import AbsorptionMethods
from .average import AverageMethods
from .cochran import CochranMethods
from .join import JoinMethods
from .match import MatchMethods
from .mnf import MnfMethods
from .pca import PcaMethods
from .white_reference import WhiteReferenceMethods


class AnalysisMethods(
    AbsorptionMethods,
    AverageMethods,
    CochranMethods,
    JoinMethods,
    MatchMethods,
    MnfMethods,
    PcaMethods,
    WhiteReferenceMethods,
):
    """Every method that turns spectra into results about them."""
