"""From a folder, a glob or a list to the paths to open."""

import errno
import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

from ..formats.envi.files import header_of
from ..formats.zarr import is_zarr
from ..support.lazy import existing_path

# What lies in a folder of spectra without being any.
_CLUTTER = re.compile(
    r"(\.|~\$).*|readme(\..*)?|thumbs\.db|desktop\.ini"
    r"|.*\.(jpe?g|png|gif|bmp|heic|pdf|docx?|pptx?|md|html?|xml|json|log|sta|ovr|enp|py|r|ipynb)",
    re.IGNORECASE,
)


def names_several(source: str | os.PathLike[str]) -> bool:
    """Whether it is a folder or a glob. A file that exists is itself, brackets and all."""
    text = os.path.expanduser(source)
    if os.path.exists(text):
        return os.path.isdir(text) and not is_zarr(Path(text))
    return "://" not in text and re.search(r"[*?[]", text) is not None


def listed(sources: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """The sources in their order, with each folder or glob expanded in natural order."""
    paths = []
    for source in sources:
        if not isinstance(source, str | os.PathLike):
            raise TypeError(f"A list of sources must hold paths, got {type(source).__name__}.")
        if names_several(source):
            paths += _expanded(os.path.expanduser(source))
        else:
            paths.append(Path(os.path.abspath(os.path.expanduser(source))))
    if not paths:
        raise ValueError("source is an empty list; give at least one path.")
    return paths


def _expanded(source: str) -> list[Path]:
    if os.path.isdir(source):
        found = [p for p in existing_path(source).iterdir() if not _CLUTTER.fullmatch(p.name)]
    else:
        found = [Path(os.path.abspath(name)) for name in _matches(source)]
    present = set(found)
    # An ENVI header and its data file are one source.
    paths = [p for p in found if (p.is_file() and header_of(p) not in present) or is_zarr(p)]
    if not paths:
        hint = "No files of spectra here ('folder/**/*.asd' looks in subfolders too)"
        raise FileNotFoundError(errno.ENOENT, hint, source)
    return sorted(paths, key=_natural_key)


def _matches(pattern: str) -> list[str]:
    """Folders that exist are taken literally, so that "plots [2024]/*.asd" works."""
    folder = next((parent for parent in Path(pattern).parents if parent.is_dir()), Path())
    rest = Path(pattern).relative_to(folder)
    return glob.glob(os.path.join(glob.escape(str(folder)), rest), recursive=True)


def _natural_key(path: Path) -> tuple[list[list[str | int]], str]:
    """Numbers by value and letters in any case: s2 comes before S10."""
    split = (re.split(r"(\d+)", part.casefold()) for part in path.parts)
    key = [[int(text) if odd % 2 else text for odd, text in enumerate(part)] for part in split]
    return key, str(path)


def labels(paths: list[Path]) -> list[str]:
    """File names, with as much of their folders as tells them apart if any repeat."""
    if len({path.name for path in paths}) == len(set(paths)):
        return [path.name for path in paths]
    common = os.path.commonpath(paths)
    return [path.relative_to(common).as_posix() for path in paths]
