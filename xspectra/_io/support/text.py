"""Turning a file's bytes into text."""

import codecs
import re

from ..._advice import option
from ..._checks import warn
from .errors import FormatError

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_NOT_UTF8 = re.compile(r"[\udc80-\udcff]")
# What other code pages look like when read as CP1252: runs of accents, or symbols inside words.
_GARBLED = re.compile(
    r"\ufffd|[^\x00-\x7f]{3}|[ÃÂ][\x80-\xbf]|[A-Za-z][ƒ„†‡ˆ‰‹›˜Ÿ¡-¬¯±³¶¸¹¼-¿][a-z]"
)


def decode_text(raw: bytes, name: str, encoding: str | None = None) -> str:
    """Decode by `encoding`, else by what the bytes show, else as CP1252. Lines end in "\\n"."""
    return decode_with_encoding(raw, name, encoding)[0]


def decode_with_encoding(raw: bytes, name: str, encoding: str | None) -> tuple[str, str | None]:
    """Return the text as `decode_text` does, and its encoding unless that is in doubt."""
    chosen = encoding or _evident_encoding(raw)
    try:
        text, chosen = raw.decode(chosen or "utf-8"), chosen or "utf-8"
    except LookupError:
        raise ValueError(
            option("encoding", encoding) + " is not known; try 'cp1252' or 'utf-8'."
        ) from None
    except UnicodeError as error:
        if encoding is None:
            refuse_binary(decode_head(raw[:4096]), name)
        if chosen:
            raise FormatError(
                f"{name} is cut short or is not {chosen} text ({error}); pass the right "
                + option("encoding")
                + "."
            ) from None
        text, chosen = _decode_legacy(raw, name)
    if "\r" in text:
        text = re.sub(r"\r(?:\r?\n)?", "\n", text)
    return text.lstrip("\ufeff").rstrip("\x1a"), chosen  # DOS programs end a file with Ctrl-Z


def decode_head(head: bytes) -> str:
    """The text of a file's first bytes, for recognising its format. It never fails."""
    return head.decode(_evident_encoding(head) or "latin-1", "replace").lstrip("\ufeff")


def refuse_binary(text: str, name: str) -> None:
    """Refuse what starts with more control characters than any text has."""
    if len(_CONTROL.findall(text, 0, 4096)) > 8:
        raise FormatError(f"{name} holds binary data, not text.")


def _evident_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    # With no mark, digits and Latin letters still leave zeros in fixed places.
    head = raw[:4096]
    zeros = tuple(head[place::4].count(0) > len(head) / 8 for place in range(4))
    return {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }.get(zeros)  # type: ignore[arg-type]


def _decode_legacy(raw: bytes, name: str) -> tuple[str, str | None]:
    """Decode what is not UTF-8 as CP1252, with a warning if the result looks wrong.

    Digits and separators are the same in every code page, so only words can come out garbled.
    """
    mixed = raw.decode("utf-8", "surrogateescape")
    if 2 * len(_NOT_UTF8.findall(mixed)) <= len(_NOT_ASCII.findall(mixed)):
        # It is UTF-8, with a few letters from an older editor.
        text = _NOT_UTF8.sub(
            lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), mixed
        )
        warn(
            f"{name} is UTF-8 with a few bytes that were read as CP1252. If that is wrong, pass "
            + option("encoding")
            + "."
        )
        return text, None
    text = raw.decode("cp1252", "replace")
    garbled = _GARBLED.search(text)
    if garbled is None:
        return text, "cp1252"
    around = text[max(garbled.start() - 8, 0) : garbled.end() + 8]
    warn(
        f"{name} is not UTF-8 and was read as CP1252, which gives {around!r}. If that is wrong, "
        "pass its code page, such as " + option("encoding", "cp1251") + ", 'shift_jis' or 'gbk'."
    )
    return text, None
