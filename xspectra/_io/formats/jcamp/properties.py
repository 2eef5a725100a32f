"""What a JCAMP-DX block says about its sample: concentrations, and all other labelled records."""

import math
import re
from collections.abc import Iterator

from ...._checks import warn
from ...support.instruments.blocks import SampleProperty
from ...support.instruments.fields import coordinate_name, leading_number, number_or_text
from .records import Records

# Records that describe the file or its table, or that are read as fields.
_NOT_PROPERTIES = re.compile(
    r"|TITLE|JCAMP(DX|CS)|DATA(TYPE|CLASS)|BLOCK(S|ID)|(LONG)?DATE|TIME|SAMPLEDESCRIPTION"
    r"|SPECTROMETERDATASYSTEM|RESOLUTION|CONCENTRATIONS|NPOINTS|[XY](UNITS|FACTOR|LABEL)"
    r"|(FIRST|LAST|MIN|MAX|DELTA)[XY]|XY(DATA|POINTS)|PEAK(TABLE|ASSIGNMENTS)"
)
_VALUE = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[Ee][-+]?\d+)?|\?|(?i:nan|n\.?/?a\.?)|"
_WITH_DECIMAL_COMMA = r"[-+]?\d+,\d+(?=\s*[,;])"
# A name may hold commas, as 2,4-D does; a unit may not.
_CONCENTRATION = re.compile(
    rf"(?P<name><[^>]*>|.+?)\s*[,;]\s*(?P<value>{_WITH_DECIMAL_COMMA}|{_VALUE})"
    r"\s*(?:[,;](?P<units>[^,;]*))?"
)
_FORM = re.compile(r"N,?\s*C,?\s*U?", re.IGNORECASE)
_NO_UNIT = re.compile(r"n\.?/?a\.?|none|[-?]", re.IGNORECASE)
_LONGEST_ENTRY = 300


def block_properties(records: Records, name: str) -> list[SampleProperty]:
    """Return a block's properties, and those of the enclosing block that it does not state."""
    sources = [records] if records.parent is None else [records.parent, records]
    stating = {label: source for source in sources for label in source.lines}
    properties = _concentrations(stating.get("CONCENTRATIONS", records), name)
    for label, source in stating.items():
        if not _NOT_PROPERTIES.fullmatch(label) and (text := source.text(label)):
            key = coordinate_name(source.spellings[label])
            properties.append(SampleProperty(key, number_or_text(text)))
    return properties


def _concentrations(records: Records, name: str) -> list[SampleProperty]:
    """Read entries of the form (name, concentration, unit), and keep any others as text."""
    properties, unread = [], []
    for _, line in records.lines.get("CONCENTRATIONS", []):
        for entry in _entries(line):
            match = _CONCENTRATION.fullmatch(entry) if len(entry) < _LONGEST_ENTRY else None
            if match:
                units = _without_quotes(match["units"] or "")
                value = leading_number(match["value"]) if match["value"] else math.nan
                units = "" if _NO_UNIT.fullmatch(units) else units
                properties.append(SampleProperty(_without_quotes(match["name"]), value, units))
            elif not _FORM.fullmatch(entry):
                unread.append(entry)
    if unread:
        warn(
            f"{name}: expected concentrations of the form (name, number, unit). Those that are "
            "not are kept as text, in the coordinate 'concentrations'."
        )
        properties.append(SampleProperty("concentrations", "; ".join(unread)))
    return properties


def _entries(line: str) -> Iterator[str]:
    """Yield what each outer pair of brackets holds, or the whole line if it is not in brackets."""
    if not line.startswith("("):
        yield line
        return
    depth = start = 0
    for bracket in re.finditer(r"<[^<>,]*>|[()]", line):
        if bracket[0] == "(":
            start, depth = bracket.end() if depth == 0 else start, depth + 1
        elif bracket[0] == ")" and depth:
            depth -= 1
            if depth == 0:
                yield line[start : bracket.start()].strip()
    if depth:
        yield line[start:].strip()


def _without_quotes(text: str) -> str:
    text = text.strip()
    return text[1:-1].strip() if text[:1] + text[-1:] in ("<>", '""', "''") else text
