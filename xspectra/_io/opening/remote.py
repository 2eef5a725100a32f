"""Sources behind an fsspec URL, such as s3://bucket/scans/."""

import errno
import os
import re
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any

from ..formats.envi.files import remote_header_of

_ZARR_MARKS = ("zarr.json", ".zgroup", ".zarray")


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

    def is_zarr(self) -> bool:
        if self.path.suffix.lower() == ".zarr":
            return True
        return not self.path.suffix and any(
            self.fs.isfile(f"{self.key.rstrip('/')}/{mark}") for mark in _ZARR_MARKS
        )

    def has_envi_header(self) -> bool:
        return remote_header_of(self.fs, self.key) is not None

    def is_glob(self) -> bool:
        return (
            not self._is_web
            and bool(re.search(r"[*?[]", self.key))
            and not self.fs.exists(self.key)
        )

    def names_several(self) -> bool:
        if self._is_web or self.fs.isfile(self.key):
            return False
        return self.is_glob() or (self.fs.isdir(self.key) and not self.is_zarr())

    def members(self) -> list["Remote"]:
        """The files and stores of a folder or glob; an ENVI header and its data file are one."""
        lister = self.fs.glob if self.is_glob() else self.fs.ls
        listing = lister(self.key, detail=True)
        entries = listing.values() if isinstance(listing, dict) else listing
        kinds = {entry["name"]: entry["type"] for entry in entries}
        headers = any(key.lower().endswith(".hdr") for key in kinds)
        found = []
        for key, kind in kinds.items():
            member = replace(self, url=self.fs.unstrip_protocol(key), key=key)
            if kind == "directory":
                found += [member] if member.is_zarr() else []
            elif not (headers and remote_header_of(self.fs, key) in kinds):
                found.append(member)
        return found

    def head(self, size: int) -> bytes:
        if not self.fs.isfile(self.key):
            raise FileNotFoundError(errno.ENOENT, "No such file in the store", self.url)
        return self.fs.cat_file(self.key, start=0, end=size)[:size] if self.size() else b""

    def size(self) -> int:
        return self.fs.size(self.key) or 0
