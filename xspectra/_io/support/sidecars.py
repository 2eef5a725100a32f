"""The side files of a raster, which say what its numbers mean and where its pixels lie."""

import os
import re
from pathlib import Path

from .atomic import target_path
from .envi.header import is_header
from .stored_files import Either, head_of, is_file

TIFF_SUFFIXES = (".tif", ".tiff")

# GDAL's metadata, overviews and masks. These endings follow the raster's whole name.
GDAL_ENDINGS = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.aux.xml", ".msk.ovr")
# World files and MapInfo's tables. These endings take the place of the raster's extension.
PLACING_ENDINGS = (".tfw", ".tifw", ".tiffw", ".wld", ".tab")
_OTHER_IMAGES = (".jpg", ".jpeg", ".png", ".jp2", ".bmp", ".gif", ".bil", ".ecw")
_TIFF_TYPE = re.compile(rb"file\s+type\s*=\s*(geo)?tiff", re.IGNORECASE)


def _in_both_cases(base: str, endings: tuple[str, ...]) -> list[str]:
    return [base + spelling for ending in endings for spelling in (ending, ending.upper())]


def names_of(raster: str | os.PathLike[str]) -> list[Path]:
    """Return the path as given and, for a link, its target. Either may have side files."""
    given = Path(os.path.abspath(os.path.expanduser(raster)))
    return list(dict.fromkeys([given, target_path(raster)]))


def gdal_sidecars(raster: Path) -> list[Path]:
    """Return the paths at which GDAL keeps a raster's metadata, overviews and masks."""
    return [raster.with_name(name) for name in _in_both_cases(raster.name, GDAL_ENDINGS)]


def world_files(tiff: Path) -> tuple[list[Path], list[Path]]:
    """Return the files that would place a TIFF: its own, and those that another image shares."""
    # GDAL finds them in any letter case.
    found = [
        tiff.with_name(name)
        for name in os.listdir(tiff.parent)
        if name.startswith(tiff.stem) and name[len(tiff.stem) :].lower() in PLACING_ENDINGS
    ]

    def is_shared(path: Path) -> bool:
        ending = path.suffix.lower()
        if ending == ".tab" and b"raster" not in head_of(path, 4096).lower():
            return True  # a vector layer, or a table of text
        rivals = TIFF_SUFFIXES + (_OTHER_IMAGES if ending in (".wld", ".tab") else ())
        images = map(tiff.with_name, _in_both_cases(tiff.stem, rivals))
        return any(is_file(one) and not (tiff.exists() and one.samefile(tiff)) for one in images)

    files = [path for path in found if path.is_file()]
    shared = [path for path in files if is_shared(path)]
    return [path for path in files if path not in shared], shared


def tiff_sidecar_names(name: str) -> list[str]:
    """Return the names of the side files that can change how a TIFF's full image is read."""
    after_name = _in_both_cases(name, (".aux.xml", ".msk", ".hdr"))
    in_place_of_suffix = _in_both_cases(os.path.splitext(name)[0], (*PLACING_ENDINGS, ".hdr"))
    return list(dict.fromkeys(after_name + in_place_of_suffix))


def describes_tiff(header: Either) -> bool:
    """Return whether an ENVI header says ``file type = TIFF``."""
    return _TIFF_TYPE.search(head_of(header, 2**20).replace(b"\0", b"")) is not None


def envi_header_of_tiff(tiff: Either) -> Either | None:
    """Return the ENVI header that describes a TIFF, if one lies beside it."""
    for base in dict.fromkeys([tiff.name, tiff.stem]):
        for header in map(tiff.with_name, _in_both_cases(base, (".hdr",))):
            # scene.hdr may belong to a raw cube, scene.img, and then it says so.
            is_envi = is_file(header) and is_header(head_of(header, 256))
            if is_envi and (base == tiff.name or describes_tiff(header)):
                return header
    return None


def tiff_of_envi_header(header: Either) -> Either | None:
    """Return the TIFF that an ENVI header describes, or None if it describes a raw file."""
    if header.stem.lower().endswith(TIFF_SUFFIXES):
        names = [header.stem]
    else:
        names = _in_both_cases(header.stem, TIFF_SUFFIXES)
    tiff = next(filter(is_file, map(header.with_name, names)), None)
    return (
        tiff if tiff is not None and (tiff.name == header.stem or describes_tiff(header)) else None
    )
