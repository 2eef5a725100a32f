"""Finding each sample's row in a table, though the two spell their labels differently."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

# The coordinates that may hold the names of files, whose extension is optional in a table.
FILE_LABELS = ("sample", "file")

_EXTENSION = re.compile(r"(?<=.)\.[A-Za-z0-9]{1,5}$")
_TWO_EXTENSIONS = re.compile(r"(?<=.)(\.[A-Za-z]{2,5}){2}$")  # an export, such as a.asd.txt
# In a table, S1.5 is more likely a sample of its own than a file of S1.
_EVIDENT_EXTENSION = re.compile(r"(?<=.)\.([A-Za-z]{2,5}|0\d*)$")
_WHOLE_NUMBER = re.compile(r"0*(\d+)(\.0+)?")
_TRAILING_ZEROS = re.compile(r"(\d+\.\d*[1-9])0+")

# A function that rewrites a label for comparing, or gives None if it does not apply.
Spelling = Callable[[str], str | None]


def key_text(value: Any) -> str:
    """Return a label as the text that is compared. A missing label gives an empty string."""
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


def rows_for(
    labels: Sequence[str], keys: Sequence[str], *, files: bool, floats: bool
) -> np.ndarray:
    """Return the row of `keys` that belongs to each of the distinct `labels`, or −1.

    The spellings are tried from the strictest to the loosest. A looser one counts only if it
    fits a single row, and no other label has matched that row more exactly.

    Parameters
    ----------
    files : bool
        Whether the labels name files, and so may differ from the keys by an extension.
    floats : bool
        Whether the keys were read as floats, which cannot tell 1.1 from 1.10.
    """
    rows = np.full(len(labels), -1)
    stem: Callable[[str], str] = _without(_EXTENSION) if files else str

    def match_remaining(spell_label: Spelling, spell_key: Spelling) -> None:
        rows_by_text, labels_by_text = defaultdict(list), defaultdict(list)
        for row, key in enumerate(keys):
            rows_by_text[spell_key(key)].append(row)
        for position in np.flatnonzero(rows < 0).tolist():
            labels_by_text[spell_label(labels[position])].append(position)
        taken = set(rows.tolist())
        for text, positions in labels_by_text.items():
            found = rows_by_text[text] if text else []
            # The replicates A.0 and A.1 share a row, but 07 and 007 are two samples.
            stems = {stem(labels[position]) for position in positions}
            are_different_samples = spell_key is _whole_number and len(stems) > 1
            if len(found) == 1 and found[0] not in taken and not are_different_samples:
                rows[positions] = found[0]

    match_remaining(str, str)
    if files:
        match_remaining(stem, str)
        match_remaining(_without(_TWO_EXTENSIONS), str)
        match_remaining(str, _without(_EVIDENT_EXTENSION))
    match_remaining(lambda label: _whole_number(stem(label)), _whole_number)

    if floats:
        # If there is a sample 1.10, the key 1.1 could be either, and so matches none.
        texts = [text for label in labels for text in (label, stem(label))]
        unclear = {found[1] for found in map(_TRAILING_ZEROS.fullmatch, texts) if found}
        rows[np.isin(rows, [row for row, key in enumerate(keys) if key in unclear])] = -1
    return rows


def listed(labels: Sequence[Any] | np.ndarray, most: int = 10) -> str:
    """Write the first few labels for a message, and say how many more there are."""
    shown = [label.item() if isinstance(label, np.generic) else label for label in labels[:most]]
    more = f" and {len(labels) - most:,} more" if len(labels) > most else ""
    return ", ".join(map(repr, shown)) + more


def _without(extension: re.Pattern[str]) -> Callable[[str], str]:
    return lambda text: extension.sub("", text).strip()


def _whole_number(text: str) -> str | None:
    """Return 7 for 007 and for 7.0, and None for text that is no whole number."""
    found = _WHOLE_NUMBER.fullmatch(text)
    return found[1] if found else None
