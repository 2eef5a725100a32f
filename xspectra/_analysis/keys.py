"""Finding each sample's row in a table, though the two spell their labels differently."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

_EXTENSION = re.compile(r"(?<=.)\.[A-Za-z0-9]{1,5}$")
_TWO_EXTENSIONS = re.compile(r"(?<=.)(\.[A-Za-z]{2,5}){2}$")  # an export, such as a.asd.txt
# In a table, S1.5 is more likely a sample of its own than a file of S1.
_EVIDENT_EXTENSION = re.compile(r"(?<=.)\.([A-Za-z]{2,5}|0\d*)$")
_WHOLE = re.compile(r"0*(\d+)(\.0+)?")
_PADDED = re.compile(r"(\d+\.\d*[1-9])0+")

Spelling = Callable[[str], str | None]


def key_text(value: Any) -> str:
    """A label as it is compared; empty if it is missing."""
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    elif isinstance(value, date | np.datetime64):
        value = str(pd.Timestamp(value)).removesuffix(" 00:00:00")
    elif isinstance(value, bytes):
        value = value.decode(errors="replace")
    # macOS spells the accents of a file's name in its own way.
    return unicodedata.normalize("NFC", str(value)).strip()


def _without(extension: re.Pattern[str]) -> Callable[[str], str]:
    return lambda text: extension.sub("", text).strip()


def _whole_number(text: str) -> str | None:
    found = _WHOLE.fullmatch(text)
    return found[1] if found else None


def rows_for(
    labels: Sequence[str], keys: Sequence[str], *, files: bool, floats: bool
) -> np.ndarray:
    """The row of each distinct label, or −1. Labels that name `files` may differ by an extension.

    The spellings are tried from the strictest on. A looser one counts only where it is the one
    reading: its row is the only such, and no label has matched that row more exactly. Keys
    that were `floats` have lost their trailing zeros, and cannot tell 1.1 from 1.10.
    """
    rows = np.full(len(labels), -1)
    stem: Callable[[str], str] = _without(_EXTENSION) if files else str

    def pair(ours: Spelling, theirs: Spelling) -> None:
        candidates, claimants = defaultdict(list), defaultdict(list)
        for row, key in enumerate(keys):
            candidates[theirs(key)].append(row)
        for position in np.flatnonzero(rows < 0).tolist():
            claimants[ours(labels[position])].append(position)
        taken = set(rows.tolist())
        for text, positions in claimants.items():
            found = candidates[text] if text else []
            # Replicates A.0 and A.1 share a row; 07 and 007 are two samples.
            rivals = theirs is _whole_number and len({stem(labels[at]) for at in positions}) > 1
            if len(found) == 1 and found[0] not in taken and not rivals:
                rows[positions] = found[0]

    pair(str, str)
    if files:
        pair(stem, str)
        pair(_without(_TWO_EXTENSIONS), str)
        pair(str, _without(_EVIDENT_EXTENSION))
    pair(lambda label: _whole_number(stem(label)), _whole_number)
    if floats:
        padded = (_PADDED.fullmatch(text) for label in labels for text in (label, stem(label)))
        unclear = {found[1] for found in padded if found}
        rows[np.isin(rows, [row for row, key in enumerate(keys) if key in unclear])] = -1
    return rows
