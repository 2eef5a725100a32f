"""Checking a workspace before SciPy reads it.

SciPy's reader trusts every type and size, and a wrong one crashes the interpreter. So each
variable is handed over unpacked and checked, and without what cannot hold spectra: sparse
matrices, functions and opaque objects.
"""

import math
import re
import struct
import zlib
from collections.abc import Iterator

from ...support.errors import FormatError
from ...support.instruments.binary import Binary
from ...support.source import check_size

_HEADER_BYTES = 128
_INT8, _INT32, _UINT32, _MATRIX, _COMPRESSED, _UTF8 = 1, 5, 6, 14, 15, 16
_NUMBER_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8}
_LETTER_BYTES = {1: 1, 2: 1, 4: 2, 16: 1, 17: 2, 18: 4}
_CELL, _STRUCT, _OBJECT, _TEXT, _NUMERIC = 1, 2, 3, 4, range(6, 16)
_LEFT_OUT = (5, 16, 17)
_COMPLEX = 1 << 11
_DEEPEST = 32
_MOST_ARRAYS = 2**20  # in one variable; each costs far more memory than its 8 bytes
_V4_BYTES = (8, 4, 4, 2, 2, 1)
_V4_NAME = re.compile(rb"[A-Za-z_][ -~]*\0+")

Element = tuple[int, memoryview]


def version4_size(head: bytes, at: int = 0) -> tuple[int, bool] | None:
    """The size of the variable at `at` and whether it is sparse, if one can start there."""
    for order, machine in (("<", 0), (">", 10)):
        if len(head) < at + 20:
            break
        code, rows, columns, imaginary, letters = struct.unpack_from(f"{order}5I", head, at)
        number, kind = divmod(code % 100, 10)
        is_known = code // 100 == machine and number < 6 and kind < 3 and imaginary < 2
        if is_known and letters < 256 and _V4_NAME.fullmatch(head[at + 20 : at + 20 + letters]):
            return 20 + letters + rows * columns * _V4_BYTES[number] * (1 + imaginary), kind == 2
    return None


def version4_variables(file: Binary) -> Iterator[bytes]:
    """Each variable as a file of its own."""
    at = 0
    while at < len(file.raw):
        file.require(at + 22, f"variable at byte {at}")
        if (found := version4_size(file.raw, at)) is None:
            raise file.damaged(f"no variable starts at byte {at}")
        size, is_sparse = found
        file.require(at + size, f"variable at byte {at}")
        is_empty = not all(struct.unpack_from("2I", file.raw, at + 4))
        if not (is_sparse or is_empty):
            yield file.raw[at : at + size]
        at += size


def version5_variables(file: Binary) -> Iterator[bytes]:
    """Likewise."""
    at, total = _HEADER_BYTES, 0
    while at < len(file.raw):
        kind, size = file.unpack("2I", at, f"variable at byte {at}")
        file.require(at + 8 + size, f"variable at byte {at}")
        content = memoryview(file.raw)[at + 8 : at + 8 + size]
        if kind == _COMPRESSED:
            kind, content = _unpacked(file, content, total)
        if kind != _MATRIX:
            raise file.damaged(f"no variable starts at byte {at}")
        total += len(content)
        if len(pieces := _Walk(file).matrix(content, 0)) > 1:
            yield b"".join([file.raw[:_HEADER_BYTES], *pieces])
        at += 8 + size


def _unpacked(file: Binary, packed: memoryview, total: int) -> Element:
    stream = zlib.decompressobj()
    try:
        kind, size = struct.unpack(f"{file.order}2I", stream.decompress(packed, 8))
        check_size(total + size, f"{file.name}, once unpacked,")
        content = stream.decompress(stream.unconsumed_tail, size + 8)
    except (zlib.error, struct.error) as error:
        raise file.damaged(f"a variable cannot be unpacked ({error})") from None
    if len(content) != size:
        raise file.damaged(f"a variable claims {size} bytes, and unpacks to {len(content)}")
    return kind, memoryview(content)


