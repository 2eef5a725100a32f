"""ASD FieldSpec files and their text exports."""

from ...support.format import Format
from .binary import is_asd, read_asd

FORMAT = Format("asd", read_asd, lambda head, path: is_asd(head), (".asd",))
