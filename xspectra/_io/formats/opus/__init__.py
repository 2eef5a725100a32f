"""Bruker OPUS files. brukeropus decodes the blocks, once their sizes have been checked."""

from ...support.format import Format
from .reader import is_opus, read_opus

FORMAT = Format("opus", read_opus, lambda head, path: is_opus(head))
