"""The one vocabulary for the names of a spectral axis and the labels of its bands.

Tables, MATLAB files, R data and xarray objects all ask here whether "wl" names an axis, which
unit "Wavelength (nm)" states, and where the band "NIR.900 nm" lies.
"""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .units import RAMAN, parse_units

# Whole numbers below this usually count bands or samples, and are no positions.
SMALLEST_WHOLE_POSITION = 100

UNIT = re.compile(
    r"(?<![^\W\d_])(1/cm|cm[\s^.(]*[-−⁻.][1¹]\)?|cm_?1|[nuµμ]m|(nano|micro)met(er|re)s?|microns?"
    r"|[aå]ngstr[oö]ms?|(?<=[(\[])Å|(?<=\d )Å|(?-i:[km]?eV|[GT]Hz))(?![^\W\d_])",
    re.IGNORECASE,
)
_WAVENUMBER = (
    r"wave.?(number|no|num)s?|wn|wellenzahl|raman.?shifts?|nombre d.onde|n[uú]mero de onda"
)
_WAVELENGTH = (
    r"wave.?len(gth)?s?|wa?ve?|wvl|wl|wavel|lambda|λ|w\.length|wellenl(ä|ae)nge|longueur d.onde"
    r"|longitud de onda|comprimento de onda|lunghezza d.onda|golflengte|длина волны|波[长長]"
)
# The spelled-out words, for searching a sentence.
AXIS_WORD = rf"\b(?:{_WAVENUMBER}|wave.?len(?:gt?h|ght)s?|wellenl(?:ä|ae)nge)"
# A whole name, with any unit or remark after it: "wl", "center_wavelength_nm", "Wavenumber [1/cm]".
AXIS_NAME = re.compile(
    rf"[ #%(\[]*((band|cent(er|re|ral)).?)?({_WAVENUMBER}|{_WAVELENGTH})([ _]in|_3d)?"
    rf"([\W_]*{UNIT.pattern})?[ ._:,/)\]#-]*([(\[].*)?",
    re.IGNORECASE,
)
_UNIT_AS_NAME = re.compile(rf"[\W_]*(x|rel|x.axis)?[\W_]*{UNIT.pattern}[\W_]*", re.IGNORECASE)
_AXIS_HINT = re.compile(
    r"wave\w*|wave(length|number)s?\..*|wls|wavs|bands|[xv]_?axis|axis\w*|xvalues([._].*)?"
    r"|freq\w*|shift|energy",
    re.IGNORECASE,
)
_SHIFT = re.compile(r"raman.?shift|\brel\b", re.IGNORECASE)
_COUNTING_WORD = re.compile(r"\W*(b|bands?|c|ch|chan(nel)?|pix(el)?|v|var|col|feature)", re.I)

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_PLAIN_LABEL = re.compile(rf"X?({_NUMBER})\s*(\D.*)?")
_IN_BRACKETS = re.compile(rf".*?\(\s*({_NUMBER})\s*([^\d()][^()]*)\)")
# The last number in a name. A minus is its sign only at the very start, unlike that in "NIR-900".
_WORDED_LABEL = re.compile(r"(.*?)((?:^-)?\d+(?:[.,]\d+)?(?:e[+-]\d+)?)(\D*)", re.I | re.DOTALL)
_UNDERSCORE_DECIMAL = re.compile(r"^(\D+\d{3,5})_(\d+)$")  # x1100_5, as janitor cleans names
_WITH_OFFSET = re.compile(r"(\d{1,9}) \+ (\d{1,9})$")  # spectrum_12 + 740, as SCiO writes 752
_PUNCTUATION = " ._-:()[]#"
_LONGEST_LABEL = 200


def is_axis_name(name: str) -> bool:
    """Return whether a name says that it is the axis: "wl", "Wavenumber (cm-1)" or just "nm"."""
    return bool(AXIS_NAME.fullmatch(name) or _UNIT_AS_NAME.fullmatch(name))


def may_name_axis(name: str) -> bool:
    """Return whether a name suits an axis, such as "freq", "x_axis" or "wavenumbers_rs".

    This is weaker than `is_axis_name`. Use it for numbers that are known to be in order and to
    fit the spectra.
    """
    return is_axis_name(name) or _AXIS_HINT.fullmatch(name) is not None


def units_in_name(name: str) -> str | None:
    """Return the unit that a name such as "Wavelength (nm)" or "Wavenumber" states."""
    units: str | None
    if found := UNIT.search(name):
        units = "cm-1" if "cm" in found[0].lower() else parse_units(found[0]) or found[0]
    else:
        units = "cm-1" if re.match(_WAVENUMBER, name, re.IGNORECASE) else None
    return RAMAN if units == "cm-1" and _SHIFT.search(name) else units