class _Walk:
    """Goes through one variable in the order that SciPy does, and writes it anew."""

    def __init__(self, file: Binary) -> None:
        self._file, self._arrays = file, 0

    def matrix(self, content: memoryview, depth: int) -> list[bytes | memoryview]:
        """An array's tag and content; for one that is left out, the tag of an empty array."""
        self._arrays += 1
        if depth > _DEEPEST or self._arrays > _MOST_ARRAYS:
            raise FormatError(
                f"{self._file.name} has a variable of over {_MOST_ARRAYS:,} arrays or "
                f"{_DEEPEST} levels; save the spectra as one matrix."
            )
        pieces = self._parts(self._elements(content), depth) if len(content) else []
        return [self._tag(_MATRIX, sum(map(len, pieces))), *pieces]

    def _parts(self, elements: Iterator[Element], depth: int) -> list[bytes | memoryview]:
        pieces: list[bytes | memoryview] = []

        def take(*kinds: int) -> Element:
            kind, data = next(elements, (0, memoryview(b"")))
            if kind not in kinds:
                raise self._file.damaged(f"a variable lacks a part, or has one of type {kind}")
            if kind != _MATRIX:
                pieces.extend([self._tag(kind, len(data)), data, bytes(-len(data) % 8)])
            return kind, data

        flags = self._integers(take(_UINT32, _INT32)[1], 2, 2)[0]
        if flags & 255 in _LEFT_OUT:
            return []
        shape = self._integers(take(_INT32, _UINT32)[1], 2, 32)
        count = math.prod(shape)
        take(_INT8, _UTF8)
        if count == 0:
            return []
        if flags & 255 in _NUMERIC:
            for _ in range(2 if flags & _COMPLEX else 1):
                kind, data = take(*_NUMBER_BYTES)
                if len(data) != count * _NUMBER_BYTES[kind]:
                    raise self._file.damaged(f"an array of shape {shape} has {len(data)} bytes")
        elif flags & 255 == _TEXT:
            kind, data = take(*_LETTER_BYTES)
            if not len(data):
                return []
            if len(data) < count * _LETTER_BYTES[kind]:
                raise self._file.damaged(f"a text of shape {shape} has {len(data)} bytes")
        elif flags & 255 in (_CELL, _STRUCT, _OBJECT):
            if flags & 255 == _OBJECT:
                take(_INT8, _UTF8)
            if flags & 255 != _CELL:
                (width,) = self._integers(take(_INT32, _UINT32)[1], 1, 1)
                names = take(_INT8, _UTF8)[1]
                if not len(names):
                    return []
                if not width or len(names) % width or names[-1] or 0 in bytes(names[::width]):
                    raise self._file.damaged("the names of a structure's fields cannot be read")
                count *= len(names) // width
            for _ in range(count):
                pieces += self.matrix(take(_MATRIX)[1], depth + 1)
        else:
            raise self._file.damaged(f"a variable has the unknown class {flags & 255}")
        return pieces

    def _elements(self, content: memoryview) -> Iterator[Element]:
        at = 0
        while at + 8 <= len(content):
            kind, size = struct.unpack_from(f"{self._file.order}2I", content, at)
            start, following = at + 8, at + 8 + size + -size % 8
            if kind >> 16:  # up to four bytes share their tag
                kind, size, start, following = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            if start + size > min(len(content), following):
                raise self._file.damaged("a part of a variable is longer than the variable")
            yield kind, content[start : start + size]
            at = following

    def _integers(self, data: memoryview, fewest: int, most: int) -> tuple[int, ...]:
        if len(data) % 4 or not fewest <= len(data) // 4 <= most:
            raise self._file.damaged("the description of a variable cannot be read")
        return struct.unpack(f"{self._file.order}{len(data) // 4}I", data)

    def _tag(self, kind: int, size: int) -> bytes:
        return struct.pack(f"{self._file.order}2I", kind, size)
