"""What the prose around a table says of it."""

import re

from ...._model.band_names import AXIS_WORD, UNIT, is_axis_name, units_in_name
from .cells import is_number
from .grid import JOINT, Grid
from .headings import DEVIATION

_LONGEST_LINE = 300
# A line of these words and a unit can only be about the axis: "X Units: Wavelength (micrometers)".
_ABOUT_THE_AXIS = re.compile(
    rf"(?:{AXIS_WORD}|x|axis|abscissa|units?|mode|label|type|first|column|spectral|data|rel"
    r"|the|of|is|are|given|in|\[\d\]|[\W_])*+",
    re.IGNORECASE,
)
_AXIS_IN_UNIT = re.compile(
    rf"(?:{AXIS_WORD})(?: range)?(?:[\W\d]|to|is|are|in)*+(?:{UNIT.pattern})", re.IGNORECASE
)
_OTHER_WAVELENGTH = re.compile(
    r"laser|excit|\bex\b|cent|current|ref|resol|accura|step|interval|calib|chang", re.IGNORECASE
)
_COLUMN_NAME = re.compile(r"\W*Column *(\d+) *[:=] *(.*?)(?:~~.*)?", re.IGNORECASE)
_POINT_COUNT = re.compile(
    r"\W*(?:(?:n|num(?:ber)?|no\.?)[ _]?(?:of )?(?:x |data )?(?:points|pts|values|bands|wavelengths"
    r"|pixels in (?:processed )?spectrum|pixels in file)|(?:data )?points)\W+(\d{1,9})\W*"
    r"|(\d{1,9}) (?:data )?points",
    re.IGNORECASE,
)


def prose_lines(grid: Grid, rows: range | list[int]) -> list[str]:
    return [grid.text(row) for row in rows if len(grid.rows[row].rstrip(JOINT)) < _LONGEST_LINE]


def units_in_prose(lines: list[str]) -> str | None:
    """Return the axis' unit, if the lines state one and only one."""
    found = set()
    for line in lines:
        if _ABOUT_THE_AXIS.fullmatch(UNIT.sub("", line)):
            found.add(units_in_name(line))
        elif match := _AXIS_IN_UNIT.search(line):
            # One number makes it a setting, such as "Wavelength: 785 nm"; two make it a range.
            is_setting = (
                len(re.findall(r"\d+(?:[.,]\d+)?", UNIT.sub("", line[match.start() :]))) == 1
            )
            if not is_setting and not _OTHER_WAVELENGTH.search(line[: match.start()]):
                found.add(units_in_name(match[0]))
    found -= {None}
    shifts = {units for units in found if units and units.startswith("cm-1 ")}
    found -= {"cm-1"} if shifts else set()
    return found.pop() if len(found) == 1 else None


def count_in_prose(lines: list[str]) -> int | None:
    """Return the number of points that a line such as "NPOINTS 61" states."""
    found = next(filter(None, map(_POINT_COUNT.fullmatch, lines)), None)
    return None if found is None else int(found[1] or found[2])


def headings_in_prose(lines: list[str], width: int) -> list[str]:
    """Return names from lines "Column 2: leaf", a header with another separator, or a list."""
    named = {int(match[1]): match[2] for line in lines if (match := _COLUMN_NAME.fullmatch(line))}
    if list(named) == list(range(1, width + 1)):
        return list(named.values())
    names = re.split(r"\s*[,;\t]\s*|\s{2,}", lines[-1]) if lines else []
    if len(names) == width and is_axis_name(names[0]) and not any(map(is_number, names)):
        return names
    for line in lines if width == 3 else ():
        words = line.replace(",", " ").split()
        deviation = " ".join(words[2:])
        if deviation and is_axis_name(words[0]) and DEVIATION.fullmatch(deviation):
            return [*words[:2], deviation]
    return []
