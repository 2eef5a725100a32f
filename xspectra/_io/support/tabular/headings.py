"""What a table's headings say: band positions, units, and which columns are bands."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...._model.units import RAMAN, parse_units
from ..errors import FormatError
from .cells import any_number, evident_decimal, number

UNIT = re.compile(
    r"(?<![^\W\d_])(1/cm|cm[\s^.(]*[-−⁻.][1¹]\)?|cm_?1|[nuµμ]m|(nano|micro)met(er|re)s?|microns?"
    r"|[aå]ngstr[oö]ms?|(?<=[(\[])Å|(?<=\d )Å|(?-i:eV))(?![^\W\d_])",
    re.IGNORECASE,
)
_SHIFT = re.compile(r"raman.?shift|\brel\b", re.IGNORECASE)
_LABEL = re.compile(r"(.*?)(\d+(?:[.,]\d+)?(?:e[+-]\d+)?)(\D*)", re.IGNORECASE | re.DOTALL)
_UNDERSCORE_DECIMAL = re.compile(r"^(\D+\d{3,5})_(\d+)$")  # x1100_5, as janitor cleans names
_PUNCTUATION = " ._-:()[]#"
_WAVENUMBER = r"wave.?(number|no|num)s?|wn|wellenzahl|raman.?shift|nombre d.onde|n[uú]mero de onda"
AXIS_WORD = rf"\b(?:{_WAVENUMBER}|wave.?len(?:gt?h|ght)s?|wellenl(?:ä|ae)nge)"
_AXIS_NAME = re.compile(
    rf"((band|cent(er|re|ral)).?)?({_WAVENUMBER}|wave.?len(gth)?s?|wa?ve?|wvl|wl|wavel|lambda|λ"
    r"|w\.length|wellenl(ä|ae)nge|longueur d.onde|longitud de onda|comprimento de onda"
    r"|lunghezza d.onda|golflengte|длина волны|波[长長])([ _]in)?",
    re.IGNORECASE,
)
_ID_NAME = re.compile(
    r"(?i:(.*[\W_])?(id|ident|identifier|sample|name|label|code|no|nr)s?|sample.?(id|name|no|number))"
    r"\.?|.*[a-z]I[Dd]"
)
DEVIATION = re.compile(
    r"(.*[\W_])?(st(andar)?d?[\W_]*(dev(iation)?|err(or)?)|sd|std|s\.d|sigma|errors?|err"
    r"|uncertainty)([\W_].*)?",
    re.IGNORECASE,
)
SMALLEST_WHOLE_POSITION = 100  # smaller whole numbers count bands or samples


def stated_units(heading: str) -> str | None:
    """The unit that a heading such as "Wavelength (nm)" or "Wavenumber" gives."""
    units: str | None
    if found := UNIT.search(heading):
        units = "cm-1" if "cm" in found[0].lower() else parse_units(found[0]) or found[0]
    else:
        units = "cm-1" if re.match(_WAVENUMBER, heading, re.IGNORECASE) else None
    return RAMAN if units == "cm-1" and _SHIFT.search(heading) else units


def is_axis_name(heading: str) -> bool:
    bare = UNIT.sub("", heading).strip(_PUNCTUATION + "/,")
    if bare.lower() in ("", "x", "rel", "x-axis", "x axis"):
        return UNIT.search(heading) is not None
    return _AXIS_NAME.fullmatch(re.sub(r"\s*[(\[].*", "", bare)) is not None


def is_second_axis(heading: str, cells: Sequence[str]) -> bool:
    """Whether cells beside the axis are positions too, and not those of a sample called "WL"."""
    if not is_axis_name(heading):
        return False
    numbers = [value for cell in cells if (value := any_number(cell)) is not None]
    is_spelled_out = len(heading) > 4 or UNIT.search(heading) is not None
    return is_spelled_out or min(numbers, default=np.inf) >= SMALLEST_WHOLE_POSITION


def corner_units(corner: str) -> str | None:
    """The unit in a corner that names both directions, such as "Sample / Wavelength (nm)"."""
    *samples, bands = re.split(r"(?<!1)[/\\|]", corner)
    names_samples = bool(samples) and is_id_name(samples[0].strip())
    is_both = is_axis_name(bands) and (names_samples or re.search(AXIS_WORD, bands, re.IGNORECASE))
    return stated_units(bands.strip()) if is_both else None


def is_id_name(heading: str) -> bool:
    return _ID_NAME.fullmatch(heading) is not None


class Label(NamedTuple):
    """A heading such as "NIR.900 nm": its number as written, unit, and the words around them."""

    digits: str
    units: str | None
    family: tuple[str, str]


BARE = ("", "")


def parse_label(heading: str) -> Label | None:
    if heading[-1:].isdigit() and any_number(heading) is not None:
        return Label(heading, None, BARE)
    words = UNIT.sub("", heading.removesuffix(" (Raman shift)")).strip()
    words = _UNDERSCORE_DECIMAL.sub(r"\1.\2", words)
    units = stated_units(heading)
    if units and words[-1:].isdigit() and any_number(words) is not None:
        return Label(words, units, BARE)
    if not (match := _LABEL.fullmatch(words)):
        return None
    prefix, suffix = match[1].strip(_PUNCTUATION), match[3].strip(_PUNCTUATION)
    # R puts an X before a name that starts with a digit.
    return Label(match[2], units, ("" if prefix in ("X", "x") else prefix, suffix))


def axis_label(cell: str) -> Label | None:
    """A cell of a column of positions: 1100, X1100 or NIR.1100 nm, but not S1100."""
    label = parse_label(cell)
    is_word = label and label.units and " " not in "".join(label.family)
    return label if label and (label.family == BARE or is_word) else None


def label_positions(labels: Sequence[Label], decimal: str = ".") -> np.ndarray:
    """The labels' numbers; NaN where the decimal marks disagree."""
    decimal = evident_decimal(label.digits for label in labels) or decimal
    return np.array([number(label.digits, decimal) for label in labels], dtype=np.float64)


