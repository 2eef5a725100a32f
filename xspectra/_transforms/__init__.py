"""Transforms, a file per family: each holds its steps and the methods that make them."""

from .band_selection import BandSelectionMethods
from .bands import BandMethods
from .baselines import BaselineMethods
from .despike import DespikeMethods
from .epo import EpoMethods
from .filters import FilterMethods
from .normalize import NormalizeMethods
from .overlaps import OverlapMethods
from .resampling import ResamplingMethods
from .responses import ResponseMethods
from .scaling import ScalingMethods
from .scatter import ScatterMethods
from .splice import SpliceMethods
from .step import Result
from .transfer import TransferMethods


class TransformMethods(
    ScatterMethods[Result],
    ScalingMethods[Result],
    NormalizeMethods[Result],
    FilterMethods[Result],
    DespikeMethods[Result],
    ResamplingMethods[Result],
    ResponseMethods[Result],
    SpliceMethods[Result],
    OverlapMethods[Result],
    BaselineMethods[Result],
    BandMethods[Result],
    BandSelectionMethods[Result],
    TransferMethods[Result],
    EpoMethods[Result],
):
    """Every transform. The accessors and `Recipe` differ only in what `_then` does with a step."""
