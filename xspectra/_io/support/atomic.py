"""Writing under a temporary name, so that a failed or killed write leaves the old file whole."""

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from .full_disk import full_disk_reported


def target_path(path: str | os.PathLike[str]) -> Path:
    """Return the absolute path that a write to `path` replaces. For a link, that is its target."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name or a Path, got {path!r}.")
    if "://" in str(path):
        raise ValueError(f"path must be on a local or mounted disk, got {path!r}.")
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder; create it first", str(target.parent))
    for place in (target, target.parent):
        if os.path.exists(place) and not os.access(place, os.W_OK):
            raise PermissionError(errno.EACCES, "It is read-only", str(place))
    return target


def beside(target: Path, suffix: str) -> Path:
    """Return an unused hidden name in the target's folder, where renaming is atomic."""
    stem = target.name[:50].encode("ascii", "replace").decode().replace("?", "_")  # for C libraries
    return target.with_name(f".{stem}.{secrets.token_hex(4)}.{suffix}")


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str], expected_bytes: int = 0) -> Iterator[Path]:
    """Give a temporary path to write a file at. It becomes `path` if the block succeeds."""
    with replacing_files([path], [], expected_bytes) as (temporary,):
        yield temporary


@contextlib.contextmanager
def replacing_files(
    paths: Sequence[str | os.PathLike[str]], stale: Sequence[Path], expected_bytes: int = 0
) -> Iterator[list[Path]]:
    """Give temporary paths for files that belong together, and rename them if the block succeeds.

    Parameters
    ----------
    paths
        The last is the file without which the others cannot be opened, such as ENVI's header.
        The block must write that one, and may leave out the others.
    stale
        Files that describe the old ones, and are deleted with them.
    expected_bytes
        The space that the write needs, if it is known. It helps to recognise a full disk.
    """
    targets = [_file_to_replace(path) for path in paths]
    temporaries = [beside(target, "partial") for target in targets]
    try:
        with full_disk_reported(targets[-1], temporaries[-1], expected_bytes):
            yield temporaries
        *companions, main = zip(temporaries, targets, strict=True)
        _rename_all([*(pair for pair in companions if pair[0].exists()), main], stale)
    finally:
        for temporary in temporaries:
            temporary.unlink(missing_ok=True)


def _file_to_replace(path: str | os.PathLike[str]) -> Path:
    target = target_path(path)
    if os.path.isdir(target):
        raise IsADirectoryError(errno.EISDIR, "It is a folder; give a file name", str(target))
    if os.path.exists(target) and not target.is_file():
        raise ValueError(f"{target} is a device or a pipe; give the name of a regular file.")
    return target


def _rename_all(renames: list[tuple[Path, Path]], stale: Sequence[Path]) -> None:
    """Rename each temporary file to its target. If that fails part of the way, undo it."""
    for temporary, target in renames:
        if target.exists():
            shutil.copymode(target, temporary)
    # Several files cannot be swapped at once. The old main file leaves first and the new one comes
    # last, so that a kill in between never leaves old and new files that open as a pair.
    old = [target for _, target in reversed(renames)] if len(renames) > 1 else []
    hidden = {path: beside(path, "previous") for path in (*old, *stale)}
    try:
        for path, aside in hidden.items():
            if os.path.isfile(path):
                os.rename(path, aside)
        for temporary, target in renames:
            os.replace(temporary, target)
    finally:
        if renames[-1][0].exists():
            _undo(renames, hidden)
        else:
            for aside in hidden.values():
                aside.unlink(missing_ok=True)


def _undo(renames: list[tuple[Path, Path]], hidden: dict[Path, Path]) -> None:
    for temporary, target in renames:
        if not temporary.exists():
            target.unlink(missing_ok=True)
    for path, aside in reversed(hidden.items()):
        if os.path.lexists(aside):
            os.rename(aside, path)


@contextlib.contextmanager
def replacing_folder(target: Path) -> Iterator[Path]:
    """Do for a folder what `replacing` does for a file. The caller checks that it may be deleted.

    No portable call swaps two folders, so the old one is renamed away just before.
    """
    temporary, previous = beside(target, "partial"), beside(target, "previous")
    try:
        with full_disk_reported(target):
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