def is_count(values: np.ndarray) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(values) > 0 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


@dataclass(frozen=True)
class Bands:
    """The columns of a header row that are bands."""

    columns: list[int]
    labels: list[Label]

    @cached_property
    def positions(self) -> np.ndarray:
        return label_positions(self.labels)

    @property
    def has_units(self) -> bool:
        return any(label.units for label in self.labels)

    @property
    def is_bare(self) -> bool:
        return self.labels[0].family == BARE

    @property
    def are_numbered(self) -> bool:
        """Whether the labels count the columns (V1, V2; B2, B4) rather than place them."""
        positions = self.positions
        small = (positions % 1 == 0).all() and positions.max() < SMALLEST_WHOLE_POSITION
        return not self.has_units and (is_count(positions) or bool(small and not self.is_bare))


def find_bands(headings: Sequence[str], name: str, containing: str | None = None) -> Bands | None:
    """The largest family of numbered headings, among those `containing` a text."""
    families = defaultdict[tuple[str, str], dict[int, Label]](dict)
    for column, heading in enumerate(headings):
        if (containing or "") in heading and (label := parse_label(heading)):
            families[label.family][column] = label
    found = sorted(map(_connected, families.values()), key=lambda bands: -len(bands.columns))
    found = [
        bands for bands in found if len(bands.columns) > 1 or (bands.has_units and bands.is_bare)
    ]
    placed = [
        bands
        for bands in found
        if not bands.are_numbered and (bands.is_bare or len(bands.columns) >= 5)
    ]
    found = placed or found
    rivals = [len(bands.columns) for bands in found if not bands.are_numbered]
    if len(rivals) > 1 and rivals[1] >= min(len(found[0].columns), 20):
        first, second = (headings[bands.columns[0]] for bands in found[:2])
        raise FormatError(
            f"{name} has two sets of bands, starting at {first!r} and at {second!r}. "
            "Choose one with bands=, a text that only its column names contain."
        )
    return found[0] if found else None


def _connected(family: dict[int, Label]) -> Bands:
    """Leave out a stray member, such as a column "2020" among the properties."""
    columns = np.array(list(family))
    runs = np.split(np.arange(len(columns)), np.flatnonzero(np.diff(columns) > 1) + 1)
    positions = label_positions(list(family.values()))
    longest = max(runs, key=len)
    if len(longest) > 1:
        reach = 3 * np.abs(np.diff(positions[longest])).max()
        runs = [
            run
            for run in runs
            if len(run) > 2
            or run is longest
            or np.abs(np.delete(positions, run)[:, None] - positions[run]).min() <= reach
        ]
    kept = columns[np.concatenate(runs)].tolist()
    return Bands(kept, [family[column] for column in kept])
