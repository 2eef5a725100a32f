"""BUCHI NIRCal project files."""

from ...support.format import Format
from .reader import is_nircal, read_nircal

FORMAT = Format("nircal", read_nircal, lambda head, path: is_nircal(head), (".nir",))