class BandLabel(NamedTuple):
    """The parts of a label such as "NIR.900 nm".

    Attributes
    ----------
    digits : str
        The number as it is written, perhaps with a decimal comma.
    units : str or None
    family : tuple of str
        The words before and after the number. The bands of one spectrum share them.
    """

    digits: str
    units: str | None = None
    family: tuple[str, str] = ("", "")

    @property
    def is_bare(self) -> bool:
        """Whether the label has no words but its unit."""
        return self.family == ("", "")

    @property
    def names_the_axis(self) -> bool:
        """Whether the label says that it is a position, as "900 nm" and "Wave_900" do."""
        return bool(self.units) or is_axis_name(self.family[0])

    @property
    def has_counting_word(self) -> bool:
        """Whether it starts with a word that programs number columns with: "V1", "Band 2"."""
        return _COUNTING_WORD.fullmatch(self.family[0]) is not None


def parse_label(name: str) -> BandLabel | None:
    """Split a name into its last number, its unit and its words, if it has a number."""
    name = name[:_LONGEST_LABEL].replace("−", "-")
    words = UNIT.sub("", name.removesuffix(" (Raman shift)")).strip()
    words = _UNDERSCORE_DECIMAL.sub(r"\1.\2", words)
    words = _WITH_OFFSET.sub(lambda terms: str(int(terms[1]) + int(terms[2])), words)
    if re.fullmatch(_NUMBER, words):
        return BandLabel(words, units_in_name(name))
    if not (match := _WORDED_LABEL.fullmatch(words)):
        return None
    prefix, suffix = match[1].strip(_PUNCTUATION), match[3].strip(_PUNCTUATION)
    # R puts an X before a name that starts with a digit.
    return BandLabel(
        match[2], units_in_name(name), ("" if prefix in ("X", "x") else prefix, suffix)
    )


def is_count(values: np.ndarray) -> bool:
    """Return whether the values are 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(values) > 0 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def are_numbered(labels: Sequence[BandLabel], numbers: np.ndarray) -> bool:
    """Return whether labels only number the bands (V1, V2 or B2, B4), and give no positions."""
    if any(label.units for label in labels) or (numbers % 1).any():
        return False
    # "Band 8" to "Band 224" are numbers too, whereas "Raman_50" to "Raman_3000" are positions.
    telling = numbers.min() if labels[0].has_counting_word else numbers.max()
    return is_count(numbers) or bool(telling < SMALLEST_WHOLE_POSITION and not labels[0].is_bare)


def band_label(name: object) -> tuple[float, str | None] | None:
    """Return the position and unit of a name that is a band's label even when it stands alone.

    Such names are 1100, "X1100", "1100 nm", "band 1 (1100 nm)" and "Wave_1100".
    """
    text = str(name).strip().replace("−", "-")[:_LONGEST_LABEL]
    if match := _IN_BRACKETS.fullmatch(text):
        text = f"{match[1]} {match[2]}"
    match = _PLAIN_LABEL.fullmatch(text)
    if match and (not match[2] or parse_units(match[2]) or UNIT.fullmatch(match[2])):
        return float(match[1]), parse_units(match[2]) or match[2]
    label = parse_label(text)
    if label is None or not is_axis_name(label.family[0]):
        return None
    position = _position(label)
    return None if are_numbered([label], np.array([position])) else (position, label.units)


def positions_in_names(names: Iterable[object]) -> tuple[np.ndarray, str | None] | None:
    """Return the positions and their unit, if every name labels a band in the same way.

    Besides the names of `band_label`, it takes names with shared words, such as "NIR.900 nm" or
    "spc.1100". It returns None for names that only number the bands, such as "V1" or "Band 120".
    """
    texts = [str(name) for name in names]
    bands = [band for text in texts if (band := band_label(text))]
    if len(bands) < len(texts):
        bands = _family_positions(texts)
    positions = np.array([position for position, _ in bands])
    units = {unit for _, unit in bands}
    return (positions, units.pop()) if len(units) == 1 and np.isfinite(positions).all() else None


def _family_positions(names: list[str]) -> list[tuple[float, str | None]]:
    """Return each name's position and unit if all share their words, and otherwise nothing."""
    labels = [label for name in names if (label := parse_label(name))]
    if len(labels) < len(names) or len({label.family for label in labels}) > 1:
        return []
    positions = np.array([_position(label) for label in labels])
    if not labels[0].units and not _can_only_be_positions(labels[0], positions):
        return []
    return [(position, label.units) for position, label in zip(positions, labels, strict=True)]


def _can_only_be_positions(first: BandLabel, numbers: np.ndarray) -> bool:
    """Without a unit, rule out band numbers ("B120", "x120") and dates ("ndvi_2019")."""
    is_in_range = numbers.min() >= SMALLEST_WHOLE_POSITION and numbers.max() < 50_000
    are_years = numbers.min() >= 1950 and numbers.max() <= 2100
    are_serial = len(numbers) < 200 and (np.diff(numbers) == 1).all()
    return bool(is_in_range and not (are_years or are_serial or first.has_counting_word))


def _position(label: BandLabel) -> float:
    return float(label.digits.replace(",", "."))
