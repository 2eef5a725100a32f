"""The text of an ENVI header."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from ...._model.record import CHANGED_ATTRIBUTE, RECIPE_ATTRIBUTE
from ..errors import FormatError
from ..stored_files import File, size_of
from ..text import decode_text

DATA_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
# The axes of (y, x, band) in the order in which they are stored.
INTERLEAVES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}
# Our one field of our own, and the attributes that it carries beside the array's name.
OWN_FIELD = "xspectra attributes"
OWN_ATTRS = (RECIPE_ATTRIBUTE, CHANGED_ATTRIBUTE, "history", "units", "long_name", "standard_name")

_SIGNATURE = re.compile(rb"(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*ENVI[ \t]*[\r\n]", re.IGNORECASE)
# R writes a column of a table as c(350, 351), and whole numbers in a row as 350:2500.
_R_VECTOR, _R_RANGE = re.compile(r"c\((.*)\)", re.DOTALL), re.compile(r"(\d{1,6}):(\d{1,6})")
_LARGEST = 64 * 2**20
_LINE_LENGTH = 100  # GDAL stops reading at a very long line
_CLOSED = re.compile(r"\}\s*(;[^{}]*)?$")
_NEXT_LIST = re.compile(r"[\w ]+=\s*\{[^}]*")
_ESSENTIAL = re.compile(
    r"samples|lines|bands|interleave|byte order|header offset|wavelength.*|fwhm|bbl|map info"
    r"|data .*|reflectance scale factor"
)


def is_header(head: bytes) -> bool:
    """Return whether a file's first bytes are those of an ENVI header."""
    return _SIGNATURE.match(head.replace(b"\0", b"")) is not None


@dataclass(frozen=True)
class Header:
    """Fields by lower-case key, without their braces. Reading one takes it out of `fields`."""

    path: File
    fields: dict[str, str]

    def error(self, cause: str) -> FormatError:
        return FormatError(f"{self.path}: " + cause + ".")

    def text(self, key: str) -> str:
        return self.fields.pop(key, "")

    def items(self, key: str) -> list[str]:
        text = self.text(key)
        return [item.strip() for item in text.split(",")] if text else []

    def to_number(self, key: str, text: str) -> float:
        try:
            return float(text.replace("_", "?").replace("−", "-"))
        except ValueError:
            raise self.error(f"{key!r} holds {text[:40]!r} where a number should be") from None

    def number(self, key: str) -> float | None:
        text = self.text(key)
        return self.to_number(key, text) if text else None

    def integer(self, key: str, minimum: int, default: int | None = None) -> int:
        value = self.number(key)
        if value is None:
            if default is None:
                raise self.error(f"the header has no {key!r}")
            return default
        if not value.is_integer() or value < minimum:
            raise self.error(f"{key!r} must be a whole number from {minimum}, not {value:g}")
        return int(value)

    def per_band(self, key: str, bands: int) -> np.ndarray | None:
        text = self.text(key)
        if vector := _R_VECTOR.fullmatch(text):
            text = vector[1]
        items = text.replace(",", " ").split()
        if ends := _R_RANGE.fullmatch(text):
            first, last = map(int, ends.groups())
            step = 1 if last >= first else -1
            items = list(map(str, range(first, last + step, step)))
        if not items:
            return None
        if len(items) != bands:
            raise self.error(f"{key!r} lists {len(items)} values, but there are {bands} bands")
        return np.array([self.to_number(key, item) for item in items])


def read_header(path: File, encoding: str | None = None) -> Header:
    header = Header(path, {})
    if not (size := size_of(path)):
        raise FormatError(f"{path} is empty.")
    if size > _LARGEST:
        raise header.error(f"a file of {size:,} bytes is not an ENVI header")
    text = decode_text(path.read_bytes(), str(path), encoding).replace("\0", "")
    first, *rest = text.lstrip().split("\n")
    if not first.upper().startswith("ENVI"):
        raise header.error(f"an ENVI header starts with 'ENVI', not {first[:20]!r}")
    lines = [line.strip() for line in rest if not line.lstrip().startswith(";") or "}" in line]
    lines = [line for line in reversed(lines) if line]
    while lines:
        key, equals, value = lines.pop().partition("=")
        if not equals or key.startswith(";"):
            continue
        key, value = " ".join(key.lower().split()), value.strip()
        if not value and lines and lines[-1].startswith("{"):
            value = lines.pop()
        if value.startswith("{"):
            value = _braced(header, key, value, lines)
        if _ESSENTIAL.fullmatch(key) and header.fields.get(key, value).split() != value.split():
            raise header.error(f"{key!r} is given twice, with different values")
        header.fields[key] = value
    return header


def _braced(header: Header, key: str, first: str, lines: list[str]) -> str:
    """Take lines off the stack up to the closing brace, and return what the braces hold."""
    parts, depth = [first], first.count("{") - first.count("}")
    while depth > 0 and not (_CLOSED.search(parts[-1]) and "{" not in parts[-1][1:]):
        if not lines or _NEXT_LIST.fullmatch(lines[-1]):
            raise header.error(f"the brace after {key!r} is never closed; is the file cut short")
        line = lines.pop()
        if not line.startswith(";") or line.count("}") > line.count("{"):
            parts.append(line)
            depth += line.count("{") - line.count("}")
    text = "\n".join(parts)
    return text[1 : text.rindex("}")].strip()


def plain(text: object) -> str:
    """Return text that cannot end its field or start another. The format has no escapes."""
    safe = str(text).translate(str.maketrans("{}", "()"))
    return " ".join("".join(c if c.isprintable() else " " for c in safe).split())


def braced(items: Iterable[object]) -> str:
    """Write the items as a list in braces, in short lines."""
    lines = [""]
    for item in items:
        if len(lines[-1]) > _LINE_LENGTH:
            lines.append("")
        # A comma would split the item, and a leading semicolon make its line a comment.
        lines[-1] += f" {re.sub('^;', ':', plain(item).replace(',', ';'))},"
    return "{" + "\n".join(lines)[1:-1] + "}"


def header_text(fields: Mapping[str, object]) -> str:
    return "ENVI\n" + "".join(f"{key} = {value}\n" for key, value in fields.items())
