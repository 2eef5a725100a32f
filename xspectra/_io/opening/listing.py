"""From a folder, a glob or a list to the paths to open."""

import errno
import glob
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path, PurePath
from typing import Any

from ..formats.envi.files import header_of
from ..formats.zarr import is_zarr
from ..support.lazy import existing_path
from ..support.sidecars import GDAL_ENDINGS, PLACING_ENDINGS, TIFF_SUFFIXES, envi_header_of_tiff
from ..support.stored_files import Either, StoredFile, folded_name
from .remote import Remote, is_url

# What lies in a folder of spectra without being any.
_CLUTTER = re.compile(
    r"(\.|~\$).*|readme(\..*)?|thumbs\.db|desktop\.ini"
    r"|.*\.(jpe?g|png|gif|bmp|heic|pdf|docx?|pptx?|md|html?|xml|json|log|sta|ovr|enp|py|r|ipynb"
    r"|tfw|tiff?w|wld|prj|aux|msk|qml|qg[sz]|gpkg|geojson|km[lz]|shp|shx|dbf|cpg)",
    re.IGNORECASE,
)


def names_several(source: str | os.PathLike[str]) -> bool:
    """Return whether the source is a folder or a glob. A file that exists is neither."""
    text = os.path.expanduser(source)
    if os.path.exists(text):
        return os.path.isdir(text) and not is_zarr(Path(text))
    return re.search(r"[*?[]", text) is not None


@dataclass(frozen=True)
class Entry:
    """One file to open. `named` is False if a folder or glob brought it."""

    source: Path | Remote
    named: bool

    @property
    def path(self) -> PurePath:
        return self.source.path if isinstance(self.source, Remote) else self.source


def listed(
    sources: Iterable[str | os.PathLike[str]], storage_options: dict[str, Any] | None
) -> list[Entry]:
    """Return the sources in their order, with each folder or glob expanded in natural order."""
    entries = []
    for source in sources:
        if not isinstance(source, str | os.PathLike):
            raise TypeError(f"A list of sources must hold paths, got {type(source).__name__}.")
        remote = Remote.of(str(source), storage_options) if is_url(source) else None
        if not (remote.names_several() if remote else names_several(source)):
            entries.append(Entry(remote or Path(os.path.abspath(os.path.expanduser(source))), True))
            continue
        members = _remote_members(remote) if remote else _members(os.path.expanduser(source))
        if not members:
            hint = "No files of spectra here ('folder/**/*.asd' looks in subfolders too)"
            raise FileNotFoundError(errno.ENOENT, hint, os.fspath(source))
        found = [Entry(member, False) for member in members]
        entries += sorted(found, key=lambda entry: _natural_key(entry.path))
    if not entries:
        raise ValueError("source is an empty list; give at least one path.")
    return entries


def _remote_members(source: Remote) -> list[Any]:
    is_glob = source.is_glob()
    found = [one for one in source.members() if is_glob or not _is_clutter(one.path.name)]
    keys = frozenset(one.key for one in found)
    members = {StoredFile(one.fs, one.key, keys): one for one in found}
    return [members[file] for file in _one_for_each_raster(list(members))]


def _members(source: str) -> list[Any]:
    if os.path.isdir(source):
        found = [path for path in existing_path(source).iterdir() if not _is_clutter(path.name)]
    else:
        found = [Path(os.path.abspath(name)) for name in _matches(source)]
    return _one_for_each_raster([path for path in found if path.is_file() or is_zarr(path)])


def _is_clutter(name: str) -> bool:
    return _CLUTTER.fullmatch(name) is not None


def _one_for_each_raster(files: list[Either]) -> list[Either]:
    """Keep a TIFF without its side files, and an ENVI header without its data file."""
    # On macOS and Windows, a file that is listed as A.HDR is also found as A.hdr.
    by_name = {folded_name(str(file)): file for file in files}
    exact = set(files)

    def as_listed(file: Either | None) -> Either | None:
        if file is None or file in exact:
            return file
        twin = by_name.get(folded_name(str(file)))
        is_same = isinstance(file, Path) and isinstance(twin, Path) and file.samefile(twin)
        return twin if is_same else None

    tiffs = {file for file in files if file.suffix.lower() in TIFF_SUFFIXES}
    of_tiffs = {as_listed(envi_header_of_tiff(tiff)) for tiff in tiffs}
    side_files = {name.lower() for file in files for name in _side_file_names(file, file in tiffs)}
    return [
        file
        for file in files
        if file in tiffs
        or not (file in of_tiffs or str(file).lower() in side_files or as_listed(header_of(file)))
    ]


def _side_file_names(file: Either, is_tiff: bool) -> list[str]:
    whole, stem = str(file), str(file).removesuffix(file.suffix)
    of_any_raster = [whole + ending for ending in GDAL_ENDINGS]
    return of_any_raster + [stem + ending for ending in PLACING_ENDINGS if is_tiff]


def _matches(pattern: str) -> list[str]:
    """Folders that exist are taken literally, so that "plots [2024]/*.asd" works."""
    folder = next((parent for parent in Path(pattern).parents if parent.is_dir()), Path())
    rest = Path(pattern).relative_to(folder)
    return glob.glob(os.path.join(glob.escape(str(folder)), rest), recursive=True)


def _natural_key(path: PurePath) -> tuple[list[list[str | int]], str]:
    """Sort numbers by value and letters in any case, so that s2 comes before S10."""
    split = (re.split(r"(\d+)", part.casefold()) for part in path.parts)
    key = [[int(text) if odd % 2 else text for odd, text in enumerate(part)] for part in split]
    return key, str(path)


def labels(paths: list[PurePath]) -> list[str]:
    """Return the files' names. If any repeat, add the folders that tell them apart."""
    if len({path.name for path in paths}) == len(set(paths)):
        return [path.name for path in paths]
    # On two Windows drives, the paths have nothing in common.
    levels = zip(*(path.parent.parts for path in paths), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    return [type(path)(*path.parts[shared:]).as_posix() for path in paths]
