"""MATLAB workspaces (.mat), with Eigenvector's DataSet objects."""

from ...support.format import Format
from .loading import is_matlab
from .reader import read_matlab

FORMAT = Format("matlab", read_matlab, lambda head, path: is_matlab(head), (".mat",))
