"""Files behind an fsspec URL, and what they have in common with files on disk."""

import contextlib
import errno
import itertools
import os
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar

import numpy as np

from .errors import FormatError
from .lazy import CHUNK_BYTES, Stamp

# A position in a file, and the bytes to fill from there.
ByteRun = tuple[int, np.ndarray]

# What tells two versions of a file apart in S3, Google's and Azure's stores, and other systems.
_VERSION_KEYS = ("ETag", "etag", "generation", "mtime", "LastModified", "Last-Modified", "created")
# Gaps up to these sizes are fetched and dropped: the second, if requests would be too many.
_SMALL_GAP, _LARGE_GAP, _MANY_REQUESTS = 16 * 1024, 512 * 1024, 512

# While many files are opened, this has the extensions in each folder, by the folded stem.
_LISTINGS: ContextVar[dict[str, dict[str, set[str]]]] = ContextVar("listings")


@dataclass(frozen=True)
class StoredFile:
    """A file in a store, with the methods of `Path` that we use. It pickles with its options.

    If `listed` is given, it has the keys of the files that exist, and the store is not asked.
    """

    fs: Any
    key: str
    listed: frozenset[str] | None = field(default=None, compare=False, repr=False)

    @classmethod
    def at(cls, url: str, storage_options: dict[str, Any] | None) -> "StoredFile":
        from fsspec.core import url_to_fs  # comes with dask

        file = cls(*url_to_fs(url, **(storage_options or {})))
        file.fs.invalidate_cache()
        if not file.is_file():
            raise FileNotFoundError(errno.ENOENT, "No such file in the store", url)
        return file

    def __str__(self) -> str:
        return self.fs.unstrip_protocol(self.key)

    @property
    def name(self) -> str:
        return self.key.rpartition("/")[2]

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix

    @property
    def stem(self) -> str:
        return self.name.removesuffix(self.suffix)

    def with_name(self, name: str) -> "StoredFile":
        return replace(self, key=self.key.removesuffix(self.name) + name)

    def is_file(self) -> bool:
        return self.fs.isfile(self.key) if self.listed is None else self.key in self.listed

    def read_bytes(self) -> bytes:
        return self.fs.cat_file(self.key)

    def neighbours(self) -> list[str]:
        """Return the names in its folder. Many web servers cannot list it, and give none."""
        try:
            keys = self.fs.ls(self.key.rpartition("/")[0] or "/", detail=False)
        except (OSError, NotImplementedError):
            return []
        return [key.rpartition("/")[2] for key in keys]

    def fill(self, runs: Iterable[ByteRun]) -> None:
        """Fetch runs that ascend in the file, near ones in one request, and many at a time."""
        runs = list(runs)
        requests = _joined(runs, _SMALL_GAP)
        if len(requests) > _MANY_REQUESTS:
            requests = _joined(runs, _LARGE_GAP)
        for batch in _batches(requests):
            starts, ends = map(list, zip(*map(_span, batch), strict=True))
            answers = self.fs.cat_ranges([self.key] * len(batch), starts, ends)
            for request, start, end, answer in zip(batch, starts, ends, answers, strict=True):
                if isinstance(answer, BaseException):
                    raise answer
                if len(answer) != end - start:
                    raise FormatError(
                        f"{self} gave {len(answer):,} bytes for a range of {end - start:,}. It is "
                        "shorter than its header says, or its server sends no ranges; download it."
                    )
                for position, run in request:
                    run[:] = np.frombuffer(answer, np.uint8, run.size, position - start)


File = Path | StoredFile
# For functions that return a file of the same kind as they are given.
Either = TypeVar("Either", Path, StoredFile)


def is_file(file: File) -> bool:
    return os.path.isfile(file) if isinstance(file, Path) else file.is_file()


def head_of(file: File, size: int) -> bytes:
    """Return a file's first bytes."""
    if isinstance(file, StoredFile):
        return file.fs.cat_file(file.key, start=0, end=size)[:size] if size_of(file) else b""
    with file.open("rb") as opened:
        return opened.read(size)


def folded_name(name: str) -> str:
    """Return a name as macOS compares it, whatever its letter case and Unicode form."""
    return unicodedata.normalize("NFC", name).casefold()


@contextlib.contextmanager
def listing_each_folder_once() -> Iterator[None]:
    """Within the block, `suffixes_beside` remembers what each folder holds."""
    token = _LISTINGS.set({})
    try:
        yield
    finally:
        _LISTINGS.reset(token)


def suffixes_beside(file: File) -> set[str] | None:
    """Return the extensions of the files with this one's stem, or None if there is no listing."""
    listings, folder = _LISTINGS.get({}), str(file).removesuffix(file.name)
    if folder not in listings:
        listings[folder] = defaultdict(set)
        for name in os.listdir(file.parent) if isinstance(file, Path) else file.neighbours():
            stem, suffix = os.path.splitext(name)
            listings[folder][folded_name(stem)].add(suffix)
    return listings[folder].get(folded_name(file.stem), set()) - {""} if listings[folder] else None


def size_of(file: File) -> int:
    return file.stat().st_size if isinstance(file, Path) else file.fs.size(file.key) or 0


def _span(request: list[ByteRun]) -> tuple[int, int]:
    return request[0][0], request[-1][0] + request[-1][1].size


def _joined(runs: list[ByteRun], gap: int) -> list[list[ByteRun]]:
    requests = [runs[:1]] if runs and runs[0][1].size else []
    for position, run in runs[1:] if requests else ():
        start, end = _span(requests[-1])
        if position - end > gap or end - start >= CHUNK_BYTES:
            requests.append([])
        requests[-1].append((position, run))
    return requests


def _batches(requests: list[list[ByteRun]]) -> Iterator[list[list[ByteRun]]]:
    """Group the requests by about a chunk's size, so that their gaps cost little memory."""
    sizes = [end - start for start, end in map(_span, requests)]
    numbered = zip((np.cumsum(sizes) - sizes) // CHUNK_BYTES, requests, strict=True)
    for _, batch in itertools.groupby(numbered, lambda entry: entry[0]):
        yield [request for _, request in batch]


class StoredStamp(Stamp):
    """What a file in a store was when it was opened."""

    def __init__(self, file: StoredFile) -> None:
        self.file = file
        self.opened = self._now()

    def _now(self) -> tuple[object, ...]:
        self.file.fs.invalidate_cache(self.file.key)
        facts = self.file.fs.info(self.file.key)
        return facts["size"], next((facts[key] for key in _VERSION_KEYS if key in facts), None)

    def check(self) -> None:
        if self._now() != self.opened:
            raise OSError(
                f"{self.file} was overwritten after this lazy array was opened from it. Open it "
                "again."
            )
