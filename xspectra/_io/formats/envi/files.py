"""Pairing a header with its data file."""

import errno
import os
import re
import unicodedata
from pathlib import Path
from typing import Any, TypeVar

from ...support.errors import FormatError
from .store import File, StoredFile, size_of

# On disk or in a store, and the same for both of a pair.
Either = TypeVar("Either", Path, StoredFile)

_USUAL = {".img", ".dat", ".sli", ".raw", ".bin", ".bsq", ".bil", ".bip", ".hyspex", ".spec"}
# Files that often share a cube's name, and are never its data.
_COMPANIONS = re.compile(
    r"\.(hdr|sta|aux|ovr|enp|roi|prj|qml|xml|json|log|md|pdf|png|jpe?g|bmp|gif|tiff?|kmz|kml"
    r"|zip|gz|csv|tsv|txt|xlsx?|nc4?|h5|zarr|npy|mat|asd|nir|rds|rda|rdata|py|ipynb"
    r"|sed|sig|spc|sp[ag]?|j?dx|jcm|wdf|cal)",
    re.IGNORECASE,
)
_SIGNATURE = re.compile(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*ENVI[ \t]*[\r\n]", re.IGNORECASE)


def is_header(head: bytes) -> bool:
    return _SIGNATURE.match(head.replace(b"\0", b"")) is not None


def _is_file(file: File) -> bool:
    return os.path.isfile(file) if isinstance(file, Path) else file.is_file()


def _existing_header(file: Either, base: str) -> Either | None:
    named = (file.with_name(base + suffix) for suffix in (".hdr", ".HDR"))
    return next(filter(_is_file, named), None)


def header_of(data: Either) -> Either | None:
    """name.ext.hdr, else name.hdr, if there is one."""
    header = _existing_header(data, data.name) if data.name else None
    if header is None and data.suffix and not _COMPANIONS.fullmatch(data.suffix):
        return _existing_header(data, data.stem)
    return header


def remote_header_of(fs: Any, key: str) -> str | None:
    """Likewise by key, in an fsspec file system."""
    header = header_of(StoredFile(fs, key))
    return None if header is None else header.key


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def data_candidates(header: Either) -> list[Either]:
    base = header.with_name(header.stem)
    if header.suffix and _is_file(base):
        return [base]
    if isinstance(header, Path):
        names = os.listdir(header.parent)
    else:
        names = header.neighbours() or [header.stem + suffix for suffix in _USUAL]
    # Only the extension is taken from the listing: whether "Scene" is "scene" is the disk's to say.
    stem, parts = _folded(header.stem), map(os.path.splitext, names)
    suffixes = {suffix for other, suffix in parts if suffix and _folded(other) == stem}
    siblings = [header.with_name(header.stem + suffix) for suffix in sorted(suffixes)]
    return [
        file
        for file in siblings
        if file != header
        and not _COMPANIONS.fullmatch(file.suffix)
        and _is_file(file)
        and _existing_header(file, file.name) is None
    ]


def data_of(header: Either, size: int | None = None) -> Either:
    """The header's data file; among several, the one of `size` bytes or with a usual extension."""
    found = data_candidates(header)
    if not found:
        raise FormatError(
            f"{header} has no data file beside it: looked for {header.stem!r} with any "
            "extension or none."
        )
    found = [path for path in found if size_of(path) == size] or found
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
    shared = any(not (path.exists() and path.samefile(one)) for one in data_candidates(header))
    return appended if shared else header, path
