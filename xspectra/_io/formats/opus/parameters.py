"""Lists of OPUS parameters: three letters, a type, a length and a value each, up to END."""

import struct
from typing import Any

from ...._extras import require


def read_parameters(raw: bytes) -> dict[str, Any]:
    """Return the parameters at the start of `raw` by their lower-case key.

    It raises `struct.error` or `UnicodeDecodeError` if they are damaged.
    """
    # Find their end first, since the library would walk in circles on a negative length.
    at = 0
    while at + 8 <= len(raw) and raw[at : at + 3] != b"END":
        (words,) = struct.unpack_from("<h", raw, at + 6)
        if words < 0 or at + 8 + 2 * words > len(raw):
            break
        at += 8 + 2 * words
    return require("brukeropus.file.parse", "opus").parse_params(raw[:at])
