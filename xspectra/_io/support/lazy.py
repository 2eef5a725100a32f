"""Dask arrays over files: whole spectra per chunk, no handle left open, no stale reads."""

import errno
import math
import os
import platform
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Protocol

import numpy as np

from ..._advice import python_only

# Under glibc's 32 MiB limit for reusing freed memory, so that chunks cost no page faults.
CHUNK_BYTES = 16 * 2**20
# A container's variable up to this size is read at once.
EAGER_BYTES = 256 * 2**20

Window = tuple[slice, ...]
Chunks = Mapping[Hashable, Any] | Literal["auto"] | None


def existing_path(source: Any) -> Path:
    """Return the absolute path of a source that must be on disk."""
    if not isinstance(source, str | os.PathLike):
        raise TypeError(
            f"ENVI, netCDF and Zarr are read from disk; pass a path, not {type(source).__name__}."
        )
    if "://" in str(source):
        raise ValueError(f"source must be on a local or mounted disk; download {source!r} first.")
    path = Path(os.path.abspath(os.path.expanduser(source)))
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, "No such file or folder", os.fspath(source))
    return path


class Stamp:
    """What a file was when it was opened."""

    def __init__(self, path: Path) -> None:
        status = path.stat()
        self.path, self.host, self.inode = path, platform.node(), status.st_ino
        self.version = status.st_size, status.st_mtime_ns

    def check(self) -> None:
        now = Stamp(self.path)
        # Machines that mount one disk may number its files differently.
        if now.version != self.version or (now.host == self.host and now.inode != self.inode):
            raise overwritten(self.path)


class Checkable(Protocol):
    """A `Stamp`, or its like for a source that is not on disk."""

    def check(self) -> None: ...


def overwritten(source: object) -> OSError:
    return OSError(
        f"{source} was overwritten after this lazy array was opened from it. Open it "
        "again"
        + python_only("; to keep the old values, call .load() before saving over a source")
        + "."
    )


@dataclass(frozen=True, eq=False)
class FileArray:
    """An array on disk, for dask to slice. It pickles small, and any process can read it."""

    read: Callable[[Window], np.ndarray]  # takes slices with start and stop, and no step
    shape: tuple[int, ...]
    dtype: np.dtype
    stamp: Checkable

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, key: Any) -> np.ndarray:
        key = key if isinstance(key, tuple) else (key,)
        window, within = [], []
        for size, index in zip(self.shape, (*key, *[slice(None)] * self.ndim), strict=False):
            wanted = range(size)[index]
            if isinstance(wanted, int):
                window.append(slice(wanted, wanted + 1))
            else:
                ends = sorted([wanted[0], wanted[-1]]) if wanted else [0, -1]
                window.append(slice(ends[0], ends[1] + 1))
            within.append(0 if isinstance(wanted, int) else slice(None, None, wanted.step))
        try:
            block = self.read(tuple(window))
        finally:
            self.stamp.check()  # afterwards, to catch a change during the read too
        return block[tuple(within)]  # type: ignore[arg-type]

    def to_dask(self, dims: Sequence[Hashable], default: Sequence[int], chunks: Chunks) -> Any:
        import dask.array

        asked = chunks if isinstance(chunks, Mapping) else {}
        sizes = tuple(asked.get(dim, n) for dim, n in zip(dims, default, strict=True))
        return dask.array.from_array(
            self,
            sizes,
            name=False,
            asarray=False,
            fancy=False,
            meta=np.empty((0,) * self.ndim, self.dtype),
        )


def check_chunks(chunks: Chunks, dims: Sequence[Hashable]) -> None:
    if chunks is None or chunks == "auto":
        return
    if not isinstance(chunks, Mapping):
        raise TypeError(
            f"chunks must be sizes by dimension, as in {{'y': 100}}, or 'auto'; got {chunks!r}."
        )
    if unknown := [dim for dim in chunks if dim not in dims]:
        raise ValueError(f"chunks names {unknown}, but the dimensions are {tuple(dims)}.")


def chunk_shape(
    shape: Sequence[int], itemsize: int, whole: int | None, stored: Sequence[int] | None = None
) -> tuple[int, ...]:
    """Choose chunks of about CHUNK_BYTES, contiguous in C order, that keep `whole` whole.

    Sizes are multiples of the `stored` chunks, unless those would make a chunk huge.
    """
    sizes = [max(1, min(n, size)) for n, size in zip(stored or shape, shape, strict=True)]
    if stored is None:
        sizes = [1] * len(shape)
    if whole is not None:
        sizes[whole] = max(1, shape[whole])
    if stored is not None and math.prod(sizes) * itemsize > 8 * CHUNK_BYTES:
        return chunk_shape(shape, itemsize, whole)
    for axis in reversed(range(len(shape))):
        times = CHUNK_BYTES // (math.prod(sizes) * itemsize)
        sizes[axis] = max(1, min(shape[axis], sizes[axis] * max(1, times)))
    return tuple(sizes)
