"""Writing under a temporary name, so that a failed or killed write leaves the old file whole."""

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path


def target_path(path: str | os.PathLike[str]) -> Path:
    """The absolute path that a write to `path` replaces: a symlink's target, not the link."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name or a Path, got {path!r}.")
    if "://" in str(path):
        raise ValueError(f"path must be on a local or mounted disk, got {path!r}.")
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder; create it first", str(target.parent))
    for place in (target, target.parent):
        if place.exists() and not os.access(place, os.W_OK):
            raise PermissionError(errno.EACCES, "It is read-only", str(place))
    return target


def beside(target: Path, suffix: str) -> Path:
    """An unused hidden name in the target's folder, where renaming is atomic."""
    stem = target.name[:50].encode("ascii", "replace").decode().replace("?", "_")  # for C libraries
    return target.with_name(f".{stem}.{secrets.token_hex(4)}.{suffix}")


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a temporary path to write a file at; it becomes `path` if the block succeeds."""
    target = target_path(path)
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, "It is a folder; give a file name", str(target))
    if target.exists() and not target.is_file():
        raise ValueError(f"{target} is a device or a pipe; give the name of a regular file.")
    temporary = beside(target, "partial")
    try:
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


@contextlib.contextmanager
def replacing_folder(target: Path) -> Iterator[Path]:
    """Like `replacing`, for a folder. The caller has checked that `target` may be deleted.

    No portable call swaps two folders, so the old one is renamed away just before.
    """
    temporary, previous = beside(target, "partial"), beside(target, "previous")
    try:
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
            os.replace(target, previous)
        os.replace(temporary, target)
    finally:
        if previous.exists() and not target.exists():
            os.replace(previous, target)
        shutil.rmtree(temporary, ignore_errors=True)
        shutil.rmtree(previous, ignore_errors=True)
