"""PerkinElmer's binary spectra (.sp), in the current format and the older PEDS format."""

from ...support.format import Format
from .reader import is_perkinelmer, read_perkinelmer

FORMAT = Format("perkinelmer", read_perkinelmer, lambda head, path: is_perkinelmer(head), (".sp",))
