"""The accessor's analyses, each written in its own file."""

import xarray as xr

from .absorption import AbsorptionMethods
from .average import AverageMethods
from .band import NearestBandMethods
from .cochran import CochranMethods
from .detect import DetectMethods
from .endmembers import EndmemberMethods
from .extract import ExtractMethods
from .index import IndexMethods
from .join import JoinMethods
from .match import MatchMethods
from .mnf import MnfMethods
from .pca import PcaMethods
from .unmix import UnmixMethods
from .white_reference import WhiteReferenceMethods


class AnalysisMethods(
    AbsorptionMethods,
    AverageMethods[xr.DataArray],
    NearestBandMethods,
    CochranMethods,
    DetectMethods,
    EndmemberMethods,
    ExtractMethods[xr.DataArray],
    IndexMethods,
    JoinMethods,
    MatchMethods,
    MnfMethods,
    PcaMethods,
    UnmixMethods,
    WhiteReferenceMethods,
):
    """Every method that turns spectra into results about them."""


class DatasetAnalysisMethods(AverageMethods[xr.Dataset], ExtractMethods[xr.Dataset]):
    """The methods that summarise a Dataset of maps."""
