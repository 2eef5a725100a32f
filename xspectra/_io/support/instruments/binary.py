"""Reading a binary file at offsets, each checked against its length first."""

import re
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import FormatError
from ..signatures import foreign_format

_CONTROL = re.compile(r"[\x00-\x1f]+")


@dataclass(frozen=True)
class Binary:
    """A file's bytes, its name for messages, and its byte order."""

    raw: bytes
    name: str
    order: str = "<"

    def damaged(self, cause: str) -> FormatError:
        return FormatError(f"{self.name} is damaged: {cause}.")

    def is_not(self, wanted: str) -> FormatError:
        """The error for a file of another format, which is named if it is known."""
        known = foreign_format(self.raw[:8192], "")
        found = f"is {known}" if known else f"starts with {self.raw[:12]!r}"
        return FormatError(f"{self.name} is not {wanted}: it {found}.")

    def require(self, end: int, part: str) -> None:
        if len(self.raw) < end:
            raise FormatError(
                f"{self.name} is cut short: it has {len(self.raw)} bytes, "
                f"and its {part} ends at byte {end}."
            )

    def unpack(self, layout: str, offset: int, part: str = "header") -> tuple[Any, ...]:
        self.require(offset + struct.calcsize(self.order + layout), part)
        return struct.unpack_from(self.order + layout, self.raw, offset)

    def numbers(self, dtype: str, count: int, offset: int, part: str) -> np.ndarray:
        """`count` numbers of a type such as "f4", as float64."""
        stored = np.dtype(self.order + dtype)
        self.require(offset + count * stored.itemsize, part)
        return widened(np.frombuffer(self.raw, stored, count, offset))

    def text(self, offset: int, size: int) -> str:
        return plain_text(self.raw[offset : offset + size])


def widened(values: np.ndarray) -> np.ndarray:
    with np.errstate(invalid="ignore"):  # any bit pattern may stand in a damaged spectrum
        return values.astype(np.float64)


def plain_text(raw: bytes) -> str:
    """A C string on one line. No format states its code page, so Western Windows' serves."""
    raw = raw.partition(b"\0")[0]
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
    return _CONTROL.sub(" ", text).strip()
