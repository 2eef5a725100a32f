"""Checking that a TIFF holds all that its directories point to.

GDAL passes over a tag that lies beyond the end of the file. A file cut by one byte would open
without its scale, its no-data value or its map, since those are often written last.
"""

import struct
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

# The bytes in one value of each of TIFF's field types.
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4}
_TYPE_BYTES |= {16: 8, 17: 8, 18: 8}
# The tags with the offsets and the sizes of strips, and of tiles.
_BLOCK_TAGS = ((273, 279), (324, 325))
_GDAL_METADATA = 42112
_MOST_DIRECTORIES = 1000

# The bytes in one value, the position of the first, and their number.
Field = tuple[int, int, int]


class TiffDamageError(Exception):
    """What is wrong with the file, as a clause."""


def check_structure(file: BinaryIO) -> None:
    """Raise TiffDamageError unless every image, mask and overview lies within the file."""
    reader = _DirectoryReader(file)
    for fields in reader.directories():
        for width, position, count in fields.values():
            reader.require(position + width * count)
        for offsets_tag, sizes_tag in _BLOCK_TAGS:
            if offsets_tag in fields and sizes_tag in fields:
                offsets, sizes = (reader.integers(fields[tag]) for tag in (offsets_tag, sizes_tag))
                count = min(len(offsets), len(sizes))
                reader.require(int((offsets[:count] + sizes[:count]).max(initial=0)))
        if _GDAL_METADATA in fields:
            width, position, count = fields[_GDAL_METADATA]
            # An interrupted download can have the full size, with zeros at its end.
            if count > 1 and not is_whole_xml(reader.read(position, width * count), "GDALMetadata"):
                raise TiffDamageError("its metadata are damaged or cut short")


def is_whole_xml(text: bytes, root: str) -> bool:
    """Return whether the text closes its root element. GDAL ignores XML that does not."""
    is_empty = text.rstrip(b"\0 \t\r\n").endswith(b"/>") and text.count(b"<") == 1
    return is_empty or f"</{root}>".encode().lower() in text.lower()


class _DirectoryReader:
    """Reads the image file directories of a TIFF 6.0 or BigTIFF file."""

    def __init__(self, file: BinaryIO) -> None:
        self.file, self.size = file, file.seek(0, 2)
        head = self.read(0, 4)
        self.order = "<" if head.startswith(b"II") else ">"
        self.is_big = b"+" in head

    def require(self, end: int) -> None:
        if end > self.size:
            raise TiffDamageError(
                f"it is damaged or cut short, with {self.size:,} bytes of at least {end:,}"
            )

    def read(self, position: int, length: int) -> bytes:
        self.require(position + length)
        self.file.seek(position)
        return self.file.read(length)

    def integers(self, field: Field) -> np.ndarray:
        width, position, count = field
        stored = np.frombuffer(self.read(position, width * count), f"{self.order}u{width}")
        return stored.astype(np.uint64)

    def directories(self) -> Iterator[dict[int, Field]]:
        """Yield the fields of each directory, by their tags."""
        pointer_bytes, count_bytes = (8, 8) if self.is_big else (4, 2)
        entry = struct.Struct(self.order + ("HHQQ" if self.is_big else "HHII"))
        position, seen = self._integer(pointer_bytes, pointer_bytes), set[int]()
        while position and position not in seen and len(seen) < _MOST_DIRECTORIES:
            seen.add(position)
            start = position + count_bytes
            entries = self.read(start, self._integer(position, count_bytes) * entry.size)
            fields = {}
            for number, (tag, kind, count, pointer) in enumerate(entry.iter_unpack(entries), 1):
                if width := _TYPE_BYTES.get(kind):
                    # Values that fit stand in the place of the pointer.
                    inline = start + number * entry.size - pointer_bytes
                    fields[tag] = (
                        width,
                        inline if width * count <= pointer_bytes else pointer,
                        count,
                    )
            yield fields
            position = self._integer(start + len(entries), pointer_bytes)

    def _integer(self, position: int, width: int) -> int:
        return int(self.integers((width, position, 1))[0])
