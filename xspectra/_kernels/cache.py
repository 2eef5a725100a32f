"""Compiled code on disk, which any number of processes share without a lock.

numba numbers a function's files through one index. Two processes that compile at once can take
the same number, and a signature then runs the other's code. Here a file is named for its
signature, says what it holds, and appears by one rename.
"""

import contextlib
import hashlib
import os
import pickle
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any


class SignatureFiles:
    """A function's entries. One of another `version` is compiled anew and replaced."""

    def __init__(
        self, folder: str, name: str, version: object, dumps: Callable[[Any], bytes]
    ) -> None:
        self._dumps = dumps
        self._folder, self._name, self._version = Path(folder), name, version

    def _path(self, key: tuple[Any, ...]) -> Path:
        signature_and_processor = repr(key[:2]).encode()
        digest = hashlib.sha256(signature_and_processor).hexdigest()[:16]
        return self._folder / f"{self._name}.{digest}.nbc"

    def _heading(self, key: tuple[Any, ...], code: bytes) -> bytes:
        return hashlib.sha256(repr((self._version, key)).encode() + code).digest()

    def load(self, key: tuple[Any, ...]) -> Any:
        """None if the entry is absent, out of date or cut short."""
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        heading, code = content[:32], content[32:]
        return pickle.loads(code) if heading == self._heading(key, code) else None

    def save(self, key: tuple[Any, ...], entry: Any) -> None:
        code, path = self._dumps(entry), self._path(key)
        temporary = path.with_name(f"{secrets.token_hex(8)}.partial")
        # The disk may be full, and Windows replaces no file that another process is reading.
        with contextlib.suppress(OSError):
            try:
                temporary.write_bytes(self._heading(key, code) + code)
                os.replace(temporary, path)
            finally:
                temporary.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._name}.*.nbc"):
            path.unlink(missing_ok=True)
