"""ENVI cubes and spectral libraries: a text header beside a raw data file."""

from pathlib import Path

from ...support.envi.header import is_header
from ...support.format import Format
from .files import header_of
from .reader import open_envi


def _is_envi(head: bytes, path: Path | None) -> bool:
    # A data file has no signature, and may start like any other format by chance.
    return is_header(head) or (path is not None and header_of(path) is not None)


FORMAT = Format("envi", open_envi, _is_envi, (".hdr", ".sli", ".bsq", ".bil", ".bip", ".img"))
