"""Pairing a header with its data file."""

import errno
import re
from pathlib import Path

from ...support.errors import FormatError
from ...support.sidecars import describes_tiff
from ...support.stored_files import Either, is_file, size_of, suffixes_beside

_USUAL = {".img", ".dat", ".sli", ".raw", ".bin", ".bsq", ".bil", ".bip", ".hyspex", ".spec"}
# Files that often share a cube's name, and are never its data.
_COMPANIONS = re.compile(
    r"\.(hdr|sta|aux|ovr|enp|roi|prj|qml|xml|json|log|md|pdf|png|jpe?g|bmp|gif|tiff?|kmz|kml"
    r"|zip|gz|csv|tsv|txt|xlsx?|nc4?|h5|zarr|npy|mat|asd|nir|rds|rda|rdata|py|ipynb"
    r"|sed|sig|spc|sp[ag]?|j?dx|jcm|wdf|cal|tfw|tiff?w|wld|msk)",
    re.IGNORECASE,
)


def _existing_header(file: Either, base: str) -> Either | None:
    named = (file.with_name(base + suffix) for suffix in (".hdr", ".HDR"))
    return next(filter(is_file, named), None)


def header_of(data: Either) -> Either | None:
    """Return the header of a data file: name.ext.hdr, else name.hdr, else None."""
    header = _existing_header(data, data.name) if data.name else None
    if header is None and data.suffix and not _COMPANIONS.fullmatch(data.suffix):
        return _existing_header(data, data.stem)
    return header


def data_candidates(header: Either) -> list[Either]:
    """Return the files beside a header that could hold its data."""
    base = header.with_name(header.stem)
    if header.suffix and is_file(base):
        return [base]
    # Only the extension is taken from the listing: whether "Scene" is "scene" is the disk's to say.
    listed = suffixes_beside(header)
    suffixes = _USUAL if listed is None else listed
    siblings = [header.with_name(header.stem + suffix) for suffix in sorted(suffixes)]
    return [
        file
        for file in siblings
        if file != header
        and not _COMPANIONS.fullmatch(file.suffix)
        and is_file(file)
        and _existing_header(file, file.name) is None
    ]


def data_of(header: Either, size: int | None = None) -> Either:
    """Return a header's data file. Among several, prefer `size` bytes, then a usual extension."""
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
    """Return the header and the data file for a path that names either, sparing other cubes."""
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
    is_a_tiffs = header.is_file() and describes_tiff(header)
    return appended if shared or is_a_tiffs else header, path
