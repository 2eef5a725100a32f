"""Putting a new store in the place of an old one, so that neither is ever seen in part."""

import contextlib
import errno
import re
import secrets
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ...support.atomic import replacing_folder
from .place import MARKERS, ROOT, UNFINISHED, Place, is_zarr

# Writes a store but for its root, without which no program opens it, and returns that.
Fill = Callable[[Place], bytes]

_METADATA = (*MARKERS, UNFINISHED, ".zattrs", ".zmetadata", ".DS_Store")


def _not_a_store(target: object) -> FileExistsError:
    cause = "It is not a Zarr store, so it is not replaced"
    return FileExistsError(errno.EEXIST, cause, str(target))


def _in_the_way(entry: object) -> FileExistsError:
    cause = "Replacing the store would delete this; move it out"
    return FileExistsError(errno.EEXIST, cause, str(entry))


def check_folder(target: Path) -> None:
    if not target.exists() or (target.is_dir() and not any(target.iterdir())):
        return
    if not is_zarr(target):
        raise _not_a_store(target)
    for entry in target.iterdir():
        if entry.name not in _METADATA and not is_zarr(entry):
            raise _in_the_way(entry)


def replace_folder(target: Path, fill: Fill) -> None:
    with replacing_folder(target) as temporary:
        place = Place(str(temporary))
        place.put({ROOT: fill(place)})
        check_folder(target)  # hours may have passed


def replace_remote(target: Place, fill: Fill) -> None:
    """Replace a store at a URL. The old one stays until the new one is whole beside it."""
    fs, key = target.located()
    if "/" not in key or re.search(r"[*?[]|::", target.address.partition("://")[2]):
        raise ValueError(
            f"path must name a store within a bucket, without *, ? or [; got {target.address!r}."
        )
    if _replaceable_names(target).isdisjoint(MARKERS):
        _finish(target, fill)
        return
    parent, _, name = target.address.rpartition("/")
    staged = replace(target, address=f"{parent}/.{name[:50]}.{secrets.token_hex(4)}.partial")
    try:
        root = fill(staged)
        staged.put({ROOT: root})
        _replaceable_names(target)  # hours may have passed
    except BaseException:
        with contextlib.suppress(Exception):
            staged.remove(staged.names())
        raise

    def copy(place: Place) -> bytes:
        names, source = [name for name in staged.names() if name != ROOT], staged.located()[1]
        if names:
            sources, targets = ([f"{folder}/{name}" for name in names] for folder in (source, key))
            fs.copy(sources, targets, on_error="raise")
        return root

    try:
        _finish(target, copy)
    except BaseException as error:
        error.add_note(f"The new store is whole at {staged}.")
        raise
    staged.remove([ROOT])
    staged.remove(staged.names())


def _finish(target: Place, fill: Fill) -> None:
    target.put({UNFINISHED: b"The write to this store failed, or is still running.\n"})
    _clear(target)
    try:
        root = fill(target)
    except BaseException:
        # UNFINISHED stays, as a cluster's workers may still be sending chunks.
        with contextlib.suppress(Exception):
            _clear(target)
        raise
    target.put({ROOT: root})
    target.remove([UNFINISHED])


def _clear(target: Place) -> None:
    names = [name for name in target.names() if name != UNFINISHED]
    # The root goes first, so that what is left is no store.
    target.remove([name for name in names if name in _METADATA])
    target.remove([name for name in names if name not in _METADATA])


def _replaceable_names(target: Place) -> set[str]:
    """Return the files at the target. Raise if some of them are no part of a store."""
    names = set(target.names())
    if target.is_file() or (names and names.isdisjoint((*MARKERS, UNFINISHED))):
        raise _not_a_store(target)
    for name in sorted(names.difference(_METADATA)):
        node = name.partition("/")[0]
        is_stray_chunk = UNFINISHED in names and re.fullmatch(r"[^/]+/c(/\d+)*", name)
        if not is_stray_chunk and names.isdisjoint(f"{node}/{marker}" for marker in MARKERS):
            raise _in_the_way(target / name)
    return names
