"""Sources behind an fsspec URL, such as s3://bucket/scans/."""

import errno
import os
import re
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any

from ..formats.zarr.place import MARKERS, UNFINISHED
from ..support.stored_files import StoredFile

# Hadoop's mark for a folder. The S3 console stores an empty object whose name ends in a slash.
_FOLDER_MARK = "_$folder$"
_WEB_PAGE = re.compile(rb"\s*<(!doctype html|html)", re.IGNORECASE)


def is_url(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and "://" in str(source)


@dataclass(frozen=True, eq=False)
class Remote:
    """A file or folder in a store."""

    url: str
    storage_options: dict[str, Any] | None
    fs: Any
    key: str

    @classmethod
    def of(cls, url: str, storage_options: dict[str, Any] | None) -> "Remote":
        from fsspec.core import url_to_fs  # comes with dask

        fs, key = url_to_fs(url, **(storage_options or {}))
        fs.invalidate_cache()
        return cls(url, storage_options, fs, key)

    @property
    def path(self) -> PurePosixPath:
        return PurePosixPath(self.key.partition("?")[0] if self._is_web else self.key)

    @property
    def _is_web(self) -> bool:
        return self.url.startswith("http")

    @property
    def file(self) -> StoredFile:
        return StoredFile(self.fs, self.key)

    def is_zarr(self) -> bool:
        if self.path.suffix.lower() == ".zarr":
            return True
        # A name such as soil_v1.2 has an extension too. A web server shows a folder as a page.
        is_file = self.path.suffix and self._is_file()
        if is_file and not (self._is_web and _WEB_PAGE.match(self.head(256))):
            return False
        marks = (*MARKERS, UNFINISHED)
        return any(self.fs.isfile(f"{self.key.rstrip('/')}/{mark}") for mark in marks)

    def _is_file(self) -> bool:
        """Return whether it is a file. An empty object with others under it marks a folder."""
        if not self.fs.isfile(self.key):
            return False
        if self._is_web or self.size():
            return True
        folder = f"{self.key.rstrip('/')}/"
        return not self.key.endswith("/") and not any(
            key.startswith(folder) for key in self.fs.find(folder)
        )

    def is_glob(self) -> bool:
        return (
            not self._is_web
            and bool(re.search(r"[*?[]", self.key))
            and not self.fs.exists(self.key)
        )

    def names_several(self) -> bool:
        if self._is_web or self._is_file():
            return False
        is_folder = self.fs.isdir(self.key) or self.fs.isfile(self.key)
        return self.is_glob() or (is_folder and not self.is_zarr())

    def members(self) -> list["Remote"]:
        """Return the files and the Zarr stores in a folder, or those that match a glob."""
        if self.is_glob():
            entries = list(self.fs.glob(self.key, detail=True).values())
        else:
            entries = self.fs.ls(f"{self.key.rstrip('/')}/", detail=True)
        folders = {entry["name"].rstrip("/") for entry in entries if entry["type"] == "directory"}
        # As on disk, a wildcard does not match a hidden file.
        wants_hidden = self.is_glob() and self.path.name.startswith(".")
        found = []
        for key in dict.fromkeys(entry["name"] for entry in entries):
            member = replace(self, url=self.fs.unstrip_protocol(key), key=key)
            is_mark = key.endswith(("/", _FOLDER_MARK)) or key == self.key.rstrip("/")
            is_hidden = member.path.name.startswith(".") and not wants_hidden
            if not is_mark and not is_hidden and (key not in folders or member.is_zarr()):
                found.append(member)
        return found

    def neighbours(self, names: list[str]) -> dict[str, bytes]:
        """Fetch those of the named files that lie beside this one, all at once."""
        folder = str(self.key).removesuffix(self._query).removesuffix(self.path.name)
        keys = [folder + name + self._query for name in names]
        nowhere = [None] * len(keys)
        answers = self.fs.cat_ranges(keys, nowhere, nowhere, on_error="return")
        found: dict[str, bytes] = {}
        for name, answer in zip(names, answers, strict=True):
            if not isinstance(answer, BaseException):
                # Some web servers answer any address with a page.
                found |= {} if _WEB_PAGE.match(answer) else {name: answer}
            elif not _says_absent(answer):
                raise answer
        return found

    @property
    def _query(self) -> str:
        return "".join(self.key.partition("?")[1:]) if self._is_web else ""

    def head(self, size: int) -> bytes:
        if not self.fs.isfile(self.key):
            raise FileNotFoundError(errno.ENOENT, "No such file in the store", self.url)
        return self.fs.cat_file(self.key, start=0, end=size)[:size] if self.size() else b""

    def size(self) -> int:
        return self.fs.size(self.key) or 0


def _says_absent(error: BaseException) -> bool:
    """Without the right to list a bucket, a file that is not there is "forbidden"."""
    is_refused = getattr(error, "status", None) in (400, 401, 403, 404, 410)
    return is_refused or isinstance(error, FileNotFoundError | PermissionError | IsADirectoryError)
