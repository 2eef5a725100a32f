"""Where a store is: a folder on disk, or a prefix in an object store."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...._extras import require

ROOT = "zarr.json"
MARKERS = (ROOT, ".zgroup", ".zarray")
# In an object store from the start of a write to its end.
UNFINISHED = ".xspectra-unfinished"


def is_zarr(path: Path) -> bool:
    return path.is_dir() and any((path / name).is_file() for name in MARKERS)


def is_remote(path: object, storage_options: dict[str, Any] | None) -> bool:
    is_url = isinstance(path, str) and "://" in path
    if storage_options is not None and not is_url:
        raise ValueError("storage_options is for a URL such as 's3://…'; leave it out.")
    return is_url


@dataclass(frozen=True, eq=False)
class Place:
    """It pickles small, and any process can reach it. A folder on disk has no `options`."""

    address: str
    options: dict[str, Any] | None = None

    @classmethod
    def of_url(cls, url: str, storage_options: dict[str, Any] | None) -> "Place":
        # A remembered listing would hide what the workers, or anyone else, wrote since.
        return cls(url.rstrip("/"), {**(storage_options or {}), "use_listings_cache": False})

    def __str__(self) -> str:
        return self.address

    def __truediv__(self, name: str) -> "Place":
        inner, chained, outer = self.address.partition("::") if self.options else (self, "", "")
        if "://" not in str(inner) and chained:  # simplecache::s3://…
            return replace(self, address=f"{self.address}/{name}")
        return replace(self, address=f"{inner}/{name}{chained}{outer}")

    def located(self) -> tuple[Any, str]:
        """Return the file system, and the key in it."""
        import fsspec

        if self.options is None:
            return fsspec.filesystem("file", auto_mkdir=True), Path(self.address).as_posix()
        return fsspec.core.url_to_fs(self.address, **self.options)

    def is_file(self) -> bool:
        fs, key = self.located()
        try:
            return fs.info(key)["type"] == "file"
        except (FileNotFoundError, NotADirectoryError):  # fs.isfile also hides a refused login
            return False

    def marker(self) -> "Place | None":
        return next((self / name for name in MARKERS if (self / name).is_file()), None)

    def names(self) -> list[str]:
        """Return every file below, as a relative path. A name that ends in / marks a folder."""
        fs, key = self.located()
        prefix = f"{key.rstrip('/')}/"
        files = (found for found in fs.find(key) if not found.endswith("/"))
        return [found.removeprefix(prefix) for found in files if found.startswith(prefix)]

    def put(self, files: dict[str, bytes]) -> None:
        fs, key = self.located()
        if files:
            fs.pipe({f"{key}/{name}": content for name, content in files.items()})

    def remove(self, names: list[str]) -> None:
        fs, key = self.located()
        if names:
            fs.rm([f"{key}/{name}" for name in names])

    def store(self, read_only: bool = True) -> Any:
        stores = require("zarr.storage", "zarr")
        if self.options is None:
            return stores.LocalStore(self.address, read_only=read_only)
        return stores.FsspecStore.from_url(self.address, self.options, read_only)
