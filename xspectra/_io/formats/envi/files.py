"""Pairing a header with its data file."""

import errno
import os
import re
from pathlib import Path, PurePosixPath
from typing import Any

from ...support.errors import FormatError

_USUAL = {".img", ".dat", ".sli", ".raw", ".bin", ".bsq", ".bil", ".bip", ".hyspex", ".spec"}
# Files that often share a cube's name, and are never its data.
_COMPANIONS = re.compile(
    r"\.(hdr|sta|aux|ovr|enp|roi|prj|qml|xml|json|log|md|pdf|png|jpe?g|bmp|gif|tiff?|kmz|kml"
    r"|zip|gz|csv|tsv|txt|xlsx?|nc4?|h5|zarr|npy|mat|asd|nir|rds|rda|rdata|py|ipynb)",
    re.IGNORECASE,
)
_SIGNATURE = re.compile(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*ENVI[ \t]*[\r\n]", re.IGNORECASE)


def is_header(head: bytes) -> bool:
    return _SIGNATURE.match(head.replace(b"\0", b"")) is not None


def _existing_header(base: Path) -> Path | None:
    named = (f"{base}{suffix}" for suffix in (".hdr", ".HDR"))
    return next((Path(name) for name in named if os.path.isfile(name)), None)


def header_of(data: Path) -> Path | None:
    """name.ext.hdr, else name.hdr, if there is one."""
    header = _existing_header(data)
    if header is None and not _COMPANIONS.fullmatch(data.suffix):
        return _existing_header(data.with_suffix(""))
    return header


def remote_header_of(fs: Any, key: str) -> str | None:
    """Likewise in an fsspec file system."""
    suffix = PurePosixPath(key).suffix
    bases = [key] if _COMPANIONS.fullmatch(suffix) else [key, key.removesuffix(suffix)]
    named = (f"{base}{ending}" for base in bases for ending in (".hdr", ".HDR"))
    return next((name for name in named if fs.isfile(name)), None)


def data_candidates(header: Path) -> list[Path]:
    base = header.with_suffix("")
    if base != header and base.is_file():
        return [base]
    names = [name for name in os.listdir(header.parent) if name.startswith(f"{base.name}.")]
    siblings = [header.with_name(name) for name in sorted(names)]
    return [
        path
        for path in siblings
        if path.stem == base.name
        and path != header
        and path.is_file()
        and not _COMPANIONS.fullmatch(path.suffix)
        and _existing_header(path) is None
    ]


def data_of(header: Path, size: int | None = None) -> Path:
    """The header's data file; among several, the one of `size` bytes or with a usual extension."""
    found = data_candidates(header)
    if not found:
        raise FormatError(
            f"{header} has no data file beside it: looked for {header.stem!r} with any "
            "extension or none."
        )
    found = [path for path in found if path.stat().st_size == size] or found
    found = [path for path in found if path.suffix.lower() in _USUAL] or found
    if len(found) > 1:
        raise FormatError(
            f"{header} could describe any of {[path.name for path in found]}; give the path of "
            "the data file instead."
        )
    return found[0]


def pair_to_write(path: Path, suffix: str) -> tuple[Path, Path]:
    """(header, data) for a path that names either; no other cube loses its header."""
    if path.suffix.lower() == ".hdr":
        if path.exists() and data_candidates(path):
            return path, data_of(path)
        base = path.with_suffix("")
        if base.suffix.lower() in _USUAL:
            return path, base
        if base.is_file():
            hint = f"Readers would take this file for the data of {path.name}; choose another name"
            raise FileExistsError(errno.EEXIST, hint, str(base))
        return path, path.with_suffix(suffix)
    appended = Path(f"{path}.hdr")
    header = header_of(path) or (path.with_suffix(".hdr") if path.suffix in _USUAL else appended)
    shared = any(other != path for other in data_candidates(header))
    return appended if shared else header, path
