"""The library's advice, which names Python's arguments, reworded with the command's flags."""

import inspect
import re

from .._advice import Advice
from .._io.opening.detection import FORMATS
from .outputs import ENDINGS
from .recipes import STEP_NAMES

_FLAGS = {
    "k": "-k",
    "y": "-y",
    "pc": "--pc",
    "cv": "--cv",
    "on": "--on",
    "group": "--group",
    "method": "--method",
    "components": "--components",
}
# Advice that has no counterpart, or another one.
_PHRASES = {
    r"errors='skip'": "--skip-errors",
    r"resample=True": "--resample",
    r": new\.spec\.resample\(recipe\)": " with --resample",
    r"\.spec\.resample\b(?!\(\w*[^\w)]|\(\))(\([\w.]+\))?": "--resample",
    r"\.spec\.join\b": "--join",
    r"xs\.open_spectra(?= does)": "--option mask=true",
    r"that Calibration\.to_netcdf saved; .*": "that 'xspectra calibrate' saved.",
    r"spectra\.\w+\.attrs\['units'\] = '(\S+)'": r"--option units=\1",
    r"Keep one row for each, as with \S+,": "Keep one row for each,",
    r", or label the samples first: \S+": ".",
    r", or pass one value per spectrum": ", or attach a table with --join",
    r"Convert it with pandas\..*": "Leave the cells that hold no number empty.",
    r"\(pandas\.DataFrame\.pivot\) and pass that to xs\.spectra": "in a spreadsheet",
    r"; read it with pandas\.read_excel.*": "; save that sheet as a file of its own.",
    r"; read it with pandas\.read_csv.*": "; save it again without thousands separators.",
    r" or \.dropna, or fill them with \.interpolate_na": "",
    r" or metric='euclidean'|, or init= to skip the search|, or pass keep_isolated=True": "",
    r"Select with \.isel, or use": "Use",
    r" Assign them with \.assign_coords\S+": "",
    r"Pass dim=, rename it to 'wavelength', or .*": "Name it 'wavelength' in the file.",
    r"k=(\d+) exceeds (.*); lower k, or use": r"LOCAL's \1 neighbours exceed \2; use",
}
_VALUE = r"""'[^']*'|"[^"]*"|-?\d+(?:\.\d+)?|True|False|None"""


def with_flags(message: str) -> str:
    if isinstance(message, Advice):
        return message.command
    for phrase, replacement in _PHRASES.items():
        message = re.sub(phrase, replacement, message)
    message = re.sub(r"\.spec\.(\w+)(\([^()]*\))?", _method, message)
    options = {name for row in FORMATS for name in inspect.signature(row.read).parameters}
    options.add("format")
    # Only netCDF's group is ever offered beside variable=.
    flags = _FLAGS.keys() - ({"group"} if "variable=" in message else set())

    def argument(found: re.Match[str]) -> str:
        name, value = found[1], _as_typed(found[2])
        if name in flags:
            return f"{_FLAGS[name]} {value}".rstrip()
        return f"--option {name}={value or '...'}" if name in options else found[0]

    # A file's name may hold an = too, but then no space comes before it or more text follows.
    message = re.sub(rf"(?<!--option )(?<!\S)(\w+)=({_VALUE})?(?![\w/\\]|\.\w)", argument, message)
    message = re.sub(r"\b(lower |; )k\b", r"\1-k", message)
    return re.sub(rf"^({'|'.join(_FLAGS)})(?= [a-z])", lambda found: _FLAGS[found[1]], message)


def _method(found: re.Match[str]) -> str:
    if found[1] in ENDINGS:
        return f"a file ending in {ENDINGS[found[1]]}"
    return f'--recipe "{found[1]}{found[2] or ""}"' if found[1] in STEP_NAMES else found[0]


def _as_typed(value: str | None) -> str:
    """Quoted only where a shell needs it."""
    text = (value or "").strip("'\"")
    return text if re.fullmatch(r"[\w.,+-]*", text) else f'"{text}"'
