"""JCAMP-DX files of optical spectra."""

from ...support.format import Format
from .reader import is_jcamp, read_jcamp

FORMAT = Format("jcamp", read_jcamp, lambda head, path: is_jcamp(head), (".jdx", ".dx", ".jcm"))
