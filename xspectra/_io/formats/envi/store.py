"""ENVI files behind an fsspec URL."""

import errno
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from ...support.errors import FormatError
from ...support.lazy import CHUNK_BYTES, Stamp

# A position in a file, and the bytes to fill from there.
Run = tuple[int, np.ndarray]

# What tells two versions of a file apart in S3, Google's and Azure's stores, and other systems.
_VERSION_KEYS = ("ETag", "etag", "generation", "mtime", "LastModified", "Last-Modified", "created")
# Gaps up to these sizes are fetched and dropped: the second, if requests would be too many.
_SMALL_GAP, _LARGE_GAP, _MANY_REQUESTS = 16 * 1024, 512 * 1024, 512


@dataclass(frozen=True)
class StoredFile:
    """As much of `Path` as pairing and reading take. It pickles with its storage options."""

    fs: Any
    key: str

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
        return self.fs.isfile(self.key)

    def read_bytes(self) -> bytes:
        return self.fs.cat_file(self.key)

    def neighbours(self) -> list[str]:
        """The names in its folder; none where that cannot be listed, as on many web servers."""
        try:
            keys = self.fs.ls(self.key.rpartition("/")[0] or "/", detail=False)
        except (OSError, NotImplementedError):
            return []
        return [key.rpartition("/")[2] for key in keys]

    def fill(self, runs: Iterable[Run]) -> None:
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


def size_of(file: File) -> int:
    return file.stat().st_size if isinstance(file, Path) else file.fs.size(file.key) or 0


def _span(request: list[Run]) -> tuple[int, int]:
    return request[0][0], request[-1][0] + request[-1][1].size


def _joined(runs: list[Run], gap: int) -> list[list[Run]]:
    requests = [runs[:1]] if runs and runs[0][1].size else []
    for position, run in runs[1:] if requests else ():
        start, end = _span(requests[-1])
        if position - end > gap or end - start >= CHUNK_BYTES:
            requests.append([])
        requests[-1].append((position, run))
    return requests


def _batches(requests: list[list[Run]]) -> Iterator[list[list[Run]]]:
    """About a chunk's worth each, so that the gaps cost no memory."""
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
