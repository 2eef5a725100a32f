"""The accessor's analyses, each written in its own file."""

import xarray as xr

from .absorption import AbsorptionMethods
from .average import AverageMethods
from .cochran import CochranMethods
from .extract import ExtractMethods
from .join import JoinMethods
from .match import MatchMethods
from .mnf import MnfMethods
from .pca import PcaMethods
from .white_reference import WhiteReferenceMethods


class AnalysisMethods(
    AbsorptionMethods,
    AverageMethods[xr.DataArray],
    CochranMethods,
    ExtractMethods[xr.DataArray],
    JoinMethods,
    MatchMethods,
    MnfMethods,
    PcaMethods,
    WhiteReferenceMethods,
):
    """Every method that turns spectra into results about them."""


class DatasetAnalysisMethods(AverageMethods[xr.Dataset], ExtractMethods[xr.Dataset]):
    """The methods that summarise a Dataset of maps."""
