"""The stream of tokens in a NIRCal project file."""

import re

import numpy as np

from ...support.errors import FormatError

_TEXT = re.compile(rb"(\d{1,10})/")
_COUNT = re.compile(rb"(\d{1,10}) Values\n")
_CHECKSUM = re.compile(rb"(-?\d{1,20})\n")
_GUID = re.compile(r"\{.{36}\}")
_BEGIN, _END = b"begin\n", b"\nend\n"


class Tokens:
    """A cursor that reads one token after another; nothing is searched for."""

    def __init__(self, raw: bytes, name: str) -> None:
        self._raw, self._name = raw, name
        self._position = raw.find(b"\n") + 1 or len(raw)
        self.bad_checksums = 0

    def error(self, cause: str) -> FormatError:
        return FormatError(f"{self._name} is damaged at byte {self._position}: {cause}.")

    def text(self) -> str:
        size = int(self._match(_TEXT, "a text")[1])
        return self._take(size, b"\n").decode("cp1252", "replace")

    def texts(self, count: int) -> list[str]:
        return [self.text() for _ in range(count)]

    def count(self) -> int:
        """The length of the array or list that follows."""
        return int(self._match(_COUNT, "a count of values")[1])

    def array(self) -> np.ndarray | list[str]:
        count = self.count()
        if not self._raw.startswith(_BEGIN, self._position):
            items = self.texts(count)
            if count:
                self._match(_CHECKSUM, "a checksum")
            return items
        self._position += len(_BEGIN)
        data = self._take(8 * count, _END)
        if count:
            stated = int(self._match(_CHECKSUM, "a checksum")[1])
            # The sum of the bytes, signed, in 32 bits; 0 is taken for a sum that was not made.
            total = int(np.frombuffer(data, np.int8).sum(dtype=np.int64))
            self.bad_checksums += stated != 0 and (stated - total) % 2**32 != 0
        return np.frombuffer(data, "<f8")

    def numbers(self) -> np.ndarray:
        items = self.array()
        try:
            return np.array(items, dtype=np.float64)
        except ValueError:
            raise self.error("text stands where numbers should be") from None

    def words(self) -> list[str]:
        items = self.array()
        if not isinstance(items, list):
            raise self.error("numbers stand where text should be")
        return items

    def at_record(self) -> bool:
        """Whether a list of spectra comes next: its count, three texts and a GUID."""
        start = self._position
        try:
            return self.count() > 0 and _GUID.fullmatch(self.texts(4)[3]) is not None
        except FormatError:
            return False
        finally:
            self._position = start

    def at_count(self) -> bool:
        return _COUNT.match(self._raw, self._position) is not None

    def skip(self) -> None:
        """Pass over one token of any kind, or one whole array of numbers."""
        if count := _COUNT.match(self._raw, self._position):
            if self._raw.startswith(_BEGIN, count.end()):
                self.array()
            else:
                self._position = count.end()
        elif _TEXT.match(self._raw, self._position):
            self.text()
        else:
            self._match(_CHECKSUM, "a token")

    def skip_rest(self) -> None:
        while self._position < len(self._raw):
            self.skip()

    def _match(self, pattern: re.Pattern[bytes], wanted: str) -> re.Match[bytes]:
        match = pattern.match(self._raw, self._position)
        if match is None:
            if self._raw.find(b"\n", self._position) < 0:
                raise self._cut_short(wanted)
            found = self._raw[self._position : self._position + 12]
            raise self.error(f"{found!r} stands where {wanted} should be")
        self._position = match.end()
        return match

    def _take(self, size: int, ending: bytes) -> bytes:
        start, stop = self._position, self._position + size
        if stop + len(ending) > len(self._raw):
            raise self._cut_short(f"{size} bytes from byte {start}")
        if not self._raw.startswith(ending, stop):
            raise self.error(f"a value of {size} bytes does not end where it should")
        self._position = stop + len(ending)
        return self._raw[start:stop]

    def _cut_short(self, wanted: str) -> FormatError:
        return FormatError(
            f"{self._name} is cut short: it has {len(self._raw)} bytes and ends before {wanted}."
        )
